"""A project on the page, against `metprep project`; without a browser."""

import io
import re
import shutil
import zipfile
from collections import Counter
from pathlib import Path

import pytest
import xarray as xr
from dwd_server import archive
from maps import halves, raster
from page_support import Client, plant, run_commands, short_akterm, text_of, unpacked, words_of
from project_support import column, entries, flat_project, weather
from support import cli, saved
from terrain_support import akterm, arcinfo, contents, project

from metprep.web.files import Limits
from metprep.web.project_files import WithinTheTab
from metprep.web.server import PageServer


def zipped(members, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return stream.getvalue()


def stored(server, client):
    return sorted(name for name, data in contents(server.folder / client.tab).items() if data)


def test_new_folder_is_the_one_that_the_shown_command_leaves(server, client):
    before = contents(plant())
    client.add_folder("plant")
    client.add(weather())
    folder = unpacked(client.download("project", z0="0,5", title="Werk"))
    assert contents(server.folder / client.tab / "in" / "plant") == before

    run_commands(client.run(z0="0,5", title="Werk").commands, "metprep project")
    assert contents(folder) == contents("plant")
    assert re.fullmatch(r"plant_\d{4}-\d\d-\d\d_\d{6}", folder.name)
    assert column("01.so2", folder / "zeitreihe.dmna") == [2.5] * 48
    assert entries(folder / "austal.txt")["z0"] == "0.5"


@pytest.mark.parametrize("inside", [".", "plant"])
def test_zip_with_or_without_a_top_folder_is_the_same_project(client, inside):
    Path("plant").mkdir()
    shutil.move(flat_project(az="met.akterm"), "plant")
    shutil.move("met.akterm", "plant")
    root = "plant" if inside == "." else "."
    event = client.add(shutil.make_archive("plant", "zip", root, inside))
    assert event["files"]["series"] == []
    assert sorted(event["files"]["project"]) == ["plant/austal.txt", "plant/met.akterm"]
    outcome = client.run()
    assert "plant/met.akterm" in outcome.text("own-weather")
    assert "metprep project plant plant/met.akterm --language en --edit" in outcome.commands


def test_folder_of_the_page_is_up_to_date_when_it_comes_back(client):
    client.add(flat_project(), "met.akterm")
    client.put("new.zip", client.download("project"))
    client.request("DELETE", client.path("files/series"))
    plan = client.run("plan").text("plan")
    assert "unchanged zeitreihe.dmna" in plan
    assert "austal.txt" not in plan


def test_library_of_another_program_is_left_or_removed_by_the_user(client):
    Path("plant/lib").mkdir(parents=True)
    shutil.move(project(), "plant")
    shutil.move("ground.grid", "plant")
    saved("plant/lib/w3018a00.dmna", "TALdia")
    client.add_folder("plant")
    client.add(short_akterm(hours=2))
    outcome = client.run("plan")
    assert "w3018a00.dmna" in outcome.problems["project"]
    assert 'id="download-project"' not in outcome.html["downloads"]
    assert "unchanged lib" in client.run("plan", no_library=True).text("plan")
    client.request("DELETE", client.path("files/project", name="plant/lib/"))
    assert "new lib" in client.run("plan").text("plan")


@pytest.mark.parametrize(("name", "edition"), [("austal.txt", 2021), ("austal2000.txt", 2002)])
def test_page_has_the_site_and_the_rules_of_the_project_command(client, name, edition):
    client.add(short_akterm(), project(None, name, gh=None, z0=0.3, ha=25))
    shown, series = client.run().text("site"), client.download("dmna")
    cli("project . station.akterm --report r.json")
    assert series == Path("zeitreihe.dmna").read_bytes()
    expected = (f"TA Luft {edition}", "0.2 m", "1.2 m", "13.1 m", "1.13 · 10⁻⁴/s")
    assert [text for text in expected if text not in shown] == []


def test_land_cover_gives_the_projects_z0_and_a_chapter_of_its_report(client):
    client.add(short_akterm(), project(None, gh=None, z0=None, uy=5_649_825))
    client.add(raster(halves(211, 211)), role="land_cover")
    outcome = client.run()
    assert "z₀ 0.1 m from the land cover" in outcome.text("site")
    report = client.download("report")
    run_commands(outcome.commands, "metprep project")
    assert report == Path("metprep-report.pdf").read_bytes()
    assert "Land cover" in words_of(report)


@pytest.mark.parametrize("is_up_to_date", [False, True])
def test_report_alone_is_that_of_the_whole_folder(server, client, is_up_to_date):
    command = "project plant plant/met.akterm --edit"
    plant()
    if is_up_to_date:
        cli(command)
    else:
        shutil.rmtree("plant/lib")
    client.add_folder("plant")
    report = client.download("report")
    assert contents(server.folder / client.tab / "in" / "plant") == contents("plant")
    cli(command)
    assert report == Path("plant/metprep-report.pdf").read_bytes()


def test_every_output_has_the_year_and_the_anemometer_that_the_project_chose(client):
    for code in ("FF", "N", "FX"):
        client.add(saved(f"{code}.zip", archive(101, code, "2020-01-01", "2021-12-31")))
    client.add(project(None, gh=None))
    year = re.search(r"Period \(UTC\) (\d{4})-01-01 to \1-12-31", client.run().text("site"))[1]
    saved("a.nc", client.download("netcdf", heights="10"))
    height = float(entries(unpacked(client.download("project")) / "austal.txt")["ha"])
    hours = xr.load_dataset("a.nc")
    assert set(hours["time"].dt.year.values) == {int(year)}
    assert hours["anemometer_height"].values == pytest.approx(height, rel=1e-5)


def test_series_without_a_project_gives_its_emission_columns(client):
    shutil.copy(plant(gh=None) / "zeitreihe.dmna", "old.dmna")
    client.add(weather())
    client.add("old.dmna", role="project")
    assert "--emissions old.dmna" in client.run(z0="1").commands
    assert column("01.so2", saved("new.dmna", client.download("dmna", z0="1"))) == [2.5] * 48


def test_terrain_beside_the_projects_folder_is_found_and_packed(client):
    members = {"run/austal.txt": project(gh=r"..\gis\ground.grid").read_bytes()}
    client.put("job.zip", zipped(members | {"gis/ground.grid": Path("ground.grid").read_bytes()}))
    client.add(short_akterm(hours=2))
    assert "--terrain" not in client.run().commands
    assert {"gis/ground.grid", "run/zg00.dmna"} < set(
        contents(unpacked(client.download("project")))
    )


def test_terrain_that_is_added_later_joins_the_folder(client):
    client.put("a.zip", zipped({"austal.txt": project(gh=r"C:\GIS\dgm.asc").read_bytes()}))
    client.add(short_akterm())
    assert "Add that file here" in client.run().problems["project"]
    client.add(arcinfo("dgm.asc", lambda x, y: 7), role="project")
    assert "between 7 and 7 m" in client.run().text("terrain")


def test_released_route_to_the_library_gives_lib_and_the_ground(client):
    client.add(short_akterm(hours=2), project(), "ground.grid")
    with zipfile.ZipFile(io.BytesIO(client.download("library"))) as library:
        assert {name.split("/")[0] for name in library.namelist()} == {"lib", "zg00.dmna"}


@pytest.mark.parametrize("path", ["../x", "a/../../x", "/x", "C:/x", "..\\x", "AUSTAL.TXT"])
def test_zip_with_a_path_that_leads_out_or_repeats_is_refused(server, client, path):
    client.add(flat_project())
    status, event = client.put("a.zip", zipped({"austal.txt": "z0 1", path: "x"}))
    assert (status, stored(server, client)) == (400, ["in/austal.txt"])
    assert "a.zip was not taken: the path" in text_of(event["problem"]["html"])


@pytest.mark.parametrize(
    "body", ['[["../austal.txt",1]]\nx', '[["a/austal.txt",9]]\nx', '[["a/austal.txt",-1]]\n', "{}"]
)
def test_folder_that_leads_out_or_is_cut_short_leaves_nothing(server, client, body):
    assert client.request("PUT", client.path("folder", name="a"), body)[0].status == 400
    assert stored(server, client) == []


def test_zip_that_would_unpack_past_the_limits_is_refused():
    with PageServer(limits=Limits(project_bytes=10**5, project_files=2)) as small:
        client = Client(small.address)
        for more in ({"zeros": bytes(10**6)}, {"a": "", "b": ""}):
            event = client.put("a.zip", zipped({"austal.txt": "z0 1"} | more))[1]
            assert "a project may have at most 2 files" in event["problem"]["html"]
        assert stored(small, client) == []


@pytest.mark.parametrize("fault", ["understated size", "bzip2"])
def test_zip_whose_size_cannot_be_trusted_is_refused(server, client, fault):
    members = {"austal.txt": "z0 1", "zeros": bytes(10**6)}
    content = zipped(members).replace((10**6).to_bytes(4, "little"), (10).to_bytes(4, "little"))
    event = client.put("a.zip", zipped(members, zipfile.ZIP_BZIP2) if fault == "bzip2" else content)
    assert "Unpack it yourself" in event[1]["problem"]["html"]
    assert stored(server, client) == []


def test_zip_of_two_projects_names_them(client):
    event = client.put("a.zip", zipped({"x/a/austal.txt": "", "x/b/austal.txt": ""}))[1]
    assert "holds several projects (x/a, x/b)" in event["problem"]["html"]


@pytest.mark.parametrize(
    ("name", "is_within"),
    [
        ("dgm.tif", True),
        (r"gis\dgm.tif", True),
        ("../dgm.tif", True),
        ("../../dgm.tif", False),
        ("../../in/plant/dgm.tif", False),
        ("/dgm.tif", False),
        (r"C:\dgm.tif", False),
        ("C:dgm.tif", False),
        (r"\\server\share\dgm.tif", False),
    ],
)
def test_project_may_name_only_files_of_the_tab(name, is_within):
    assert WithinTheTab("plant")(name) is is_within


def test_buildings_that_rb_names_elsewhere_are_not_read(client):
    client.add(short_akterm(), project(None, gh=None, rb=saved("halls.dmna", "").resolve()))
    assert "names a file outside the project" in client.run("plan").problems["project"]


def test_audit_is_that_of_the_command_and_finds_an_altered_series(client):
    series = plant(gh=None) / "zeitreihe.dmna"
    client.add_folder("plant")
    assert "verdict fail" not in client.run("audit").html["audit"]
    downloaded = client.download("audit")
    assert cli("audit plant -o audit.pdf").exit_code == 0
    assert downloaded == Path("audit.pdf").read_bytes()

    doubled = re.sub(rb"(2021-07-08.12:00:00 +\d+ +)\S+", rb"\g<1>19.9", series.read_bytes())
    client.put(series.name, doubled, "project")
    html = client.run("audit").html["audit"]
    assert "verdict fail" in html
    assert "2021-07-08" in text_of(html.partition("<details")[0])


def test_project_with_buildings_gets_their_library_map_and_section(client):
    hall = {"xb": -20, "yb": -10, "ab": 40, "bb": 20, "cb": 12, "xq": 60, "xa": -140, "ya": 90}
    grid = {"dd": 8, "x0": -160, "y0": -120, "nx": 40, "ny": 30}
    client.add(akterm(), project(None, gh=None, **hall, **grid))
    assert client.run().events[-1]["figures"] == ["buildings", "buildings-section"]
    for kind in ("buildings", "buildings-section"):
        assert "<img" in client.run("map", figure=kind, day="2021-06-01", hour="1").html["map"]
    names = [path.name for path in (unpacked(client.download("project")) / "lib").glob("*.dmna")]
    assert Counter(name[0] for name in names) == {"w": 36, "v": 36, "k": 36}


def test_cold_air_is_drawn_and_joins_the_project_on_request(client):
    client.add(short_akterm(hours=2), project(hq=2), "ground.grid")
    first, last = (client.run("cold-air", night_hour=hour) for hour in "18")
    assert "1 h after sunset" in first.text("cold-air")
    assert "Source 1" in last.text("cold-air")
    assert len({re.search('src="([^"]+)', o.html["cold-air"])[1] for o in (first, last)}) == 2
    assert "new night.nc" in client.run("plan", cold_air=True).text("plan")
