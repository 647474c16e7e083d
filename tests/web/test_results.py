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
from page_support import TABLE, run_commands, short_akterm
from support import cli, saved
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
    assert "empty that field to use this one" in outcome.text("roughness")


def test_typed_z0_holds_although_the_map_does_not_cover_the_stack(client):
    client.add(short_akterm())
    client.add(raster(halves(211, 211)), role="land_cover")
    outcome = client.run(z0="1", **STACK | {"stack_latitude": "40"})
    assert outcome.problems["land_cover"].startswith("The source lies outside")
    assert 'id="download-dmna"' in outcome.html["downloads"]


def test_two_stations_are_named_in_german(client):
    client.language = "de"
    client.add(
        short_akterm(), saved("b.akterm", short_akterm().read_bytes().replace(b"99999", b"10001"))
    )
    assert "station.akterm (99999), b.akterm (10001) enthalten" in client.run().problems["series"]


def test_german_notices_name_units_in_german(client):
    client.language = "de"
    client.add(saved("a.csv", "time,ws,wd\n2021-06-14T01:00Z,3,90\n2021-06-14T02:00Z,3,90\n"))
    assert "angenommen wird Grad" in client.run().text("reading-notices")


def test_site_of_the_project_also_holds_for_the_series(client):
    client.add(short_akterm(), project(None, gh=None, z0=0.5, d0=2))
    (convert,) = (line for line in client.run().commands.split("\n") if "zeitreihe.dmna" in line)
    assert "--z0 0.5 --d0 2 " in convert
    assert "--coriolis 0.000112619 " in convert  # that of 50.55 degrees


def test_typed_z0_takes_d0_and_height_along(client):
    client.add(short_akterm(), project(None, gh=None, z0=0.2, d0=1.2, ha=13.1))
    assert "z0 1 d0 6 ha 25.9" in client.run(z0="1").text("austal-lines")


@pytest.mark.parametrize("name", ["austal.txt", "austal2000.txt"])
def test_page_has_the_site_and_the_rules_of_the_project_command(client, name):
    client.add(short_akterm(), project(name=name, z0=0.3, ha=25), "ground.grid")
    shown, series = client.run().text("site"), client.download("dmna")
    cli("project . station.akterm --report r.json")
    assert series == Path("zeitreihe.dmna").read_bytes()
    assert all(text in shown for text in ("0.2 m", "1.2 m", "13.1 m", "1.13 · 10⁻⁴/s"))


def test_project_with_buildings_gets_no_library(client):
    client.add(short_akterm(), project(xb=0, yb=0, ab=10, bb=10, cb=10), "ground.grid")
    outcome = client.run()
    assert "Let AUSTAL make this library" in outcome.text("downloads")
    assert "metprep terrain" not in outcome.commands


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
        (HEAD + ROWS, {"z0": ""}, "z0", "Geben Sie die Rauigkeitslänge"),
        (HEAD + ROWS, {"z0": "11"}, "z0", "zwischen 0,000001 und 10"),
        (HEAD + ROWS, {"z0": "1.000,5"}, "z0", "„1.000,5“ ist keine Zahl"),
        (HEAD + ROWS, {"d0": "nan"}, "d0", "„nan“ ist keine Zahl"),
        (HEAD + ROWS, {"seed": "1,5"}, "seed", "keine ganze Zahl"),
        (HEAD + ROWS, {"timezone": ""}, "timezone", "a.csv, Zeile 2: Die Zeit hat keine Zeitzone"),
        (HEAD + AUTUMN, {}, "timezone", "scheint der Sommerzeit zu folgen"),
        (HEAD + ROWS, {"latitude": ""}, "latitude", "Geben Sie Breite und Länge"),
        (HEAD + ROWS, {"sensor_height": "2", "station_z0": "0,5"}, "sensor_height", "z₀ = 0,5 m"),
        (HEAD + ROWS, {"year": "1999"}, "year", "keine Stunde im Jahr 1999"),
        (HEAD + ROWS, {"year": "representative"}, "year", "Die Dateien haben 2021: 0,0 %"),
        (HEAD + ROWS.replace("14.06.", "03/04/"), {}, "date_order", "was Tag und was Monat"),
        ("", {}, "series", "a.csv ist leer"),
        ("\0\1\2\3" * 99, {}, "series", "a.csv hat kein Format"),
        ("a;b;c" + ROWS, {}, "columns", "wählen Sie die Bedeutung der Spalten"),
        ("Zeit;WG;x" + ROWS, {}, "columns", "Keine Spalte wurde als „Windrichtung“ erkannt"),
        (HEAD + ";FF" + WITH_THIRD, {}, "columns", "„Windgeschwindigkeit“ in Frage: WG, FF."),
        (HEAD + ROWS, {"columns": {"class": "AK"}}, "columns", "keine Spalte „AK“"),
        ("Datum;WG;WR\n14.06.2021;3;200\n15.06.2021;3;200", {}, "columns", "keine Uhrzeit"),
        ("Zeit;WG [Bft];WR" + ROWS, {}, "units", "„Bft“ ist keine Einheit"),
        ("Wind in km/h\n\n" + HEAD + ROWS, {}, "units", "erwähnt km/h, aber „WG“"),
        (HEAD + CONVERTED, {}, "units", "manches spricht für km/h"),
        (
            HEAD + ";Station" + WITH_THIRD + ROWS.replace("0\n", "0;13\n"),
            {},
            "series",
            "mehrere Stationen",
        ),
        (HEAD + ROWS, {"heights": "100; 1.000"}, "heights", "„1.000“ ist mehrdeutig"),
        (HEAD + ROWS, {"heights": "10,50"}, "heights", "„10,50“ ist mehrdeutig"),
        (HEAD + ROWS.replace(";4;", ";-4;"), {}, "skip_invalid", "Wortlaut: a.csv, line 3"),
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
    assert problems["search"].startswith("The DWD's data could not be fetched.")
