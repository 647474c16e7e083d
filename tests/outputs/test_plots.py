"""The single figures, from Python and from the command line."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from support import EXAMPLE, SITE, cli, refused, series_of

import metprep
from metprep import plot, validation


@pytest.mark.parametrize(
    ("options", "name", "start"),
    [
        ("--stability-class III/1 --highest-speed 6", "a.png", b"\x89PNG"),
        ("--kind profile --time '2021-07-01 12:00'", "a.svg", b"<?xml"),
        ("--kind hodograph --time 2021-07-01T02:00+02:00 --language de", "a.pdf", b"%PDF"),
        ("--kind section --variable tl_w --start 2021-07-01 --end 2021-07-02", "a.png", b"\x89PNG"),
    ],
)
def test_the_command_draws_each_kind_in_the_format_of_its_suffix(options, name, start):
    assert cli(f"plot {{}} --z0 0.2 {options} -o {name}", EXAMPLE).exit_code == 0
    assert Path(name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--kind profile", "--time"),
        ("--kind profile --time 2021-07-01", "whole day"),
        ("--start 2030-01-01", "no hour from"),
        ("--start 1.7.", "is no time"),
    ],
)
def test_the_command_refuses_a_time_that_does_not_fit_the_figure(options, message):
    result = cli(f"plot {{}} --z0 0.2 {options} -o a.png", EXAMPLE)
    assert result.exit_code == 1
    assert message in result.stderr


@pytest.mark.parametrize("conditioned", [False, True])
def test_calms_are_stated_and_never_drawn_as_north(conditioned):
    series = series_of([0, 0, 0, 5], [0, 0, 0, 90])
    figure = Figure()
    ax = plot.rose(
        metprep.profiles(series, SITE) if conditioned else series, ax=figure.add_subplot()
    )
    assert figure.axes == [ax]
    assert "calm 75.0 %" in ax.get_xlabel()
    (cell,) = [bars.get_path().vertices for bars in ax.patches if len(bars.get_path())]
    assert_allclose([np.degrees(cell[:4, 0].mean()), cell[:4, 1].max()], [90, 25])


def test_both_solutions_pass_through_the_anemometer(fields):
    hour = fields.isel(time=12)
    ax = plot.profile(hour, ax=Figure().add_subplot())
    numerical, two_layer = (line.get_data() for line in ax.lines[:2])
    for speed, height in (numerical, two_layer):
        assert_allclose(np.interp(13.1, height, speed), hour["anemometer_speed"], rtol=1e-3)
    assert numerical[0][-1] != two_layer[0][-1]


def test_a_profile_of_several_hours_is_refused(fields):
    with refused("one hour"):
        plot.profile(fields)


def section_of(fields, variable="u"):
    """The drawn values by height and time, and the label of their colour bar."""
    ax = plot.section(fields, variable, ax=Figure().add_subplot())
    return ax.collections[0].get_array(), ax.figure.axes[1].get_ylabel()


@pytest.mark.parametrize(
    "change",
    [
        lambda fields: fields[["u"]],
        lambda fields: fields.transpose("height", "time", ...),
        lambda fields: fields.isel(height=slice(None, None, -1)),
    ],
    ids=["without the mixing height", "transposed", "from the top down"],
)
def test_a_section_of_rearranged_fields_is_the_same(fields, change):
    assert_allclose(section_of(change(fields))[0], fields["u"].T)


def test_a_section_leaves_the_hours_white_that_were_cut_out(fields):
    drawn, _ = section_of(fields.isel(time=[0, 1, 4]))
    assert drawn.mask[-1].tolist() == [False, False, True, True, False]


@pytest.mark.parametrize(
    ("name", "label"), [("k_w", "Diffusivity Kw (m²/s)"), ("k_mine", "k_mine"), ("own", "own")]
)
def test_a_section_labels_a_users_own_variable_by_its_name(fields, name, label):
    assert section_of(fields.assign({name: fields["u"]}), name)[1] == label


@pytest.mark.parametrize("hours", [0, slice(0)])
def test_a_section_without_a_time_axis_is_refused(fields, hours):
    with refused("needs values over time and height"):
        plot.section(fields.isel(time=hours))


def test_without_axes_a_new_figure_is_made(fields):
    hour = metprep.profile(
        metprep.Site(0.2, anemometer_height=10), friction_velocity=0.3, obukhov_length=np.inf
    )
    axes = [plot.hodograph(hour), plot.section(fields, "wind_from_direction"), plot.rose(fields)]
    assert [ax.figure.number for ax in axes] == pyplot.get_fignums()


@pytest.fixture(scope="module")
def mast():
    """Two days, and measurements that are the numerical model with a known error."""
    series = metprep.read(EXAMPLE).sel(time=slice("2021-07-01", "2021-07-02"))
    truth = metprep.profiles(series, SITE, [200, 40], wind="numerical", spread=False)
    observed = xr.Dataset(
        {
            "wind_speed": truth["wind_speed"] - 0.5,
            "wind_from_direction": (truth["wind_from_direction"] + 3) % 360,
        }
    )
    observed["wind_speed"][0, 0] = np.nan
    return series, observed


@pytest.fixture(scope="module")
def errors(mast):
    return validation.compare(*mast, SITE, lowest_speed=0.7)


def test_a_comparison_finds_the_known_error(errors):
    found = errors.sel(model="numerical", stability="all").to_dataarray()[1:].T
    assert_allclose(found, [[0.5, 0.5, -3, 3]] * 2, atol=1e-6)


def test_the_hours_of_the_classes_add_up_to_all_hours(errors):
    hours = errors["hours"].sel(model="log-law")
    assert (hours[1:].sum("stability") == hours[0]).all()


def test_a_missing_measurement_costs_only_its_own_height_an_hour(errors):
    lower, upper = errors["hours"].sel(model="log-law", stability="all")
    assert lower == upper - 1


def test_the_log_law_misses_the_turning_of_very_stable_air(errors):
    assert (errors["direction_mae"].sel(model="log-law", stability="I") > 10).all()


def test_the_figure_of_the_errors_has_a_line_for_each_model(errors):
    ax = plot.comparison(errors, "direction_mae", stability="I", ax=Figure().add_subplot())
    assert [text.get_text() for text in ax.get_legend().texts] == list(errors["model"].values)


def test_measurements_of_other_days_are_refused(mast):
    series, observed = mast
    later = observed.assign_coords(time=observed["time"] + np.timedelta64(9, "D"))
    with refused("no usable hour in common"):
        validation.compare(series, later, SITE)
