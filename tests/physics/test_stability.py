"""Classes, Obukhov length, mixing height, roughness and turbulence, on arrays."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import refused

from metprep import stability, turbulence, wind
from metprep.core.rules import CLASS_NAMES, ROUGHNESS_CLASSES, RULES
from metprep.stability.cloud_scheme import is_cirrus, standard_speed_factor
from metprep.stability.sun import sine_of_elevation, sunrise_and_day_length, zone_offset

LINDENBERG = (52.2083, 14.1178)
YEAR = np.arange("2010-01-01T00", "2011-01-01T00", dtype="M8[h]")


def test_roughness_goes_to_the_nearest_class_and_a_tie_goes_up():
    given = [0.001, 0.015, 0.035, 0.075, 0.149, 0.15, 0.35, 0.75, 1.25, 1.75, 2.01, 9]
    expected = [0.01, 0.02, 0.05, 0.1, 0.1, 0.2, 0.5, 1, 1.5, 2, 2, 2]
    assert_array_equal(stability.roughness_class(given), expected)


# A row per class from I to V, a column per roughness class from 0.01 m to 2 m.
TABLES = {
    "ta-luft-2021": """
          5   7   9  13   17   28   44   60   77
         25  31  44  59   81  133  207  280  358
        350 450 630 840 1160 1890 2950 4000 5110
        -37 -47 -66 -88 -122 -199 -310 -420 -536
        -15 -19 -27 -36  -49  -80 -125 -170 -217
         -6  -8 -11 -15  -20  -33  -52  -70  -89""",
    "ta-luft-2002": """
            7     9    13    17    24    40    65    90   118
           25    31    44    60    83   139   223   310   406
        99999 99999 99999 99999 99999 99999 99999 99999 99999
          -25   -32   -45   -60   -81  -130  -196  -260  -326
          -10   -13   -19   -25   -34   -55   -83  -110  -137
           -4    -5    -7   -10   -14   -22   -34   -45   -56""",
}


@pytest.mark.parametrize("rules", RULES)
def test_classes_give_the_tables_lengths_and_back(rules):
    codes, table = np.c_[1:7], np.loadtxt(TABLES[rules].splitlines()[1:])
    roughnesses = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 1.5, 2]
    assert_array_equal(stability.obukhov_length(codes, roughnesses, rules), table)
    assert (stability.stability_class(table, roughnesses, rules) == codes).all()


def test_between_classes_the_inverse_length_is_linear_in_log_z0():
    assert_allclose(stability.obukhov_length(1, np.sqrt(0.2 * 0.5)), 2 / (1 / 17 + 1 / 28))


def test_beyond_the_roughness_classes_the_length_is_constant():
    assert_array_equal(stability.obukhov_length(1, [0.001, 5]), [5, 77])


def test_infinite_lengths_are_neutral_and_the_shortest_are_the_outer_classes():
    assert_array_equal(
        stability.stability_class([np.inf, -np.inf, 1, -1, np.nan], 0.2), [3, 3, 1, 6, np.nan]
    )


@pytest.mark.parametrize(
    ("code", "message"),
    [(7, "class 7 is not"), (0, "class 0 is not"), (1.5, "class 1.5 is not"), ("IV", "IV is 5")],
)
def test_what_is_no_class_is_refused(code, message):
    with refused(message):
        stability.obukhov_length(code, 0.2)


def test_the_mixing_height_of_2021_has_a_floor_and_a_cap_that_goes_with_f():
    lengths = [17, np.inf, -122, -49]
    friction_velocities = [0.001, 2, 0.3, 0.3]
    assert_allclose(
        stability.mixing_height(friction_velocities, lengths, 0.2, -8e-5), [20, 1100, 1100, 1400]
    )


def test_the_mixing_height_of_2002_has_no_floor_and_a_fixed_cap():
    friction_velocities = [0.001, 2, 0.3, 0.3]
    old = stability.mixing_height(
        friction_velocities, [17, np.inf, -81, -34], 0.2, 8e-5, "ta-luft-2002"
    )
    assert_allclose(old, [3, 800, 800, 1100])


def test_effective_heights_equal_the_header_of_a_real_file():
    heights = stability.effective_anemometer_height(ROUGHNESS_CLASSES, 10, 0.04)
    assert_array_equal(np.round(10 * heights), [65, 81, 107, 134, 168, 233, 304, 359, 406])


def test_an_effective_height_is_at_least_4_m():
    assert stability.effective_anemometer_height(0.01, 10, 1.0) == 4


def test_a_sensor_among_the_roughness_elements_is_refused():
    with refused("not above the roughness elements"):
        stability.effective_anemometer_height(0.1, 10, 2)


def test_the_length_from_a_heat_flux_is_that_worked_by_hand():
    # rho cp T = 101325 / 287.05 * 1005 = 354752 J/m3
    lengths = stability.obukhov_length_from_fluxes(0.3, [100, -20, 0])
    assert_allclose(lengths, [-24.41, 122.05, np.inf], rtol=1e-3)


def test_latent_heat_counts_for_seven_percent():
    assert_allclose(stability.obukhov_length_from_fluxes(0.3, 0, 100), -24.41 / 0.07066, rtol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pressure": 1013}, "give it in Pa"),
        ({"temperature": 15}, "give it in K"),
        ({"friction_velocity": -0.3}, "zero or more, not -0.3"),
    ],
)
def test_fluxes_in_another_unit_or_sign_are_refused(arguments, message):
    with refused(message):
        stability.obukhov_length_from_fluxes(
            **{"friction_velocity": 0.3, "heat_flux": 100} | arguments
        )


def test_diffusivity_and_dissipation_follow_from_their_definitions():
    found = turbulence.solve(
        20, z0=0.1, friction_velocity=0.4, obukhov_length=100, mixing_height=300
    )
    assert_allclose(found.dissipation, 0.4**3 / (0.4 * 19.4) * (1 + 4 * 0.194))
    assert_allclose(found[6:9], np.square(found[:3]) * found[3:6])


@pytest.mark.parametrize(
    ("utc", "speed", "cover", "expected"),
    [
        ("07-01T12", 2.0, 2, "V"),
        ("07-01T12", 5.0, 4, "IV"),
        ("07-01T09", 2.3, 7, "IV"),
        ("07-01T09", 2.4, 7, "III/2"),
        ("05-15T10", 3.0, 6, "IV"),
        ("01-15T11", 1.0, 0, "III/2"),
        ("01-15T01", 2.3, 6, "I"),
        ("01-15T01", 2.4, 7, "III/1"),
        ("01-15T15", 1.0, 0, "I"),
        ("01-15T15", 1.2, 6, "I"),
        ("01-15T15", 1.3, 0, "II"),
        ("01-15T15", 1.2, 7, "II"),
        ("04-15T05", 1.3, 0, "I"),
        ("04-15T06", 1.2, 0, "I"),
        ("04-15T06", 1.3, 0, "II"),
        ("04-15T06", 3.0, 6, "III/1"),
        ("04-15T17", 2.0, 6, "III/1"),
        ("04-15T18", 2.0, 6, "II"),
        ("07-01T12", 2.0, np.nan, "III/2"),
        ("04-15T06", 2.0, np.nan, "II"),
    ],
)
def test_klug_manier_gives_the_class_worked_by_hand(utc, speed, cover, expected):
    code = stability.klug_manier(f"2010-{utc}", speed, cover, *LINDENBERG)
    assert CLASS_NAMES[int(code) - 1] == expected


def test_sunrise_and_sunset_at_lindenberg_are_the_check_values():
    sunrise, length = sunrise_and_day_length([15, 105, 182], *LINDENBERG)
    assert_allclose(sunrise, [8.205, 5.206, 3.892], atol=6e-4)
    assert_allclose(sunrise + length, [16.217, 18.909, 20.345], atol=6e-4)


def test_the_sun_is_on_the_horizon_at_the_check_values_of_sunrise_and_sunset():
    # 8.205 h and 16.217 h CET on 15 January, when the sun is nine minutes behind the clock
    utc = np.array(["2010-01-15T07:12:18", "2010-01-15T15:13:01"], "M8[s]")
    assert_allclose(sine_of_elevation(utc, *LINDENBERG), 0, atol=2e-4)


@pytest.mark.parametrize(
    ("latitude", "longitude", "offset"),
    [(44, 2, 1), (58, 24, 1), (43.9, 2, 0), (44, 1.9, 0), (58.1, 24, 2), (58, 24.1, 2)],
)
def test_cet_holds_from_44_to_58_north_and_from_2_to_24_east(latitude, longitude, offset):
    assert zone_offset(latitude, longitude) == offset


def test_a_rough_stations_speed_is_raised_to_standard_conditions():
    assert_allclose(standard_speed_factor(10.4, 0.487), 1.2761, atol=5e-5)


def test_cirrus_is_told_by_its_type_or_else_by_its_base():
    cirrus = is_cirrus(
        [0, 2, 3, np.nan, np.nan, np.nan, np.nan],
        [0, 0, 9000, 5400, 5399, 5100, np.nan],
        [0] * 5 + [601, 0],
    )
    assert cirrus.tolist() == [True, True, False, True, False, True, False]


def test_cirrus_counts_three_eighths_less():
    classes = stability.klug_manier("2010-01-15T01", 2, 8, *LINDENBERG, cloud_type=[6, 0])
    assert classes.tolist() == [2, 1]


def test_cirrus_counts_neither_more_nor_less_than_three_eighths_less():
    # By day, 4 m/s is class IV up to two eighths, and III/2 from three on.
    classes = stability.klug_manier("2010-04-15T11", 4, [5, 6], *LINDENBERG, cloud_type=0)
    assert classes.tolist() == [5, 4]


@pytest.mark.parametrize("unknown", ["time", "latitude", "longitude", "sensor_height"])
def test_an_unknown_time_or_place_gets_no_class(unknown):
    known = {"time": "2010-01-15T01", "latitude": 52, "longitude": 14, "sensor_height": 10}
    known[unknown] = [known[unknown], "NaT" if unknown == "time" else np.nan]
    assert_array_equal(stability.klug_manier(speed=1, cloud_cover=0, **known), [1, np.nan])


@pytest.mark.parametrize("time", [12, [1.0, 12.0], "1.6.2021"])
def test_what_is_no_time_stamp_is_refused(time):
    with refused("is not a date with a time"):
        stability.klug_manier(time, 2, 2, *LINDENBERG)


def test_a_latitude_beyond_the_pole_is_refused():
    with refused("between -90 and 90"):
        stability.klug_manier("2010-01-15T01", 1, 0, 114, 52)


def test_an_unknown_roughness_gives_no_mixing_height():
    assert_array_equal(stability.mixing_height(0.3, -20, [0.2, np.nan]), [1100, np.nan])


def test_masked_values_count_as_missing():
    def masked(value):
        return np.ma.masked_array([value, value], [False, True])

    assert_array_equal(stability.obukhov_length(masked(1), 0.2), [17, np.nan])
    assert_array_equal(stability.klug_manier("2010-01-15T01", masked(1), 0, 52, 14), [1, np.nan])
    found = wind.solve(10, z0=0.1, speed=masked(3.0), anemometer_height=10)
    assert_allclose(found.wind_speed, [3, np.nan])


def test_missing_wind_gets_no_class():
    assert np.isnan(stability.klug_manier(YEAR, np.nan, 4, *LINDENBERG)).all()


@pytest.mark.parametrize(
    "place", [(-33.9, 151.2), (-77.8, 166.7), (78.2, 15.6), (66, -150), (0, 0), (90, 0)]
)
def test_any_place_has_classes_that_fit_its_sun(place):
    classes = stability.klug_manier(YEAR, 1.0, 0, *place)
    assert np.isin(classes, range(1, 7)).all()
    month = YEAR.astype("M8[M]").astype(int) % 12 + 1
    summer, winter = (month == 6, month == 12) if place[0] >= 0 else (month == 12, month == 6)
    assert classes[summer].max() == 6
    assert classes[winter].max() <= 4
    if abs(place[0]) > 75:
        assert classes[summer].min() >= 5  # polar day
        assert classes[winter].max() == 1  # polar night


@pytest.mark.parametrize(
    ("elevation", "lowest_base"),
    [(600, 5400), (601, 5100), (1200, 5100), (2100, 4800), (2101, 4200)],
)
def test_cirrus_begins_lower_above_a_higher_station(elevation, lowest_base):
    assert is_cirrus(np.nan, [lowest_base - 1, lowest_base], elevation).tolist() == [False, True]


def classes_at(day, hours_in_cet, speed, eighths):
    times = np.datetime64(day, "h") + np.array(hours_in_cet) - 1
    codes = stability.klug_manier(times, speed, eighths, *LINDENBERG)
    return " ".join(CLASS_NAMES[int(code) - 1] for code in codes)


@pytest.mark.parametrize(
    ("speed", "eighths", "classes"),
    [
        (1, 0, "I II II II I"),
        (2, 6, "II II III/1 III/1 II"),
        (3, 0, "II III/1 III/1 II II"),
        (3, 6, "III/1 III/1 III/1 III/1 II"),
        (4, 0, "III/1 III/2 III/2 III/1 III/1"),
        (4, 4, "III/1 III/1 III/2 III/2 III/1"),
        (5, 4, "III/1 III/1 III/1 III/1 III/1"),
    ],
)
def test_the_five_hours_of_twilight_have_the_classes_of_rule_c(speed, eighths, classes):
    # On this day the sun rises at 05:12 and sets at 18:55 CET.
    assert classes_at("2010-04-15", [7, 8, 17, 18, 19], speed, eighths) == classes


@pytest.mark.parametrize(
    ("day", "classes"),
    [
        ("2010-05-15", "III/1 III/1 III/2 III/2 III/2 III/2 III/2 III/1 III/1"),
        ("2010-07-01", "III/1 III/2 III/2 IV IV IV IV III/2 III/1"),
    ],
)
def test_summer_raises_the_class_between_fixed_hours(day, classes):
    assert classes_at(day, range(9, 18), speed=5, eighths=4) == classes


@pytest.mark.parametrize(
    ("speeds", "classes"),
    [
        ([1.0, 2.3], "I II II III/2 III/2 III/1 III/1 I"),
        ([2.4, 3.3], "II III/1 III/1 III/2 III/2 III/1 III/1 II"),
        ([3.4, 5.0], "III/1 III/1 III/1 III/1 III/1 III/1 III/1 III/1"),
    ],
)
def test_without_cloud_the_class_goes_by_speed_and_time_of_day(speeds, classes):
    for speed in speeds:
        assert classes_at("2010-04-15", [6, 7, 8, 9, 16, 17, 18, 19], speed, np.nan) == classes


def classes_by_cloud(time_in_cet, speed):
    """The classes under 0 to 8 eighths."""
    day, hour = time_in_cet.split()
    return classes_at(day, [int(hour)], speed, eighths=np.arange(9)).split()


@pytest.mark.parametrize(
    ("speeds", "night", "day"),
    [
        ([0.0, 1.2], "I II", "IV IV IV"),
        ([1.3, 2.3], "I II", "IV IV III/2"),
        ([2.4, 3.3], "II III/1", "IV IV III/2"),
        ([3.4, 4.3], "III/1 III/1", "IV III/2 III/2"),
        ([4.4, 20.0], "III/1 III/1", "III/2 III/1 III/1"),
    ],
)
def test_in_april_night_and_day_have_the_classes_of_the_base_table(speeds, night, day):
    # The night's columns are for 0-6 and 7-8 eighths, and the day's for 0-2, 3-5 and 6-8.
    for speed in speeds:
        assert_array_equal(
            classes_by_cloud("2010-04-15 2", speed), np.repeat(night.split(), [7, 2])
        )
        assert_array_equal(classes_by_cloud("2010-04-15 12", speed), np.repeat(day.split(), 3))


@pytest.mark.parametrize(
    ("day", "speed", "classes"),
    [
        ("2010-05-15", 5, "IV IV IV III/2 III/2 III/2 III/2 III/1 III/1"),
        ("2010-07-01", 5, "V V V IV IV IV III/2 III/1 III/1"),
        ("2010-07-01", 2, "V V V V V V IV IV III/2"),
    ],
)
def test_summer_raises_the_class_only_up_to_a_limit_of_the_cloud(day, speed, classes):
    assert classes_by_cloud(f"{day} 13", speed) == classes.split()


@pytest.mark.parametrize(
    ("speed", "eighths", "classes"),
    [
        (5, 4, "III/1 III/1 III/1 III/1 III/2 IV IV IV III/2 III/1 III/1 III/1"),
        (1, 0, "III/2 III/2 IV IV V V V V V IV IV III/2"),
    ],
)
def test_the_rules_a_b_and_d_hold_in_their_own_months(speed, eighths, classes):
    noons = [classes_at(f"2010-{month:02}-15", [12], speed, eighths) for month in range(1, 13)]
    assert noons == classes.split()
