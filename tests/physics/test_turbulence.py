"""The turbulence schemes of 2017 and with meander."""

import runpy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import DATA, ROOT, SITE, cli, quiet, real, refused, series_of
from terrain_support import akterm

import metprep
from metprep import turbulence
from metprep.wind.models import WIND_MODELS

RECONSTRUCTED, MEANDER = "vdi-2017-reconstructed", "with-meander"
NIGHT = {"z0": 0.2, "friction_velocity": 0.2, "obukhov_length": 83, "mixing_height": 120}


@pytest.fixture(scope="module")
def scoring():
    return runpy.run_path(ROOT / "benchmarks" / "score_turbulence.py")


@pytest.mark.parametrize(
    ("table", "scheme"), [("vdi-2017", RECONSTRUCTED), ("2017-meander", MEANDER)]
)
def test_a_scheme_equals_every_row_of_its_reference_table(table, scheme):
    rows = pd.read_csv(DATA / "turbulence" / f"{table}.csv")
    assert len(rows) > 40
    for _, case in rows.groupby(["roughness_length", "friction_velocity", "obukhov_length"]):
        first = case.iloc[0]
        site = metprep.Site(
            first.roughness_length, first.displacement_height, 20, coriolis=first.coriolis_parameter
        )
        given = first[["friction_velocity", "obukhov_length", "mixing_height"]].to_dict()
        hour = metprep.profile(site, case.height, turbulence=scheme, **given)
        for name in rows.columns[rows.columns.get_loc("wind_speed") :]:
            assert_allclose(hour[name], case[name], rtol=1e-5, err_msg=name)


@pytest.mark.parametrize("wind", [*WIND_MODELS, "best-estimate"])
@quiet
def test_meander_goes_with_every_wind_model_and_leaves_invalid_hours_nan(wind):
    series = series_of([1.5, *[np.nan] * 3, 6], stability_class=[1, 3, 3, 3, 6])
    site = metprep.Site(z0=0.2, latitude=52, longitude=5)
    steady, wandering = (
        metprep.profiles(series, site, [0, 10, 1500], wind=wind, turbulence=scheme)
        for scheme in (RECONSTRUCTED, MEANDER)
    )
    added = np.sqrt(wandering["sigma_v"] ** 2 - steady["sigma_v"] ** 2).values
    assert np.isnan(added[1:4]).all()
    assert np.isnan(wandering["sigma_w"][1:4]).all()
    assert (added[[0, 4], 0] < added[[0, 4], 1]).all()
    assert_allclose(added[[0, 4], 2], 0.45, rtol=0.12)


def test_without_a_geostrophic_wind_the_meander_is_full_from_the_mixing_height_on():
    options = {"speed": 2, "obukhov_length": 83, "mixing_height": 100, "wind": "ta-luft-2002"}
    site = metprep.Site(z0=0.2, d0=0, anemometer_height=10)
    steady, wandering = (
        metprep.profile(site, [50, 100], turbulence=scheme, **options)
        for scheme in (RECONSTRUCTED, MEANDER)
    )
    added = np.sqrt(wandering["sigma_u"] ** 2 - steady["sigma_u"] ** 2)
    assert_allclose(added, 0.45 * steady["wind_speed"] / steady["wind_speed"][1])


def test_no_time_scale_is_longer_than_1200_s():
    # Unlimited, T_Lv = 0.009 h_m (U/u*) / sigma_v = 0.009 * 800 * 100 / 0.193 = 3700 s.
    hour = {"z0": 0.2, "friction_velocity": 0.1, "obukhov_length": np.inf, "mixing_height": 800}
    assert turbulence.solve(100, turbulence=RECONSTRUCTED, wind_speed=10, **hour).tl_v == 1200


def test_no_time_scale_is_shorter_than_z0_over_the_friction_velocity():
    # Unlimited, T_Lw = 2 sigma_w^2 / (5.7 dissipation) = 2 * 0.0157 / (5.7 * 0.0102) = 0.54 s.
    hour = {"z0": 2, "friction_velocity": 0.1, "obukhov_length": 1, "mixing_height": 100}
    assert turbulence.solve(24, **hour).tl_w == pytest.approx(20)


def test_a_scheme_names_the_speeds_that_it_lacks():
    with refused("with-meander needs geostrophic_speed"):
        turbulence.solve(10, **NIGHT, turbulence=MEANDER, wind_speed=2)


def test_speeds_of_another_shape_than_the_heights_are_refused():
    with refused("do not fit together"):
        turbulence.solve([10, 20, 30], **NIGHT, turbulence=RECONSTRUCTED, wind_speed=[2, 3])


@pytest.mark.parametrize("scheme", [RECONSTRUCTED, MEANDER])
def test_the_command_line_offers_the_scheme(scheme):
    assert cli(f"profiles {akterm()} --z0 0.2 --turbulence {scheme} -o a.nc").exit_code == 0
    written = metprep.read("a.nc")
    expected = metprep.profiles(metprep.read("met.akterm"), SITE, turbulence=scheme)
    assert written.attrs["turbulence"] == scheme
    assert_allclose(written["tl_v"], expected["tl_v"], rtol=1e-6)


def test_the_particle_model_of_the_scores_gives_taylors_plume(scoring):
    hour = metprep.profile(metprep.Site(0.2, anemometer_height=10), speed=5, stability_class=3)
    for name, value in {"wind_speed": 5, "sigma_v": 0.5, "tl_v": 40, "tl_w": 10}.items():
        hour[name][:] = value
    integral, width = scoring["follow"]([hour], np.full(500, 100.0), [2000, 4000], (0, 800))
    ages = np.array([2000, 4000]) / 5 / 40
    assert_allclose(integral, 1 / (5 * 800), rtol=0.06)
    assert_allclose(width[0], 0.5 * 40 * np.sqrt(2 * (ages - 1 + np.exp(-ages))), rtol=0.01)


@quiet
def test_the_reconstruction_has_the_plume_widths_of_austal_3(scoring):
    ratios = scoring["widths_over_austal_3"](RECONSTRUCTED, particles=3000)
    from_the_ground, others = ratios.pop("neutral-0m"), np.array(list(ratios.values()))
    assert 0.95 <= from_the_ground.min() <= from_the_ground.max() <= 1.3
    assert 0.95 <= others.min() <= others.max() <= 1.15


@quiet
def test_the_reconstruction_is_within_a_factor_of_two_at_prairie_grass(scoring):
    maxima, integrals = scoring["prairie_grass"](
        real("turbulence/prairie-grass.csv"), RECONSTRUCTED, particles=600
    )
    assert maxima >= 0.77
    assert integrals >= 0.85


@quiet
def test_meander_has_the_lateral_fluctuations_of_cabauw(scoring):
    _, rmse = scoring["error_of_sigma_v"](real("turbulence/cabauw.csv"), MEANDER)
    assert rmse <= 0.28
