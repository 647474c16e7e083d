from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support import EXAMPLE, SAMPLES, SITE, WIND, cli, clock, quiet, refused, series_of, warns

import metprep
from metprep.formats.files.zones import to_utc
from metprep.series.axis import Period
from metprep.series.door import admit_dataset
from metprep.series.origin import Origin
from metprep.series.raw_wind import speed_step
from metprep.series.representative import Ranking, _method_a, _method_b, rank_years


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    """2013 is the example; 2014, 2015 and 2017 are turned and scaled; 2016 is absent."""
    example, folder, parts = metprep.read(EXAMPLE), tmp_path_factory.mktemp("years"), []
    for year, turn, factor in [(2013, 0, 1), (2014, 40, 1.2), (2015, -40, 0.8), (2017, 10, 1.05)]:
        part = example.drop_vars("akterm_record")
        part["time"] = part["time"] + (np.datetime64(f"{year}-01-01") - np.datetime64("2021-01-01"))
        direction = part["anemometer_from_direction"]
        part["anemometer_from_direction"] = ((direction + turn - 1) % 360 + 1).where(
            direction != 0, 0
        )
        part["anemometer_speed"] = (part["anemometer_speed"] * factor).round(1)
        parts.append(folder / f"{year}.akterm")
        metprep.write(part, parts[-1])
    return parts


COUNTS = np.array([[10, 30, 0], [20, 20, 0], [60, 10, 0.0]])


def test_method_a_gives_the_scores_worked_out_by_hand():
    chi_square, hits = _method_a(COUNTS)
    assert_allclose(
        chi_square,
        [0.6 * 400 / 30 + 0.4 * 100 / 20, 0.6 * 100 / 30, 0.6 * 900 / 30 + 0.4 * 100 / 20],
    )
    assert hits.tolist() == [1, 2, 0]


def test_method_b_gives_the_scores_worked_out_by_hand():
    assert_allclose(_method_b(COUNTS), 100 * np.array([0.35, 0.1, 6 / 7 - 0.6]) ** 2 / 0.01)


def test_the_middle_year_is_representative(years):
    ranking = rank_years(admit_dataset(metprep.read(years)))
    assert ranking.left_out == {2016: 0}
    assert {ranking.by_method_a, ranking.by_method_b} <= {2013, 2017}
    assert ranking.score.argmax() in (1, 2)
    assert clock(metprep.read(years, year="representative"))[0] == f"{ranking.chosen}-01-01T00:00"


def test_a_chosen_year_equals_that_years_own_file(years):
    chosen = metprep.hourly_parameters(metprep.read(years[::-1], year=2014), SITE)
    alone = metprep.hourly_parameters(metprep.read(years[1]), SITE)
    xr.testing.assert_equal(chosen[WIND], alone[WIND])


@quiet
def test_the_report_ranks_all_years_and_describes_the_chosen_one(years):
    data = metprep.report.write(metprep.read(years), SITE, "r.html", representative=True)
    assert list(data["representative_year"]["years"]) == ["2013", "2014", "2015", "2017"]
    assert data["provenance"]["year"] == data["representative_year"]["method_a"]
    assert data["availability"]["hours"] == 8760
    assert "2017" in Path("r.html").read_text("utf-8")


def test_convert_writes_the_representative_year(years):
    cli("convert {} {} {} {} --year representative --z0 0.2 -o z.dmna", *years)
    assert clock(metprep.read("z.dmna")) == clock(metprep.read(years, year="representative"))


@quiet
def test_the_notices_of_a_representative_year_count_only_its_hours():
    speed = np.random.default_rng(1).integers(1, 9, 2 * 8760)
    cloudless = series_of(speed, start="2021-01-01").drop_vars("stability_class")
    metprep.write(cloudless.assign_attrs(station_latitude=52, station_longitude=10), "two.nc")
    with warns("no cloud cover in 8760 hours"):
        chosen = metprep.read("two.nc", year="representative")
    assert "17520" not in chosen.attrs["notices"]


@pytest.mark.parametrize(
    ("year", "message"),
    [
        (1999, "no hour in 1999"),
        ("representative", "at least two calendar years"),
        ("last", "must be a number"),
    ],
)
def test_a_year_that_the_input_cannot_give_is_refused(year, message):
    with refused(message):
        metprep.read(SAMPLES / "small.akterm", year=year)


def test_a_part_of_a_year_is_said_to_be_one():
    with warns("only 24 of the 8760 hours"):
        metprep.read(SAMPLES / "small.akterm", year=2021)


@pytest.mark.parametrize("year", ["0021", "2521"])
def test_a_year_that_nanoseconds_cannot_hold_is_refused(year):
    series = series_of([3]).assign_coords(time=[np.datetime64(f"{year}-01-01", "s")])
    with refused(f"runs from {year}-01-01"):
        metprep.hourly_parameters(series, SITE)


@pytest.mark.parametrize("day", ["2021-07-02", "02.07.2021", "2.7.2021"])
def test_a_period_of_one_date_is_its_whole_day(day):
    times = np.arange("2021-07-01", "2021-07-04", dtype="M8[h]")
    assert Period(day, day).rows(times) == slice(24, 48)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "europe/berlin", "EUROPE/BERLIN"])
def test_a_zone_is_found_in_any_letter_case(zone):
    noon = np.array(["2021-07-01T12"], "M8[s]")
    assert to_utc(noon, zone, Origin("a.csv"))[0] == np.datetime64("2021-07-01T10")


def ranking_of(speed=3.0, direction=270.0, stability_class=3):
    """The ranking of 2021 and 2022. Each argument is one value, or one for each year and hour."""
    columns = (
        np.broadcast_to(x, (2, 365, 24)).ravel() for x in (speed, direction, stability_class)
    )
    return rank_years(admit_dataset(series_of(*columns, start="2021-01-01")))


@pytest.mark.parametrize(
    ("name", "by_year", "weight"),
    [("direction", [90, 270], 0.36), ("speed", [3, 5], 0.24), ("stability_class", [2, 4], 0.25)],
)
def test_method_a_weighs_each_distribution(name, by_year, weight):
    # Two bins with a mean of 4380 hours and a share of one half each give a chi-square of 4380.
    ranking = ranking_of(**{name: np.reshape(by_year, (2, 1, 1))})
    assert ranking.chi_square == pytest.approx([weight * 4380] * 2)


def test_method_a_weighs_the_directions_of_nights_with_up_to_2_m_per_second():
    speed, direction = np.full((2, 1, 24), 2.1), np.full((2, 1, 24), 180.0)
    speed[..., :6] = speed[..., 9:15] = 2
    direction[0, :, :6] = direction[1, :, 9:15] = 90
    direction[1, :, :6] = direction[0, :, 9:15] = 270
    assert ranking_of(speed, direction).chi_square == pytest.approx([0.15 * 6 * 365 / 2] * 2)


@pytest.mark.parametrize(("hour", "is_night"), [(17, False), (18, True), (6, True), (7, False)])
def test_the_night_of_method_a_has_the_stamps_from_18_to_6_utc(hour, is_night):
    speed, direction = np.full((2, 1, 24), 2.1), np.full((2, 1, 24), 180.0)
    speed[..., hour] = 2
    direction[0, :, hour] = direction[1, :, 12] = 90
    direction[1, :, hour] = direction[0, :, 12] = 270
    expected = 0.15 * 365 / 2 if is_night else 0
    assert ranking_of(speed, direction).chi_square == pytest.approx([expected] * 2)


def test_method_a_takes_the_smallest_chi_square_among_the_three_years_with_the_most_hits():
    scores = {"chi_square": np.array([9, 8, 7, 1]), "hits": np.array([4, 3, 2, 1])}
    years = [2021, 2022, 2023, 2024]
    assert Ranking(years, {}, direction_score=None, speed_score=None, **scores).by_method_a == 2023


def test_each_speed_step_of_ta_luft_includes_its_upper_limit():
    limits = np.array([1.3, 1.8, 2.3, 3.8, 5.4, 6.9, 8.4, 10.0])
    assert speed_step(limits).tolist() == [0, 1, 2, 3, 4, 5, 6, 7]
    assert speed_step(limits + 0.1).tolist() == [1, 2, 3, 4, 5, 6, 7, 8]


def test_method_b_weighs_the_direction_three_times_as_much_as_the_speed():
    scores = {"direction_score": np.array([100, 200]), "speed_score": np.array([300, 100])}
    assert Ranking([2021, 2022], {}, None, None, **scores).score.tolist() == [150, 175]
