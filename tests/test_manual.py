"""The README, the manual and the gallery work as shown, and agree with the code."""

import inspect
import re
import runpy
import shlex
import shutil
import types
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import typer
from matplotlib import pyplot
from support import DATA, EXAMPLE, ROOT, SAMPLES, cli, quiet, saved
from surface import command_options, public_names

import metprep
from metprep.cli.app import app
from metprep.formats.reading import READERS
from metprep.quality.checks import CHECKS
from metprep.wind.models import WIND_MODELS

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
GALLERY = sorted(path for path in (ROOT / "examples").glob("*.py") if path.stem != "plume")
BLANK_FIGURE = '<svg xmlns="http://www.w3.org/2000/svg" width="9pt" height="9pt"/>'


def text(page):
    return PAGES[page].read_text("utf-8")


def blocks(page):
    """The language and the content of each code block that is meant to be tried."""
    fence = r"^```(sh|python|csv|output)\n(.*?)^```"
    return re.findall(fence, text(page), re.DOTALL | re.MULTILINE)


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def unmentioned(names, page):
    return [name for name in names if f"`{name}`" not in text(page)]


def run_command(command):
    """Run one line of a shell block, and return what it printed."""
    program, *words = shlex.split(command)
    if program == "python":
        runpy.run_path(ROOT / words[0])["main"](*words[1:], particles=1)
    elif program == "metprep" and words[0] == "serve":
        # The page runs until it is stopped, and has its own tests. Here its options are parsed.
        typer.main.get_command(app).commands["serve"].make_context("serve", words[1:])
    elif program == "metprep":
        result = cli(shlex.join(words))
        assert result.exit_code == 0, f"{command}\n{result.output}"
        return result.stdout
    else:
        assert program in ("pip", "pytest")
    return ""


@pytest.fixture(scope="module")
def named_files(tmp_path_factory):
    """A folder with the input files that the manual names, made from the example year."""
    folder = tmp_path_factory.mktemp("manual")
    for path in (EXAMPLE, SAMPLES / "mast.csv", SAMPLES / "austal.txt"):
        shutil.copy(path, folder)
    shutil.copytree(DATA / "site", folder, dirs_exist_ok=True)
    example = metprep.read(EXAMPLE)
    table = example.drop_dims(["akterm_field", "roughness_class"]).to_dataframe().fillna(-999)
    table = table.assign(
        STATIONS_ID=42, MESS_DATUM=table.index.strftime("%Y%m%d%H"), V_N=np.arange(8760) // 30 % 9
    )
    table = table.rename(
        columns={"anemometer_speed": "F", "anemometer_from_direction": "D", "precipitation": "R1"}
    )
    spring = table.loc["2021-03":"2021-05"].query("F >= 0 and D >= 0")
    lidar = {"ws60": 1.4 * spring["F"], "wd60": spring["D"], "ws120": 1.7 * spring["F"]}
    spring[[]].assign(**lidar).to_csv(folder / "lidar.csv", date_format="%Y-%m-%dT%H:%MZ")
    table["FX_911"] = (1.6 * table["F"]).round(1).clip(lower=-999)
    products = {"wind": ["F", "D"], "cloud": ["V_N"], "rain": ["R1"], "gusts": ["FX_911"]}
    for name, columns in products.items():
        with zipfile.ZipFile(folder / f"{name}.zip", "w") as archive:
            archive.writestr(
                "produkt.txt",
                table[["STATIONS_ID", "MESS_DATUM", *columns]].to_csv(sep=";", index=False),
            )
            archive.write(
                SAMPLES / "Metadaten_Geographie_00042.txt", "Metadaten_Geographie_00042.txt"
            )
    return folder


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def _without_repeated_work(page, monkeypatch):
    """Leave out two slow things that do not depend on what a page says, and have their own tests.

    Batches run in a thread and not in new processes. Only the README's report gets its figures.
    """
    monkeypatch.setattr(
        "metprep.batch.schedule.ProcessPoolExecutor", lambda *_, **__: ThreadPoolExecutor(1)
    )
    if page != "README.md":
        monkeypatch.setattr("metprep.report.canvas.as_svg", lambda *_, **__: BLANK_FIGURE)


@quiet
@pytest.mark.usefixtures("dwd", "_without_repeated_work")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page) and page != "contributing.md"]
)
def test_a_page_can_be_followed_from_top_to_bottom(page, named_files):
    shutil.copytree(named_files, ".", dirs_exist_ok=True)
    printed = ""
    for language, content in blocks(page):
        if language == "python":
            exec(content, {})
        elif language == "csv":
            saved("jobs.csv", content)
        elif language == "output":
            assert content in printed
        else:
            for command in re.split(r" && |\n", content.strip()):
                printed = run_command(command)
        outputs = re.findall(r' -o "?([^\s"{]+)', content) if language == "sh" else []
        assert [name for name in outputs if not Path(name).exists()] == []


@quiet
@pytest.mark.parametrize("script", GALLERY, ids=lambda path: path.stem)
def test_a_gallery_script_draws_a_picture_of_the_size_shown(script):
    runpy.run_path(script)
    drawn, shown = pyplot.imread(f"{script.stem}.png"), pyplot.imread(script.with_suffix(".png"))
    # Margins that fit the labels differ by a pixel or two among versions of Matplotlib.
    assert drawn.shape[:2] == pytest.approx(shown.shape[:2], rel=0.01)


def test_the_gallery_links_every_example():
    linked = re.findall(r"\(\.\./examples/(\w+\.py)\)", text("gallery.md"))
    assert sorted(linked) == sorted(path.name for path in (ROOT / "examples").glob("*.py"))


def module_shown_to_contributors(containing):
    (code,) = (code for _, code in blocks("contributing.md") if containing in code)
    module = types.ModuleType("mine")
    exec(code, vars(module))
    return module


@quiet
def test_a_format_can_be_added_as_described(monkeypatch):
    reader = module_shown_to_contributors("def recognises")
    monkeypatch.setattr("metprep.formats.reading.READERS", {"mine": reader} | READERS)
    series = metprep.read(saved("a.txt", "MYLOGGER\n2021 6 1 12 4.0 90\n"))
    assert series["anemometer_speed"].sel(time="2021-06-01T12").item() == 4.0


def test_a_wind_model_can_be_added_as_described(monkeypatch):
    monkeypatch.setitem(WIND_MODELS, "mine", module_shown_to_contributors("WindModel").LOG_LAW)
    site = metprep.Site(z0=0.1, d0=0, anemometer_height=10)
    hour = metprep.profile(site, [100], speed=4, direction=90, stability_class=3, wind="mine")
    assert hour["u"].item() == pytest.approx(-4 * np.log(1000) / np.log(100))


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text(page)):
        path = PAGES[page].parent / (target or page)
        assert path.exists()
        assert not anchor or anchor in anchors(path)


def test_the_readme_links_every_page():
    assert [page for page in PAGES if f"(docs/{page}" not in text("README.md")] == ["README.md"]


def test_every_cited_source_path_exists():
    manual = " ".join(map(text, PAGES))
    cited = re.findall(r"[` ]((?:metprep|tests|benchmarks|data|\.ci)/[a-z_/.]*)[`\s]", manual)
    assert "metprep/pipeline.py" in cited
    assert [path for path in cited if not (ROOT / path).exists()] == []


def test_the_architecture_lists_every_part_of_the_package():
    rows = re.findall(r"^\| (`.*?) \|", text("architecture.md"), re.MULTILINE)
    listed = set(re.findall(r"`(\w+)", " ".join(rows)))
    parts = {path.stem for path in (ROOT / "metprep").glob("[a-z]*")}
    assert listed == parts - {"py", "version"}


def test_the_api_reference_has_one_row_for_each_public_name():
    reference = text("api.md") + text("api-physics.md")
    rows = re.findall(r"^\| `metprep\.([\w.]+)` \|", reference, re.MULTILINE)
    public = [name for name, item in public_names().items() if not inspect.ismodule(item)]
    assert sorted(rows) == sorted(public)


def test_every_output_variable_is_described(fields):
    assert unmentioned(fields.variables, "outputs.md") == []


@pytest.mark.parametrize(
    ("page", "names"),
    [
        pytest.param("outputs.md", [flag.label for flag in metprep.Flag], id="flags"),
        pytest.param("inputs.md", READERS, id="formats"),
        pytest.param("report.md", CHECKS, id="checks"),
        pytest.param("theory.md", WIND_MODELS, id="wind models"),
        pytest.param("command-line.md", command_options(), id="commands"),
    ],
)
def test_a_table_of_the_manual_is_complete(page, names):
    assert unmentioned(names, page) == []


def test_every_option_is_mentioned():
    mentioned = set(re.findall(r"--[\w-]+", " ".join(map(text, PAGES))))
    flags = {flag for options in command_options().values() for flag in options}
    assert {flag for flag in flags if flag.startswith("--")} - mentioned == {"--output"}
