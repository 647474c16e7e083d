"""The wind at the anemometer, the mixing of an hour, the substitute position and the slopes."""

import numpy as np
import pytest
from scipy import ndimage
from support import real
from terrain_support import LEVELS, REFERENCE, hill, inflow_of, mesh_of, stored_field, table

from metprep.flow import base_fields, mixing, position
from metprep.flow.base_fields import BaseFields, FieldKey, solve_base_fields
from metprep.flow.inflow import downwind_vector
from metprep.flow.mesh import continuity_flux, layer_winds_at, wind_at_centres
from metprep.flow.slopes import Emitter, assess_slopes

ACCEPTED = mesh_of(lambda x, y: 0.0, -600, -500, 100, (12, 10), LEVELS[:5])


@pytest.fixture(scope="module")
def accepted():
    """The lowest levels of the library on which AUSTAL ran."""
    classes = range(1, 7)
    base = BaseFields(
        [ACCEPTED],
        {c: inflow_of(c) for c in classes},
        dict.fromkeys(classes, (90, 180, 270, 360)),
        {},
    )
    with np.load(REFERENCE / "accepted" / "lowest-levels.npz") as library:
        for name, values in library.items():
            field = ACCEPTED.new_field()
            field[:2] = values.T
            base.add(FieldKey(int(name[0]), 10 * int(name[2:]), 0), field, 0)
    return base


def test_the_wind_at_the_anemometer_is_taldias():
    mesh = mesh_of(lambda x, y: 0.0, 0, 0, 100, (4, 3), np.array([0, 10, 30, 100, 300.0]))
    field = stored_field(REFERENCE / "sample-binary" / "w3027a00.dmna").T[1:]
    weights = mixing.austal_layer_weights(None, mesh.levels, np.array([10.0]))
    wind = weights @ layer_winds_at(mesh, field, (50, 50))
    assert wind.item() == pytest.approx(4.558 - 0.192j, abs=1e-3)


@pytest.mark.parametrize("height", [0.5, 3, 11.3, 1400])
def test_austals_interpolation_keeps_a_wind_that_grows_linearly(height):
    weights = mixing.austal_layer_weights(None, LEVELS, np.array([height]))
    assert (weights @ mesh_of(hill).layers).item() == pytest.approx(height)


def test_fields_and_factors_are_austals(accepted):
    rows = table("mixing-factors")
    winds = mixing.HourlyWinds(
        rows.speed.to_numpy() * downwind_vector(rows.direction),
        rows["class"].to_numpy(),
        np.full(72, 10.0),
    )
    mixture = mixing.mix_hours(accepted, (-450, -350), winds, mixing.austal_layer_weights)
    np.testing.assert_array_equal(mixture.directions, rows[["field1", "field2"]] % 100 * 10)
    np.testing.assert_allclose(mixture.factors, rows[["f1", "f2"]], atol=1e-5)  # five decimals


def test_with_fields_on_one_side_only_the_two_nearest_are_taken():
    chosen, factors = base_fields.weigh_neighbours(
        downwind_vector([10]), downwind_vector([[150, 40, 100]])
    )
    assert chosen.tolist() == [[1, 2]]
    assert (factors @ downwind_vector([40, 100])).item() == pytest.approx(
        complex(downwind_vector(10))
    )


def test_parallel_fields_get_no_finite_factors():
    assert np.isinf(
        base_fields.weigh_neighbours(downwind_vector([10]), np.array([[1 + 0j, -2 + 0j]]))[1]
    ).all()


def test_the_hours_above_the_flux_limit_are_found_exactly():
    mesh = mesh_of(lambda x, y: hill(x, y, 300))
    base = solve_base_fields([mesh], {3: inflow_of()}, "mass-consistent")
    wind = np.linspace(20, 120, 80) * downwind_vector(37 * np.arange(80))
    winds = mixing.HourlyWinds(wind, np.full(80, 3), np.full(80, 10.0))
    mixture = mixing.mix_hours(base, (-700, 500), winds, mixing.austal_layer_weights)
    expected = [
        np.abs(continuity_flux(mesh, mixture.field(base, h, 0))).max() > 50 for h in range(80)
    ]
    assert 10 < sum(expected) < 70
    assert mixing.exceeds_flux(base, mixture).tolist() == expected


@pytest.fixture(scope="module")
def accepted_quality(accepted):
    """The quality of each cell at 8 m, against the undisturbed wind that austaltools used."""
    return position.position_quality(
        (
            np.array([wind_at_centres(accepted[FieldKey(code, d, 0)])[2] for d in rows.direction]),
            (rows.u + 1j * rows.v).to_numpy(),
        )
        for code, rows in table("eap-reference-wind").groupby("class")
    )


def test_the_quality_of_each_cell_is_that_of_austaltools(accepted_quality):
    rows = table("eap")
    listed = accepted_quality[(rows.y + 500) // 100, (rows.x + 600) // 100]
    np.testing.assert_allclose(listed, rows.g, atol=2e-5)
    assert np.nansum(accepted_quality) == pytest.approx(20.352, abs=1e-3)


def test_the_substitute_position_is_that_of_austaltools(accepted_quality):
    assert position.best_position(ACCEPTED, accepted_quality, 8).position == (-250, -150)


@pytest.mark.parametrize("odd", [lambda wind: 0.2 * wind, np.conj], ids=["weak", "turning back"])
def test_a_cell_with_an_odd_wind_is_ruled_out(odd):
    flat = 2 * downwind_vector(range(30, 361, 30))
    wind = np.multiply.outer(flat, np.ones((8, 8)))
    wind[:, 3, 4] = odd(flat)
    quality = position.position_quality([(wind, flat)])
    np.testing.assert_allclose(quality[3:5, 3:5], [[1, np.nan], [1, 1]])


def test_the_largest_region_wins_over_the_best_cell():
    quality = np.full((10, 12), np.nan)
    quality[3, 3], quality[4, 4:7] = 0.99, (0.5, 0.6, 0.5)
    assert position.best_position(ACCEPTED, quality, 8).position == (-50, -50)


@pytest.mark.parametrize("share", [0.3, 0.59, 0.9])
def test_regions_are_those_that_scipy_finds(share):
    cells = np.random.default_rng(1).random((70, 90)) < share
    (theirs, count), ours = ndimage.label(cells), position.label_regions(cells)
    pairs = np.unique([ours.ravel(), theirs.ravel()], axis=1)
    assert np.unique(ours).size == pairs.shape[1] == count + 1


def test_a_layer_without_enough_wind_is_passed_over():
    base = solve_base_fields([mesh_of(lambda x, y: 0.0)], {1: inflow_of(1, 0.7)}, "mass-consistent")
    assert position.find_substitute(base, 1).height == 8


@pytest.mark.parametrize(
    ("slope", "stack", "counts", "shares"),
    [
        (0.04, 10, False, (0, 0)),
        (0.05, 10, False, (0, 0)),
        (0.1, 114, True, (1, 0)),
        (0.1, 115, False, (1, 0)),
        (0.21, 10, True, (1, 1)),
    ],
)
def test_terrain_counts_if_it_is_both_steep_and_high(slope, stack, counts, shares):
    found = assess_slopes([mesh_of(lambda x, y: slope * x)], [Emitter(0, 0, stack)])
    assert (found.counts, found.share_gentle, found.share_steep) == (counts, *shares)


def test_the_source_for_which_terrain_matters_most_decides():
    found = assess_slopes(
        [mesh_of(lambda x, y: 0.1 * x)], [Emitter(0, 0, 150), Emitter(700, 0, 160)]
    )
    assert (found.source.x, found.height_difference, found.counts) == (700, 150, True)


def test_nested_grids_count_each_area_once():
    def ramp(x, y):
        return 0.1 * np.maximum(x, 0)

    meshes = [mesh_of(ramp), mesh_of(ramp, -200, -200, 50, (12, 8))]
    assert assess_slopes(meshes, []).share_gentle == 0.5


@pytest.mark.parametrize(("name", "shares"), [("bayreuth", (0.59, 0.05)), ("jena", (0.73, 0.27))])
def test_the_shares_of_real_slopes(name, shares):
    ground = np.loadtxt(real(f"terrain/germany/{name}.grid"), skiprows=6)
    found = assess_slopes([mesh_of(lambda x, y: ground, cell=50, size=(162, 162))], [])
    assert (found.share_gentle, found.share_steep) == pytest.approx(shares, abs=0.01)
