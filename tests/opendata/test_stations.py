"""Finding stations, and choosing the files of one."""

import gzip
import json
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from dwd_server import weather
from pyproj import Geod
from support import SITE, cli, quiet, real, refused, warns

import metprep
from metprep.opendata.access import Access
from metprep.opendata.catalogue import Catalogue, DayRange, station_list
from metprep.opendata.choice import lists_cloud
from metprep.opendata.server import Server
from metprep.site.geography import Position
from metprep.tasks.opendata import fetch_supplement

HERE = {"latitude": 52.0, "longitude": 10.0}
HEADER = "Stations_id von_datum bis_datum Stationshoehe geoBreite geoLaenge Stationsname Bundesland"


def names(paths):
    return [
        path.name.removeprefix("stundenwerte_").replace("_20190101_20211231", "") for path in paths
    ]


def test_stations_are_listed_by_distance_if_they_have_wind_files(dwd):
    found = metprep.stations(**HERE)
    assert [station["id"] for station in found] == ["00104", "00103", "00101", "00107", "00102"]


def test_a_station_is_described(dwd):
    station = metprep.stations(**HERE)[3]
    assert (station["name"], station["state"]) == ("Talgrund", "Niedersachsen")
    assert (station["elevation"], station["last"]) == (150, "2022-02-28")
    on_the_ellipsoid = Geod(ellps="WGS84").inv(10, 52, 9.8, 51.8)[2] / 1000
    assert station["distance"] == pytest.approx(on_the_ellipsoid, rel=0.005)
    assert station["measures"].keys() == {"wind", "cloud", "rain"}
    assert station["measures"]["cloud"] == {"first": "2005-01-01", "last": "2005-01-31"}


def test_a_year_leaves_out_closed_stations(dwd):
    assert [s["id"] for s in metprep.stations(**HERE, year=2020, count=2)] == ["00103", "00101"]


def test_the_command_says_that_it_goes_online_and_credits_the_dwd(dwd):
    result = cli("stations --latitude 52,0 --longitude 10")
    assert result.stderr == f"going online: {dwd.address}\n"
    assert "Windhagen/Süd" in result.stdout
    assert "Quelle: Deutscher Wetterdienst" in result.stdout


def test_the_json_holds_what_the_function_returns(dwd):
    printed = json.loads(cli("stations --latitude 52 --longitude 10 --json").stdout)
    assert printed["stations"] == metprep.stations(**HERE)


@pytest.mark.parametrize(
    ("row", "ending"),
    [
        ("     7 19800901 20160312   -2  47.9737  8.5205 Groß Au (Ost), a/b   Hessen  ", "\r\r\n"),
        ("00007 19800901 20160312 -2 47.9737 8.5205 Groß Au (Ost), a/b  Hessen   Frei", "\n\x1a"),
    ],
)
def test_a_station_list_is_read_in_its_old_and_its_new_layout(row, ending):
    [(place, span)] = station_list("list", f"{HEADER}\n--- ---\n{row}{ending}".encode("latin-1"))
    assert place == ("00007", "Groß Au (Ost), a/b", "Hessen", 47.9737, 8.5205, -2)
    assert span == (date(1980, 9, 1), date(2016, 3, 12))


def test_a_station_list_in_an_unknown_layout_is_refused():
    with refused("describes no station: '7 1980-09-01"):
        station_list("list", f"{HEADER}\n7 1980-09-01 2016-03-12 5 47.9 8.5 Au".encode())


def test_the_real_listings_give_the_dwds_counts(dwd):
    paths = gzip.decompress(real("dwd/paths-2026-07.txt.gz").read_bytes()).decode().split()
    listed = real("dwd/FF_Stundenwerte_Beschreibung_Stationen.2024.txt").read_bytes()
    dwd.files = dict.fromkeys(paths, listed)
    found = {s["id"]: s for s in metprep.stations(53.6, 10.0, count=1000)}
    assert len(station_list("list", listed)) == 525
    assert 445 <= len(found) <= 453  # the list is two years older than the 453 files
    assert found["01975"]["name"] == "Hamburg-Fuhlsbüttel"
    assert len(found["01975"]["measures"]) == 5


def test_all_five_products_are_fetched_with_the_checked_data_first(dwd):
    codes = ("FF", "N", "CS", "RR", "FX")
    expected = [f"{code}_00101_{age}.zip" for code in codes for age in ("hist", "akt")]
    assert names(metprep.fetch("out", station="00101")) == expected


@quiet
def test_historical_and_recent_files_join_without_a_gap(dwd):
    series = metprep.read([p for p in metprep.fetch("out", station=101) if "_FF_" in p.name])
    first = (np.datetime64("2019", "h") - np.datetime64("2005", "h")).astype(int)
    assert str(series["time"].values[-1]).startswith("2022-02-28T23")
    assert (series["anemometer_speed"] == weather(101)["F"][first:][: series.sizes["time"]]).all()


@pytest.mark.parametrize(("year", "age"), [(2021, "hist"), (2022, "akt")])
def test_a_year_needs_only_some_files(dwd, year, age):
    files = names(metprep.fetch("out", station=101, year=year))
    assert {name.rpartition("_")[2] for name in files} == {f"{age}.zip"}


def test_a_neighbour_supplies_the_cloud_and_the_rain_that_a_station_lacks(dwd):
    with warns(r"cloud cover, that of 00101 .*\(36.6 km"), warns(r"00105 Regenau .*\(1.8 km"):
        files = names(metprep.fetch("out", station=102, year=2020))
    assert [name[:-9] for name in files] == [
        "FF_00102",
        "FX_00102",
        "N_00101",
        "CS_00101",
        "RR_00105",
    ]


def test_cloud_that_ended_long_ago_counts_as_none(dwd):
    with warns("where the station 00107 has no cloud cover, that of 00101"):
        assert "N_00101_hist.zip" in names(metprep.fetch("out", station=107))


def fetched(**options):
    """The products and stations that the command fetches for 2020, and all that it says."""
    result = cli("fetch --year 2020 -o out " + " ".join(f"--{k} {v}" for k, v in options.items()))
    return {name[:-9] for name in names(Path("out").glob("*.zip"))}, result.output


def test_a_file_of_cloud_types_is_no_proof_of_cloud_cover(dwd):
    dwd.add(102, "CS")
    dwd.empty(102, "CS", "V_N")
    files, said = fetched(station=102)
    assert {"CS_00102", "N_00101"} <= files
    assert "00102 has no cloud cover, that of 00101" in said


def test_cloud_cover_that_arrives_with_the_cloud_types_needs_no_neighbour(dwd):
    dwd.add(102, "CS")
    assert "N_00101" not in fetched(station=102)[0]


def test_a_stations_own_file_without_values_counts_as_none(dwd):
    dwd.empty(101, "RR", "R1")
    assert "RR_00107" in fetched(station=101)[0]


def test_a_neighbour_without_values_gives_way_to_the_next(dwd):
    dwd.empty(105, "RR", "R1")
    files, said = fetched(station=102)
    assert {name for name in files if "RR" in name} == {"RR_00101"}
    assert "00105 Regenau is passed over: its files have the precipitation of only 0 hours" in said


def test_a_station_without_values_of_wind_gives_way_to_the_next(dwd):
    dwd.empty(101, "FF", "F")
    files, said = fetched(**HERE)
    assert {name for name in files if "FF" in name} == {"FF_00107"}
    assert "00101 Feldheim (Flugplatz) is passed over" in said


def test_files_that_all_lack_values_are_no_offer(dwd):
    dwd.empty(101, "N", "V_N")
    dwd.empty(101, "CS", "V_N")
    assert "nor any neighbour has cloud cover" in fetched(station=102)[1]


def test_a_station_with_only_a_recent_file_has_no_older_years(dwd):
    dwd.files = {path: file for path, file in dwd.files.items() if "RR_00105_2019" not in path}
    with warns("that of 00101"):
        metprep.fetch("out", station=102, year=2019)
    assert not any("00105" in name for name in dwd.downloads())


@pytest.mark.parametrize(
    "row",
    [
        "00900 20190101 2022022 5 52.0 10.0 Au",
        "00900 20220101 20190101 5 52.0 10.0 Au",
        "00101 20190101 99991231 5 52.0 10.0 Au",
        "00900 20190101 20220228 5 520.0 10.0 Au",
    ],
)
def test_one_bad_row_in_a_list_stops_nothing(dwd, row):
    sound = metprep.stations(**HERE)
    dwd.files["hourly/wind/recent/FF_Stundenwerte_Beschreibung_Stationen.txt"] += row.encode()
    dwd.date = "02-Mar-2022 08:55"
    with warns(r"describe no station are left out \(1 in all\)"):
        assert metprep.stations(**HERE) == sound


def test_by_the_real_paths_cloud_ends_with_its_own_files(dwd):
    paths = gzip.decompress(real("dwd/paths-2026-07.txt.gz").read_bytes()).decode().split()
    listed = real("dwd/FF_Stundenwerte_Beschreibung_Stationen.2024.txt").read_bytes()
    dwd.files = dict.fromkeys(paths, listed + b"\n04351 19950101 20260701 5 52.0 10.0 Au  Land")
    catalogue = Catalogue.of(Server(Access()))
    station = catalogue.places["03376"]
    assert [lists_cloud(catalogue, station, year) for year in (2011, 2023)] == [True, False]
    assert catalogue.holdings["rain"]["04351"].span.first.year == 2025


def test_a_series_of_ones_own_gets_the_nearest_rain_and_nothing_else(dwd):
    days = DayRange(date(2020, 3, 1), date(2020, 5, 31))
    with warns("precipitation is that of the DWD's station 00105 Regenau, 1.8 km away"):
        got = fetch_supplement(Path("out"), "rain", Position(52.3, 10.4), days, Access())
    assert names(got.paths) == ["RR_00105_hist.zip"]


def test_a_period_that_no_station_has_gets_no_supplement(dwd):
    with refused("has cloud cover from 1990-01-01 to 1990-12-31"):
        fetch_supplement(
            Path("out"), "cloud", Position(52, 10), DayRange.of_years(1990, 1990), Access()
        )


def test_what_no_station_has_is_said(dwd):
    dwd.files = {path: file for path, file in dwd.files.items() if "precipitation" not in path}
    with warns("nor any neighbour has precipitation"):
        metprep.fetch("out", station=101, year=2020)


def test_a_position_passes_over_closed_stations_and_summits(dwd):
    result = cli("fetch --latitude 52 --longitude 10 --year 2020 -o out")
    assert "station       00101 Feldheim (Flugplatz), 90 m above sea level, 6.5 km" in result.stdout
    assert "00103 Hoher Kopf is nearer (1.3 km)" in result.stdout
    assert "--station 00103 takes it" in result.stdout


def test_the_folder_credits_the_dwd(dwd):
    metprep.fetch("out", station=101, year=2020)
    assert "Quelle: Deutscher Wetterdienst" in Path("out/DWD-SOURCE.txt").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give either"),
        ({"station": 101, **HERE}, "give either"),
        ({"latitude": 52}, "needs both"),
        ({"station": "../101"}, "is no number of a DWD station"),
        ({"station": 106}, r"no hourly wind of the station 00106 \(Ohne Datei\)"),
        ({"station": 104, "year": 2020}, "has no wind in 2020\nhint: .* 2005-01-01 to 2005-01-31"),
        ({"year": 1990, **HERE}, "no station has wind in 1990"),
        ({"year": 21, **HERE}, "21 is no calendar year"),
        ({"latitude": 10, "longitude": 52}, r"nearest station of the DWD is \d{4} km"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(dwd, options, message):
    with refused(message):
        metprep.fetch("out", **options)
    assert not Path("out").exists()


@quiet
def test_what_is_made_of_the_files_credits_the_dwd_and_names_the_neighbour(dwd):
    series = metprep.read(metprep.fetch("out", station=102, year=2022), year=2022)
    metprep.write(series, "a.akterm")
    metprep.write(metprep.hourly_parameters(series, SITE), "a.nc")
    notices = str(metprep.report.write(series, SITE, "a.json")["notices"])
    for text in (Path("a.akterm").read_text("cp1252"), str(metprep.read("a.nc").attrs), notices):
        assert "Datenbasis: Deutscher Wetterdienst" in text
    assert "station 101, the wind from 102; that other station supplies: cloud cover" in notices
