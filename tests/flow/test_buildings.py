"""The model of the wind around buildings, against TALdia 2.6.5 and against its own equations."""

import warnings
from functools import cache

import numpy as np
import pytest
from support import DATA, refused
from terrain_support import inflow_of, mesh_of, read_project

import metprep
from metprep.austal.project_flow import run_over_terrain, solve_flow
from metprep.flow.base_fields import FieldKey, solve_base_fields
from metprep.flow.buildings import checks
from metprep.flow.buildings.fields import BuildingFields
from metprep.flow.buildings.plant import Building, EmissionSource, Plant, Solids, solids_of
from metprep.flow.mesh import FLUX, U, V
from metprep.formats.options import ReadOptions
from metprep.formats.reading import read_records
from metprep.pipeline import Model

LEVELS = np.array([0, 3, 6, 9, 12, 15, 18, 25, 40, 65.0])
# Per cent: the wind's RMS error, that of sigma and K, and that of their sums.
TOLERANCES = {"cube": (0.05, 2, 0.5), "hill": (1, 6, 2)}
USUAL_TOLERANCES = (1, 10, 2)
FIELDS = [
    ("cube", "3027"), ("hall", "3023"), ("hall", "3032"), ("courtyard", "2021"),
    ("courtyard", "2030"), ("nested", "1023"), ("nested", "6032"), ("hill", "2020"),
    ("hill", "3029"),
]  # fmt: skip


@cache
def solved(case):
    """The study of a reference case, and TALdia's results."""
    folder = DATA / "buildings" / case
    with warnings.catch_warnings(action="ignore", category=metprep.MetprepWarning):
        project = read_project(folder / "austal2000.txt")
        records = read_records([folder / "met.akterm"], ReadOptions())
        hours = run_over_terrain(project, records, metprep.Site(), Model()).hours
        study = solve_flow(project, hours, project.flow, None)
    with np.load(folder / "taldia.npz") as taldia:
        return study, dict(taldia)


def mesh_index(grid):
    return max(int(grid[0]) - 1, 0)


def wind_errors(case, name):
    """Of u, v and w on the stored faces, in per cent of the anemometer's speed."""
    study, taldia = solved(case)
    key = FieldKey(int(name[0]), 10 * int(name[2:]), len(study.base.meshes) - 1)
    field = study.base[key][:, : len(taldia[f"w_{name}"])]
    ours = field[U, 1:, 1:], field[V, 1:, :, 1:], field[FLUX, :, 1:, 1:]
    speed = study.base.inflows[key.stability_class].speed
    return [
        100 * (values - taldia[f"{component}_{name}"] / 1000) / speed
        for component, values in zip("uvw", ours, strict=True)
    ]


def box(x, y, length, width, height, angle=0):
    return Building(x, y, length, width, height, angle, np.hypot(length, width) / 2)


def flat_mesh(size=(30, 24), levels=LEVELS):
    return mesh_of(lambda x, y: 0, -60, -48, 4, size, levels)


def fields_among(*buildings, size=(30, 24), codes=(3,)):
    mesh = flat_mesh(size)
    undisturbed = solve_base_fields([mesh], {c: inflow_of(c) for c in codes}, "mass-consistent")
    return BuildingFields(undisturbed, [mesh], {0: solids_of(buildings, mesh)}, {})


@pytest.mark.parametrize("case", dict(FIELDS))
def test_solid_cells_and_levels_are_exactly_taldias(case):
    study, taldia = solved(case)
    grids = [name[-2:] for name in taldia if name.startswith("solid_layers")]
    assert len(grids) == len(study.domain.solids)
    for grid in grids:
        solids = study.domain.solids[mesh_index(grid)]
        assert np.array_equal(solids.layers, taldia[f"solid_layers_{grid}"])
        assert np.array_equal(solids.mesh.levels, taldia[f"levels_{grid}"])


@pytest.mark.parametrize(("case", "name"), FIELDS)
def test_the_wind_is_taldias(case, name):
    largest = max(np.sqrt(np.mean(errors**2)) for errors in wind_errors(case, name))
    assert largest <= TOLERANCES.get(case, USUAL_TOLERANCES)[0]


def test_around_the_cube_every_face_has_taldias_wind():
    assert max(np.abs(errors).max() for errors in wind_errors("cube", "3027")) <= 0.2


@pytest.mark.parametrize(("case", "name"), FIELDS)
def test_the_added_turbulence_is_taldias_on_the_same_grids(case, name):
    study, taldia = solved(case)
    _, of_norm, of_sum = TOLERANCES.get(case, USUAL_TOLERANCES)
    grids = [key[-2:] for key in taldia if key.startswith(f"sigma_{name}")]
    assert sorted(map(mesh_index, grids)) == study.base.turbulent_meshes
    for grid in grids:
        ours = study.base.turbulence(FieldKey(int(name[0]), 10 * int(name[2:]), mesh_index(grid)))
        for values, quantity in zip(ours, ("sigma", "k"), strict=True):
            theirs = taldia[f"{quantity}_{name}_{grid}"] / 1000
            apart = np.linalg.norm(values[: len(theirs)] - theirs) / np.linalg.norm(theirs)
            assert 100 * apart <= of_norm
            assert values.sum() == pytest.approx(theirs.sum(), rel=of_sum / 100)


def test_a_nested_grid_keeps_the_undisturbed_wind_on_its_sides():
    base = solved("hill")[0].base
    key = FieldKey(3, 270, 1)
    field, free = base[key], base.undisturbed[key][:, : base.meshes[1].levels.size]
    assert field[U][..., [0, -1]] == pytest.approx(free[U][..., [0, -1]], abs=1e-5)
    assert field[V][:, [0, -1]] == pytest.approx(free[V][:, [0, -1]], abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_among_any_buildings_no_air_is_lost_or_enters_a_solid_cell(seed):
    random = np.random.default_rng(seed)
    limits = np.array([(-30, 20), (-25, 10), (4, 25), (4, 18), (2, 17), (0, 90)]).T
    base = fields_among(*(box(*random.uniform(*limits)) for _ in range(5)))
    field, solid = base[FieldKey(3, 10 * int(random.integers(1, 37)), 0)], base.solids.cells
    u, v, flux = field[U, 1:, 1:], field[V, 1:, :, 1:], field[FLUX, :, 1:, 1:]
    outflow = np.diff(u, axis=2) + np.diff(v, axis=1)
    outflow += np.diff(flux, axis=0) * 4 / np.diff(LEVELS)[:, None, None]
    assert np.abs(outflow).max() <= 1.01e-4 * 5
    faces = u[..., 1:], u[..., :-1], v[:, 1:], v[:, :-1], flux[1:], flux[:-1]
    assert solid.any()
    assert not any(face[solid].any() for face in faces)


def test_a_field_is_the_same_alone_and_among_all():
    buildings = box(-20, -10, 30, 14, 11, 25), box(10, 15, 10, 10, 16)
    alone, together = (fields_among(*buildings, codes=(1, 3)) for _ in range(2))
    together.prepare()
    for key in (FieldKey(1, 130, 0), FieldKey(3, 360, 0)):
        assert alone[key] == pytest.approx(together[key], abs=1e-3)
        assert alone.turbulence(key) == pytest.approx(together.turbulence(key), abs=1e-3)


def test_the_flux_of_an_unsolved_field_stays_below_its_bound():
    base = fields_among(box(-20, -10, 40, 12, 17, 25))
    bounds = dict(base.largest_flux)
    base.prepare()
    assert all(0 < base.largest_flux[key] < bound for key, bound in bounds.items())


def test_without_a_solid_cell_the_wind_is_undisturbed():
    base, key = fields_among(box(0, 0, 30, 0.5, 10)), FieldKey(3, 270, 0)
    assert base[key] == pytest.approx(base.undisturbed[key], abs=1e-6)
    assert not base.turbulence(key).any()


@pytest.mark.parametrize(
    ("building", "layers"),
    [
        (box(0, 0, 4, 4, 1.5), 1),  # the centre and four lower probes: 6 points
        (box(0, 0, 4, 4, 1.49), 0),
        (box(0, 0, 2, 4, 9), 3),  # the centre on the wall, and four probes
        (box(0, 0, 1.99, 4, 9), 0),
        (box(0, 2, 4, 0, 9), 0),
        (box(2, 2, 0, -3, 9), 3),  # the probes lie 1.41 m from a tower's centre, at its corners
        (box(2, 2, 0, -2.8, 9), 0),
    ],
)
def test_a_cell_is_solid_from_six_points(building, layers):
    assert solids_of([building], flat_mesh()).layers.sum() == layers


@pytest.mark.parametrize(
    ("stack", "distance", "of_2002", "of_2021"),
    [
        (18, 50, "roughness", "roughness"),
        (16, 50, "diagnostic", "diagnostic"),
        (12, 50, "not_covered", "diagnostic"),
        (12, 65, "diagnostic", "diagnostic"),  # beyond six of the building's heights
        (12, 75, "none", "none"),
        (5, 55, "not_covered", "diagnostic"),
        (5, 65, "none", "none"),
    ],
)
def test_whether_a_building_of_ten_metres_counts(stack, distance, of_2002, of_2021):
    source = EmissionSource(5, 40 + distance, stack, stack, 0)
    plant = Plant([box(10, 0, 40, 10, 10, 90)], [source], 9, False)
    found = [checks.verdicts(plant, f"ta-luft-{year}")[0].treatment for year in (2002, 2021)]
    assert found == [of_2002, of_2021]


@pytest.mark.parametrize(
    ("source", "share", "stops"),
    [
        (EmissionSource(0, 0, 12, 12, 0), 0, False),  # on the roof
        (EmissionSource(0, 0, 9, 9, 0), 1, False),
        (EmissionSource(0, 0, 7, 7, 0), 1, True),
        (EmissionSource(9, 0, 2, 2, 0), 1, False),  # 3 m from the wall
        (EmissionSource(12, 0, 2, 2, 2, 4, 0), 0.5, False),
        (EmissionSource(0, 0, 12, 0, 0), 0.5, True),  # a line up to 24 m
        (EmissionSource(500, 0, 2, 2, 0), 0, False),
    ],
)
def test_how_much_of_a_source_is_in_solid_cells(source, share, stops):
    solids = solids_of([box(-12, -12, 24, 24, 12)], flat_mesh())
    assert checks.share_in_solid_cells(source, solids) == (share, stops)


@pytest.mark.parametrize(
    ("size", "built", "depth", "message"),
    [
        (30, np.s_[0, 4], 1, "outermost cells of the finest grid at -42, -46"),
        (30, np.s_[4, 4], 40, "reaches the grid's top at 120 m"),
        (99, np.s_[1:-1:2, 1:-1:2], 2, "21609 wall and roof faces, and the limit is 12000"),
        (300, np.s_[4, 4], 30, "2700000 cells up to the highest roof, .* is 2000000"),
        (300, np.s_[9:29, 9:29], 20, "1800000 cells up to the highest roof, .* is 1250000"),
    ],
)
def test_solid_cells_past_a_limit_are_refused(size, built, depth, message):
    layers = np.zeros((size, size), int)
    layers[built] = depth
    solids = Solids(flat_mesh((size, size), 3.0 * np.arange(41)), layers)
    with refused(message):
        checks.require_solvable(solids, is_finest=True)
