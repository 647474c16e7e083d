"""What the page shows and hands out, without a browser."""

import io
import re
import zipfile
from pathlib import Path

import pypdf
import pytest
import xarray as xr
from dwd_server import archive
from maps import halves, raster
from page_support import TABLE, run_commands, short_akterm, words_of
from support import saved
from terrain_support import project

PLACE = {"timezone": "CET", "latitude": "52,5", "longitude": "13,4", "z0": "0,2"}
WIND = {"columns": {"speed": "Kanal 1", "direction": "Kanal 2"}}
STACK = {"stack_latitude": "51", "stack_longitude": "9", "stack_height": "20"}


def test_zip_holds_what_the_commands_give_with_every_field_set(server, client):
    client.add(saved("-mast $1.csv", TABLE))
    form = PLACE | WIND | {
        "units": {"speed": "km/h"}, "stamps": "start", "date_order": "dmy", "format": "table",
        "skip_invalid": True, "sensor_height": "12,5", "station_z0": "0,03", "year": "2021",
        "z0": "0,23", "exact_z0": True, "d0": "0", "anemometer_height": "14,5",
        "coriolis": "1,2e-4", "rules": "ta-luft-2002", "wind": "numerical", "seed": "0",
        "stability": "energy-balance", "no_spread": True, "with_mixing_height": True,
        "heights": "10; 50,5", "turbulence": "vdi-2002-prfmod", "title": '<b>"Werk" #1</b>',
        "project_name": "Nord & Süd", "author": "--help", "signature": True,
    }  # fmt: skip
    with zipfile.ZipFile(io.BytesIO(client.download("zip", **form))) as everything:
        everything.extractall("page")
    commands = client.run(**form).commands
    assert Path("page/commands-posix.txt").read_text("utf-8") == f"{commands}\n"
    run_commands(commands)

    for name in ("zeitreihe.dmna", "station.akterm", "report.pdf"):
        assert Path("page", name).read_bytes() == Path(name).read_bytes()
    ours, theirs = (xr.load_dataset(Path(folder, "profiles.nc")) for folder in ("page", "."))
    xr.testing.assert_equal(ours, theirs)
    assert ours["height"].values.tolist() == [10, 50.5]
    assert server.folder.name not in str(ours.attrs)
    assert '<b>"Werk" #1</b>' in pypdf.PdfReader("page/report.pdf").pages[0].extract_text()


def test_output_does_not_take_the_name_of_an_input(client):
    client.add(short_akterm("station.akterm"))
    assert client.run().commands == "metprep convert station.akterm -o metprep-station.akterm"


def test_land_cover_gives_z0_once_the_stack_is_known(client):
    client.add(short_akterm())
    client.add(raster(halves(211, 211)), role="land_cover")
    assert list(client.run().problems) == ["stack_latitude"]
    outcome = client.run(**STACK)
    assert "z₀ 0.1 m from the land cover" in outcome.text("site")
    run_commands(outcome.commands, "roughness")
    run_commands(outcome.commands, ".dmna")
    assert client.download("dmna", **STACK) == Path("zeitreihe.dmna").read_bytes()


def test_typed_z0_goes_before_that_of_the_land_cover(client):
    client.add(short_akterm())
    client.add(raster(halves(211, 211)), role="land_cover")
    outcome = client.run(z0="1", **STACK)
    assert "z₀ 1 m set by the user" in outcome.text("site")
    assert "remove it to use this one" in outcome.text("roughness")


def test_typed_z0_holds_although_the_map_does_not_cover_the_stack(client):
    client.add(short_akterm())
    client.add(raster(halves(211, 211)), role="land_cover")
    outcome = client.run(z0="1", **STACK | {"stack_latitude": "40"})
    assert "lies outside" in outcome.problems["land_cover"]
    assert 'id="download-dmna"' in outcome.html["downloads"]


def test_two_stations_are_named_in_german(client):
    client.language = "de"
    client.add(
        short_akterm(), saved("b.akterm", short_akterm().read_bytes().replace(b"99999", b"10001"))
    )
    assert "station.akterm (99999) und b.akterm (10001) stammen" in client.run().problems["series"]


def test_german_notices_name_units_in_german(client):
    client.language = "de"
    client.add(saved("a.csv", "time,ws,wd\n2021-06-14T01:00Z,3,90\n2021-06-14T02:00Z,3,90\n"))
    assert "angenommen wird Grad" in client.run().text("reading-notices")


def test_typed_z0_takes_d0_and_height_along(client):
    client.add(short_akterm(), project(None, gh=None, z0=0.2, d0=1.2, ha=13.1))
    assert "z0 1 d0 6 ha 25.9" in client.run("plan", z0="1").text("plan")


def test_netcdf_has_the_site_of_the_project(client):
    client.add(short_akterm(), project(None, gh=None, z0=0.5, d0=2))
    (profiles,) = (line for line in client.run().commands.split("\n") if "profiles.nc" in line)
    assert "--z0 0.5 --d0 2 " in profiles
    assert "--coriolis 0.000112619 " in profiles  # that of 50.55 degrees


@pytest.mark.parametrize(
    ("form", "offered"),
    [
        ({"heights": "x"}, ["dmna", "akterm", "report"]),
        ({"d0": "x"}, ["akterm"]),
        ({"z0": "x"}, ["akterm"]),
        ({"wind": "best-estimate"}, ["akterm", "netcdf", "report"]),
    ],
)
def test_bad_field_holds_up_only_the_outputs_that_need_it(client, form, offered):
    client.add(short_akterm())
    form = {"z0": "0,2", "latitude": "52", "longitude": "10"} | form
    outcome = client.run(**form)
    assert re.findall(r'data-output="(\w+)"', outcome.html["downloads"]) == offered
    assert client.download(offered[0], **form)


@pytest.mark.parametrize("form", [{"rules": "ta-luft-2002"}, {"wind": "etling"}, {}])
def test_profile_has_the_speeds_of_the_netcdf_file(client, form):
    client.add(short_akterm())
    form |= {"z0": "0,2", "day": "2021-01-01", "hour": "12"}
    panel = client.run("profile", **form).html["profile"].split("</svg>")[0]
    top = float(re.findall(r'class="height"[^>]*>(\d+)<', panel)[-1])
    fastest = float(re.findall(r"<text x=[^>]*>([\d.]+)<", panel)[-1])
    x, y = map(float, re.search(r'points="([^"]+)', panel)[1].split()[40].split(","))
    saved("a.nc", client.download("netcdf", heights=f"{top * (1 - y / 190):.1f}", **form))
    speed = xr.load_dataset("a.nc")["wind_speed"].sel(time="2021-01-01T12").item()
    assert fastest * x / 112 == pytest.approx(speed, abs=0.03)


def test_saved_dialect_reads_the_next_table_without_any_entry(client):
    client.add(saved("mast.csv", TABLE))
    told = WIND | {"units": {"speed": "km/h"}, "timezone": "CET"}
    dialect = saved("mine.toml", client.download("dialect", **told))
    assert list(client.run(dialect=str(dialect.resolve())).problems) == ["timezone"]  # no upload
    client.add(dialect)
    outcome = client.run(latitude="52", longitude="10")
    assert "Mean wind 5.8 m/s" in outcome.text("reading")
    assert "--dialect mine.toml" in outcome.commands


def test_companions_of_the_dwds_files_are_passed_over(client):
    client.put("FF.zip", archive(101, "FF", "2021-01-01", "2021-01-02"))
    for name in ("DWD-SOURCE.txt", "Metadaten_Fehldaten_00101.html", "BESCHREIBUNG_wind_de.pdf"):
        client.put(name, b"no measurements")
    assert client.run().commands == "metprep convert FF.zip -o station.akterm"


def test_report_without_a_project_has_the_chapter_on_land_cover(client):
    client.add(short_akterm())
    client.add(raster(halves(211, 211)), role="land_cover")
    assert "Land cover" in words_of(client.download("report", **STACK))
    assert "Land cover" not in words_of(client.download("report", z0="0,1"))


def test_unpacked_dwd_files_are_read_with_their_metadata(client):
    with zipfile.ZipFile(io.BytesIO(archive(101, "FF", "2021-01-01", "2021-01-02"))) as packed:
        packed.extractall()
        client.add(*packed.namelist())
    outcome = client.run()
    assert "101 Feldheim" in outcome.text("reading")
    assert "Metadaten" not in outcome.commands


def test_station_name_stays_text(client):
    with zipfile.ZipFile(io.BytesIO(archive(101, "FF", "2021-01-01", "2021-01-02"))) as packed:
        for name in packed.namelist():
            client.put(name, packed.read(name).replace(b"Feldheim", b"<script>"))
    assert "101 &lt;script&gt; (Flugplatz)" in client.run().html["reading"]


def test_series_of_more_than_a_year_waits_for_one_with_the_dmna_only(client):
    rows = TABLE + TABLE.partition("\n")[2].replace("2021", "2022")
    client.add(saved("mast.csv", rows))
    outcome = client.run(**PLACE, **WIND)
    assert list(outcome.problems) == ["year"]
    offered = re.findall(r'data-output="(\w+)"', outcome.html["downloads"])
    assert offered == ["akterm", "netcdf", "report"]


def test_rose_points_to_where_the_wind_comes_from(client):
    client.add(saved("east.csv", "time,ws,wd\n2021-06-14T01:00Z,3,90\n2021-06-14T02:00Z,3,90\n"))
    (wedge,) = re.findall(r'<path class="speed-(\d)" d="([^"]+)"', client.run().html["reading"])
    assert wedge == ("4", "M0 -0L99.7 -7.7L99.7 7.7L0 0Z")


HEAD = "Zeit;WG;WR"
ROWS = "\n14.06.2021 01:00;3;200\n14.06.2021 02:00;4;210\n"
WITH_THIRD = ROWS.replace("0\n", "0;12\n")
CONVERTED = "".join(f"\n14.06.2021 {k:02d}:00;{0.36 * (7 * k + 9):.1f};200" for k in range(24))
AUTUMN = "".join(f"\n31.10.2021 0{hour}:00;3;200" for hour in (1, 2, 2, 3))


@pytest.mark.parametrize(
    ("content", "form", "field", "words"),
    [
        (HEAD + ROWS, {"z0": ""}, "z0", "Geben Sie sie hier an"),
        (HEAD + ROWS, {"z0": "11"}, "z0", "zwischen 0,000001 und 10"),
        (HEAD + ROWS, {"z0": "1.000,5"}, "z0", "„1.000,5“ ist keine Zahl"),
        (HEAD + ROWS, {"d0": "nan"}, "d0", "„nan“ ist keine Zahl"),
        (HEAD + ROWS, {"seed": "1,5"}, "seed", "keine ganze Zahl"),
        (HEAD + ROWS, {"timezone": ""}, "timezone", "a.csv, Zeile 2: die Zeit hat keine Zeitzone"),
        (HEAD + AUTUMN, {}, "timezone", "scheint der Sommerzeit zu folgen"),
        (HEAD + ROWS, {"latitude": ""}, "latitude", "Geben Sie Breite und Länge"),
        (HEAD + ROWS, {"sensor_height": "2", "station_z0": "0,5"}, "sensor_height", "z₀ = 0,5 m"),
        (HEAD + ROWS, {"year": "1999"}, "year", "keine Stunde aus dem Jahr 1999"),
        (HEAD + ROWS, {"year": "representative"}, "year", "Die Eingabe hat 2021: 0,0 %"),
        (HEAD + ROWS.replace("14.06.", "03/04/"), {}, "date_order", "was Tag und was Monat"),
        ("", {}, "series", "a.csv ist leer"),
        ("\0\1\2\3" * 99, {}, "series", "a.csv enthält Binärdaten"),
        ("a;b;c" + ROWS, {}, "columns", "mit „Bedeutung der Spalten“"),
        ("Zeit;WG;x" + ROWS, {}, "columns", "aber keine Windrichtung"),
        (HEAD + ";FF" + WITH_THIRD, {}, "columns", "kommen 'WG' und 'FF'"),
        (HEAD + ROWS, {"columns": {"class": "AK"}}, "columns", "keine Spalte 'AK'"),
        ("Datum;WG;WR\n14.06.2021;3;200\n15.06.2021;3;200", {}, "columns", "keine Uhrzeit"),
        ("Zeit;WG [Bft];WR" + ROWS, {}, "units", "Windstärke nach Beaufort"),
        ("Wind in km/h\n\n" + HEAD + ROWS, {}, "units", "nennt km/h, aber 'WG'"),
        (HEAD + CONVERTED, {}, "units", "„Einheit der Spalten“ (km/h)"),
        (
            HEAD + ";Station" + WITH_THIRD + ROWS.replace("0\n", "0;13\n"),
            {},
            "series",
            "Zeile 5: die Station",
        ),
        (HEAD + ROWS, {"heights": "100; 1.000"}, "heights", "„1.000“ ist mehrdeutig"),
        (HEAD + ROWS, {"heights": "10,50"}, "heights", "„10,50“ ist mehrdeutig"),
        (
            HEAD + ROWS.replace(";4;", ";-4;"),
            {},
            "skip_invalid",
            "a.csv, Zeile 3: Windgeschwindigkeit -4",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isidentifier() else "",
)
def test_error_is_shown_in_german_at_the_field_that_mends_it(client, content, form, field, words):
    client.language = "de"
    client.add(saved("a.csv", content))
    problems = client.run(**PLACE | form).problems
    assert list(problems) == [field]
    assert words in problems[field]


def test_hour_outside_the_series_is_shown_at_the_day(client):
    client.add(short_akterm())
    problems = client.run("profile", z0="0.2", day="2020-01-01", hour="3").problems
    assert problems == {"day": "This hour lies outside the series."}


def test_server_that_does_not_answer_is_shown_at_the_search(client, dwd):
    dwd.files.clear()
    problems = client.run("stations", search_latitude="52", search_longitude="10").problems
    assert "lists no station. The address in METPREP_SERVER must" in problems["search"]
