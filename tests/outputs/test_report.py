"""The report as JSON, HTML and PDF, and the command in it that repeats it."""

import html
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from string import Formatter

import numpy as np
import pdf_text
import pypdf
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG as Canvas
from scipy.stats import weibull_min
from support import (
    DATA,
    EXAMPLE,
    SAMPLES,
    SITE,
    checked,
    cli,
    quiet,
    read_quietly,
    refused,
    saved,
    series_of,
)

import metprep
from metprep.core.language import Language, language_texts
from metprep.quality.checks import CHECKS
from metprep.report.appendix import year_section
from metprep.wind.models import WIND_MODELS

ODD = "<script>alert(1)</script> #set $x$ *a* _b_ @c \\ \"Süd\" & 'ß' {{ 1 }} //"


pages_of = cache(pdf_text.pages_of)


def text_of(path):
    if path.suffix == ".pdf":
        return " ".join(pages_of(path.absolute()))
    body = path.read_text("utf-8").partition("<body>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


@pytest.fixture(scope="module")
def german(tmp_path_factory):
    """The example's report in its three forms, by suffix."""
    folder = tmp_path_factory.mktemp("report")
    series = metprep.read(EXAMPLE).assign_attrs(station_name=ODD, comments="")
    paths = {suffix: folder / f"r.{suffix}" for suffix in ("html", "pdf", "json")}
    for path in paths.values():
        metprep.report.write(series, SITE, path, language="de", title=f"T {ODD}", signature=True)
    return paths


@pytest.fixture(scope="module")
def data(german):
    return json.loads(german["json"].read_text())


@pytest.mark.parametrize("key", ["hours", "complete", "filled", "invalid"])
def test_the_months_add_up_to_the_year(data, key):
    found = data["availability"]
    assert sum(month[key] for month in found["by_month"].values()) == found[key]


def test_each_hour_is_complete_filled_or_invalid(data):
    found = data["availability"]
    assert (found["complete"], found["filled"], found["invalid"]) == (8659, 14, 87)
    assert found["hours"] == 8760


def test_the_filled_hours_are_listed(data):
    assert len(data["availability"]["flags"]["gap_filled"]["hours"]) == 14


def test_the_rose_and_its_calms_hold_the_complete_hours(data):
    rose = data["wind"]["roses"]["all"]
    assert np.sum(rose["counts"]) + rose["calm"] == 8659


def test_the_roses_of_the_classes_add_up_to_that_of_all_hours(data):
    roses = data["wind"]["roses"]
    by_class = [roses[name]["counts"] for name in data["classes"]["hours"]]
    assert np.sum(by_class, axis=0).tolist() == roses["all"]["counts"]


def test_the_speed_steps_of_the_classes_add_up_to_those_of_all_hours(data):
    by_class = list(data["classes"]["by_speed_step"].values())
    assert np.sum(by_class, axis=0).tolist() == data["wind"]["speed_steps"]


@pytest.mark.parametrize("table", ["hours", "by_hour", "by_month"])
def test_the_classes_count_the_complete_hours(data, table):
    assert np.sum(list(data["classes"][table].values())) == 8659


def test_the_boundary_layer_counts_the_filled_hours_too(data):
    assert sum(row["hours"] for row in data["boundary_layer"]["by_class"].values()) == 8659 + 14


def test_the_rain_of_the_months_adds_up_to_that_of_the_year(data):
    rain = data["precipitation"]
    assert sum(rain["by_month"].values()) == pytest.approx(rain["total"])


def test_the_weibull_fit_is_scipys(data, example):
    speed = example["anemometer_speed"].values
    shape, _, scale = weibull_min.fit(speed[speed > 0], floc=0)
    assert data["wind"]["weibull"] == pytest.approx({"shape": shape, "scale": scale}, rel=1e-4)


def test_the_profiles_miss_the_anemometer_by_less_than_a_millionth(data):
    assert 0 < data["boundary_layer"]["largest_residual"] < 1e-6


@pytest.mark.parametrize("suffix", ["html", "pdf"])
def test_html_pdf_and_json_agree(german, data, suffix):
    text, found = text_of(german[suffix]), data["availability"]
    expected = [
        "Gesamt {hours} {complete} {filled} {invalid} {percent:.1f}".format(**found),
        "Gesamt " + " ".join(map(str, data["classes"]["hours"].values())),
        f"{data['wind']['mean_speed']:.2f} m/s",
        " ".join(f"{height:.1f}" for height in data["station"]["effective_heights"]),
        "Ausbreitungsklasse", "Rauigkeitslänge", "Verfügbarkeit", "Unterschrift", "kein Gutachten",
    ]  # fmt: skip
    for piece in expected:
        assert piece.replace(".", ",") in text
    assert data["provenance"]["inputs"][0]["sha256"] in text.replace(" ", "")


@pytest.mark.parametrize("suffix", ["html", "pdf"])
def test_the_german_report_has_no_english_words(german, suffix):
    english = r"(?i)\b(the|and|of|hours?|speed|class|pass|none|nan)\b"
    assert re.findall(english, text_of(german[suffix]).replace("--", "")) == []


def test_the_pdf_is_a4(german):
    page = pypdf.PdfReader(german["pdf"]).pages[0]
    assert [round(float(side)) for side in page.mediabox[2:]] == [595, 842]


def test_the_verdict_is_on_the_first_page_and_the_contents_on_the_second(german):
    first, second, *_ = pages_of(german["pdf"])
    assert "Die Zeitreihe erfüllt alle" in first
    assert second.startswith("Inhalt")


def test_the_pages_are_numbered(german):
    pages = pages_of(german["pdf"])
    assert f"Seite 2 von {len(pages)}" in pages[1]


def test_the_first_page_has_the_rose_and_the_key_figures(german, example):
    page = pages_of(german["pdf"])[0]
    speed, direction, classes = (
        example[name].values
        for name in ("anemometer_speed", "anemometer_from_direction", "stability_class")
    )
    complete = ~np.isnan(speed + direction + classes)
    share = 100 * np.mean(((direction >= 225) & (direction < 255) & (speed > 0))[complete])
    for figure in (
        f"Mittlerer Wind {speed[complete].mean():.2f} m/s",
        f"Hauptrichtung WSW (240° ± 15°), {share:.1f} %",
        f"Niederschlag {example['precipitation'].sum():.0f} mm",
        "Unterschrift",
    ):
        assert figure.replace(".", ",") in page
    assert "<img" in german["html"].read_text("utf-8").partition("<nav>")[0]


def test_users_text_stays_text(german, data):
    assert (data["station"]["name"], data["title"]) == (ODD, f"T {ODD}")
    for suffix in ("html", "pdf"):
        squeezed = text_of(german[suffix]).replace(" ", "")
        assert all((lead + ODD).replace(" ", "") in squeezed for lead in ("T", "99999"))
    assert "<script" not in german["html"].read_text("utf-8")


def test_the_html_links_to_nothing_outside_itself(german):
    page = german["html"].read_text("utf-8")
    assert all(
        target.startswith(("data:", "#")) for target in re.findall(r'(?:src|href)="([^"]*)', page)
    )


@pytest.fixture(scope="module")
def in_chromium(german, tmp_path_factory):
    """What a browser makes of the HTML, by the width of its window."""
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("needs Chromium on the PATH")
    frame = """
        <iframe src="%s" style="width: %dpx; border: 0" onload="
            const page = this.contentDocument, root = page.documentElement;
            (window.seen ??= {})[this.offsetWidth] = {
                title: page.title, scripts: page.scripts.length, images: page.images.length,
                broken: [...page.images].filter(image => !image.naturalWidth).length,
                overflow: root.scrollWidth - root.clientWidth,
                fetched: this.contentWindow.performance.getEntriesByType('resource').length,
            };
            document.title = JSON.stringify(window.seen)"></iframe>"""
    folder = tmp_path_factory.mktemp("chromium")
    probe = folder / "probe.html"
    probe.write_text("".join(frame % (german["html"].as_uri(), width) for width in (1200, 375)))
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *flags.split(), f"--user-data-dir={folder / 'profile'}", probe.as_uri()]
    dom = subprocess.run(
        command, capture_output=True, encoding="utf-8", timeout=120, check=True
    ).stdout
    return json.loads(html.unescape(re.search("<title>(.*?)</title>", dom)[1]))


@pytest.mark.parametrize("width", ["1200", "375"])
def test_a_browser_shows_every_figure_without_scrolling_sideways(in_chromium, width):
    seen = in_chromium[width]
    assert seen["images"] > 15
    assert (seen["broken"], seen["overflow"]) == (0, 0)


def test_a_browser_runs_nothing_and_fetches_nothing(in_chromium):
    seen = in_chromium["1200"]
    assert (seen["title"], seen["scripts"], seen["fetched"]) == (f"T {ODD}", 0, 0)


@pytest.mark.skipif(sys.platform == "win32", reason="splits the command as a POSIX shell does")
def test_the_printed_command_reproduces_the_report():
    shutil.copy(SAMPLES / "mast.csv", "my mast.csv")
    options = "--z0 0.3 --exact-z0 --timezone CET --unit speed=km/h --latitude -35"
    options += " --anemometer-height 12 --seed 0 --no-spread --d0 0"
    assert cli(f"report 'my mast.csv' {options} --title 'a \"b\" $c' -o r.json").exit_code == 0
    first = Path("r.json").read_text()
    Path("r.json").unlink()
    assert (
        cli(shlex.join(shlex.split(json.loads(first)["provenance"]["command"])[1:])).exit_code == 0
    )
    assert Path("r.json").read_text() == first


def repeated(data):
    """The numbers of the report that the printed command makes."""
    assert cli(data["provenance"]["command"].removeprefix("metprep ")).exit_code == 0
    return json.loads(Path("r.json").read_text())


@quiet
def test_the_printed_command_keeps_the_folders_of_the_inputs():
    Path("data 2021").mkdir()
    shutil.copy(SAMPLES / "small.akterm", "data 2021/a.akterm")
    data = metprep.report.write(metprep.read("data 2021/a.akterm"), SITE, "r.json")
    assert data["provenance"]["command"].startswith('metprep report "data 2021/a.akterm" ')
    assert repeated(data)["wind"] == data["wind"]


@quiet
def test_the_sites_position_gives_the_classes_of_the_printed_command():
    series = metprep.read(SAMPLES / "isd.txt")
    data = metprep.report.write(series, metprep.Site(0.2, latitude=-35, longitude=150), "r.json")
    assert data["classes"] != metprep.report.write(series, SITE, "home.json")["classes"]
    assert repeated(data)["classes"] == data["classes"]


@quiet
def test_the_printed_command_reads_the_same_one_of_several_heights():
    saved("mast.csv", "time,ws10,wd10,ws40,wd40,class\n2021-06-01T01:00Z,3,90,5,100,3\n")
    site = metprep.Site(0.2, anemometer_height=40)
    data = metprep.report.write(metprep.read("mast.csv"), site, "r.json")
    assert repeated(data)["wind"]["mean_speed"] == data["wind"]["mean_speed"] == 3


@pytest.mark.parametrize(
    "change",
    [
        lambda series: series.isel(time=slice(20)),
        lambda series: series.assign(anemometer_speed=series["anemometer_speed"] + 1),
        lambda series: series.assign_attrs(station_z0=0.5),
        lambda series: metprep.hourly_parameters(series, SITE),
    ],
    ids=["sliced", "edited", "another attribute", "a result"],
)
def test_a_changed_series_gets_no_checksum_and_no_command(change):
    series = metprep.read(SAMPLES / "small.akterm")
    origin = metprep.report.write(change(series), SITE, "r.json")["provenance"]
    assert (origin["inputs"], origin["command"]) == ([], None)
    assert json.loads(series.attrs["inputs"])[0]["sha256"] not in Path("r.json").read_text()


@quiet
def test_the_availability_equals_austal2000s():
    data = metprep.report.write(read_quietly(DATA / "stress.akterm"), SITE, "r.json")
    assert round(data["availability"]["percent"], 1) == 96.8


def test_a_failed_check_is_told_but_the_command_succeeds():
    result = cli("report {} --z0 0.2 -o r.json", DATA / "stress.akterm")  # its classes are random
    assert (result.exit_code, "Failed checks: 1" in result.stdout) == (0, True)


def test_options_may_be_numpy_numbers(two_days):
    metprep.report.write(two_days, metprep.Site(np.float32(0.5)), "r.json", seed=np.int64(3))
    data = json.loads(Path("r.json").read_text())
    assert (data["provenance"]["seed"], data["site"]["given_z0"]) == (3, 0.5)


def test_a_title_of_none_is_no_title(two_days):
    assert metprep.report.write(two_days, SITE, "r.json", title=None)["title"] == ""


def test_a_missing_folder_is_refused_before_the_series_is_looked_at():
    with refused("the folder nowhere does not exist"):
        metprep.report.write(series_of([3], stability_class=np.nan), SITE, "nowhere/r.pdf")


def test_a_year_just_short_of_the_availability_is_not_shown_as_having_it():
    ranked = dict.fromkeys(["chi_square", "hits", "direction_score", "speed_score", "score"], 1)
    years = {"method_a": 1, "method_b": 1, "years": {"1": ranked}, "left_out": {"2020": 89.97}}
    assert "2020 (89.9 %)" in str(year_section(years, Language("en")))


def test_a_choice_between_two_years_is_called_a_tie():
    ranked = dict.fromkeys(["chi_square", "hits", "direction_score", "speed_score", "score"], 1)
    two = {"2022": ranked, "2023": ranked}
    years = {"method_a": 2022, "method_b": 2022, "years": two, "left_out": {}}
    text = str(year_section(years, Language("en")))
    assert ("not show that 2022 is more representative" in text, "three" in text) == (True, False)


HOUR_IN_UTC = np.arange(2400) % 24


def value_of_check(name, series):
    """At 15 degrees east, where the sun is highest at 11 UTC."""
    series = series.assign_attrs(station_latitude=50.0, station_longitude=15.0)
    return next(check["value"] for check in checked(series)["checks"] if check["name"] == name)


@quiet
def test_the_wind_is_expected_to_peak_an_hour_and_a_half_after_noon():
    speed = 4 + np.cos(2 * np.pi * (HOUR_IN_UTC - 16) / 24)
    series = series_of(speed, start="2021-01-01T00")
    assert value_of_check("wind_clock", series) == pytest.approx(16 - 12.5)


@quiet
def test_measured_unstable_hours_are_expected_to_centre_on_18_minutes_after_noon():
    lengths = np.where(np.abs(HOUR_IN_UTC - 13) <= 3, -17.3, 43.7)
    series = series_of([3] * 2400, start="2021-01-01T00", obukhov_length=lengths)
    assert value_of_check("class_clock", series) == pytest.approx(13 - 11.3)


@quiet
def test_the_most_stable_class_is_odd_from_7_metres_per_second_on():
    series = series_of([6.9, 7, 3, 3], stability_class=1)
    assert value_of_check("class_against_speed", series) == 25


@quiet
def test_single_calms_are_not_shown_as_none():
    speeds = [3, 4] * 1500
    speeds[7] = 0
    metprep.report.write(series_of(speeds), SITE, "r.html")
    text = text_of(Path("r.html"))
    assert ("Longest calm 1 h" in text, "Inconsistent calms 0.03 %" in text) == (True, True)


@quiet
@pytest.mark.parametrize(
    ("series", "wind", "sentence"),
    [
        (series_of([0] * 300, 0), "ta-luft-2002", "300 of them are calm"),
        (series_of([3], obukhov_length=np.inf), "ekman-dns", "stability is ignored"),
    ],
    ids=["only calms", "one neutral hour"],
)
def test_an_odd_series_gives_a_sensible_report(series, wind, sentence):
    metprep.report.write(series, SITE, "r.pdf", wind=wind)
    text = text_of(Path("r.pdf"))
    assert sentence in text
    assert re.findall(r"\b(nan|inf|None)\b", text) == []


@pytest.fixture(scope="module")
def one_day(tmp_path_factory):
    """The English text on a day cut from the example, and the labels that leave their figure."""
    path, cut_off, print_svg = tmp_path_factory.mktemp("day") / "r.html", [], Canvas.print_svg

    def print_and_measure(canvas, *arguments, **keywords):
        print_svg(canvas, *arguments, **keywords)
        figure = canvas.figure
        if figure.get_layout_engine() is None:
            used = figure.get_tightbbox(FigureCanvasAgg(figure).get_renderer())
            if (used.min < 0).any() or (used.max > figure.get_size_inches()).any():
                cut_off.append((figure.axes[0].get_xlabel(), used.extents))

    series = metprep.read(EXAMPLE).sel(time="2021-07-01")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Canvas, "print_svg", print_and_measure)
        metprep.report.write(series, SITE, path, wind="numerical")
    return text_of(path), cut_off


def test_a_short_series_gets_a_finding(one_day):
    assert "Length of the series: 1 d; should be ≥ 365 d" in one_day[0]


def test_the_report_says_why_a_changed_series_has_no_checksum(one_day):
    assert "no checksum and no command can vouch for it" in one_day[0]


def test_the_labels_of_the_figures_fit_their_margins(one_day):
    assert one_day[1] == []


def test_both_languages_have_every_text():
    def placeholders(code):
        return {
            (section, key): len(text)
            if isinstance(text, list)
            else {part[1] for part in Formatter().parse(text) if part[1]}
            for section, texts in language_texts(code).items()
            for key, text in texts.items()
        }

    assert placeholders("de") == placeholders("en")


def test_every_check_flag_and_wind_model_has_a_name():
    english = language_texts("en")
    assert list(english["check"]) == list(english["definition"]) == list(CHECKS)
    assert list(english["flag"]) == [flag.label for flag in metprep.Flag]
    assert list(english["model"]) == [*WIND_MODELS, "best-estimate"]
