"""The solver and the two flow models, against exact solutions and against other programs."""

import runpy
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import ROOT, real, refused
from terrain_support import LEVELS, hill, inflow_of, mesh_of, table
from threadpoolctl import threadpool_info, threadpool_limits

from metprep.flow import base_fields, projection
from metprep.flow.base_fields import FieldKey, solve_base_fields
from metprep.flow.by_height import continued_upward
from metprep.flow.inflow import Inflow, downwind_vector
from metprep.flow.jackson_hunt import JacksonHunt, LinearTheory, wake_depth
from metprep.flow.mass_consistent import (
    MassConsistent,
    hill_scales,
    nested_projections,
    vertical_resistance,
)
from metprep.flow.mesh import FLUX, U, V, blend_grounds, continuity_flux, midpoints, wind_at_centres
from metprep.flow.models import FLOWS
from metprep.flow.projection import Projection
from metprep.flow.views import Snapshot

HILL = mesh_of(
    lambda x, y: np.round(100 * np.exp(-(x**2 + y**2) / (2 * 250**2)), 1),
    -1000,
    -1000,
    50,
    (40, 40),
)
every_flow = pytest.mark.parametrize("flow", FLOWS)


def nested(ground):
    return blend_grounds(
        [mesh_of(ground, -1600, -1200, 100, (32, 24)), mesh_of(ground, -500, -400, 50, (24, 14))]
    )


@cache
def over_the_hill(flow):
    speeds = table("hill-profiles").groupby("class")["ua"].first()
    inflows = {
        c: inflow_of(c, u, mixing_height=1109 if c == 6 else None) for c, u in speeds.items()
    }
    return solve_base_fields([HILL], inflows, flow)


def on_the_lines(flow, code):
    """The reference rows, our wind at them, and the flat speed there."""
    rows, base = table("hill").query(f"`class` == {code}"), over_the_hill(flow)
    cells = np.searchsorted(HILL.layers, rows.height), (rows.y + 1000) // 50, (rows.x + 1000) // 50
    wind = wind_at_centres(Snapshot.of(base, code, 270).fields[0])[cells]
    return rows, wind, np.abs(base.inflows[code].wind_at(rows.height.to_numpy()))


def divergence(mesh, field):
    """In each cell [1/s], by the formula of AUSTAL's description."""
    outflow = np.diff(field[U, 1:, 1:], axis=2) + np.diff(field[V, 1:, :, 1:], axis=1)
    thickness = np.diff(mesh.levels)[:, None, None]
    return outflow / mesh.cell + np.diff(field[FLUX, :, 1:, 1:], axis=0) / thickness


@cache
def on_nested_grids(flow):
    return solve_base_fields(nested(hill), {3: inflow_of()}, flow)


@cache
def over_a_steep_hill(flow):
    inflows = {1: inflow_of(1, 1.5), 4: inflow_of(4, 3.0)}
    return solve_base_fields(nested(lambda x, y: hill(x, y, 200)), inflows, flow)


@cache
def over_flat_ground(flow):
    inflows = {code: inflow_of(code, 2.0) for code in (1, 3, 6)}
    meshes = [mesh_of(lambda x, y: 321.0), mesh_of(lambda x, y: 321.0, -200, -200, 50, (8, 6))]
    return solve_base_fields(meshes, inflows, flow)


def potential_flow_error(cells):
    """The RMS error of u under a wavy ground that is a streamline of an exact flow."""
    wavenumber, amplitude, (along_x, along_y) = 2 * np.pi / 1000, 30, (0.8, 0.6)

    def ground(x, y):
        z = np.zeros(x.shape)
        for _ in range(60):
            z = (
                amplitude
                * np.exp(-wavenumber * z)
                * np.cos(wavenumber * (along_x * x + along_y * y))
            )
        return z

    levels = np.linspace(0, 1500, 2 * cells + 1)
    mesh = mesh_of(ground, 0, 0, 1000 / cells, (cells, cells), levels)

    def exact(axis):
        x, y, z = (midpoints(a, axis) for a in (*np.meshgrid(mesh.x, mesh.y), mesh.ground))
        decay = np.exp(-wavenumber * np.add.outer(mesh.layers, z))
        return 1 + amplitude * wavenumber * decay * np.cos(wavenumber * (along_x * x + along_y * y))

    field, u, v = mesh.new_field(), along_x * exact(0), along_y * exact(1)
    field[U, 1:, 1:], field[V, 1:, :, 1:] = along_x, along_y
    for side in (0, -1):
        field[U, 1:, 1:, side], field[V, 1:, side, 1:] = u[:, :, side], v[:, side]
    # The first guess is level, so it crosses the levels as fast as they rise.
    rise = mesh.slopes[0] * midpoints(field[U, 1:, 1:], 2) + mesh.slopes[1] * midpoints(
        field[V, 1:, :, 1:], 1
    )
    field[FLUX, :, 1:, 1:] = -midpoints(np.pad(rise, ((1, 1), (0, 0), (0, 0)), "edge"))
    Projection(mesh, np.ones(levels.size), fixed=True)(field, 1e-4)
    return np.sqrt(np.mean((field[U, 1:, 1:] - u) ** 2))


def test_the_solver_reaches_an_exact_potential_flow_with_second_order():
    errors = np.array([potential_flow_error(cells) for cells in (12, 24, 48)])
    assert errors[-1] < 5e-5  # where the hills change the wind by up to 0.19
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx(2, abs=0.2)


@every_flow
@pytest.mark.parametrize("code", [1, 3, 6])
def test_flat_ground_returns_the_flat_profile(flow, code):
    inflow, heights = inflow_of(code, 2.0), np.array([1, 3, 10, 77, 1500.0])
    snapshot = Snapshot.of(over_flat_ground(flow), code, 123)
    flat = (inflow.wind_at(heights) * downwind_vector(123))[:, None, None]
    for index in (0, 1):
        assert np.abs(snapshot.wind(index, heights) / flat - 1).max() < 1e-5


@every_flow
def test_divergence_times_cell_size_is_below_a_thousandth_of_the_anemometers_speed(flow):
    base, sizes = over_a_steep_hill(flow), []
    for key in base:
        mesh, speed = base.meshes[key.mesh], base.inflows[key.stability_class].speed
        sizes.append(np.abs(divergence(mesh, base[key])).max() * mesh.cell / speed)
    assert max(sizes) < 1e-3
    assert base.divergence == pytest.approx(max(sizes), rel=0.3)


@every_flow
def test_no_air_enters_the_ground(flow):
    base = over_a_steep_hill(flow)
    assert not any(base[key][FLUX, 0].any() for key in base)


def test_the_hills_scales_are_taldias():
    assert hill_scales(HILL) == pytest.approx((79.5, 449.9), abs=0.05)


@pytest.mark.parametrize("code", [1, 2, 3, 6])
def test_the_stratification_is_taldias(code):
    rows, inflow = (
        table("hill-profiles").query(f"`class` == {code}"),
        over_the_hill("mass-consistent").inflows[code],
    )
    assert inflow.temperature_gradient == pytest.approx(max(rows.gradient.iloc[0], 0))
    np.testing.assert_allclose(np.abs(inflow.outer_wind(LEVELS)), rows.outer_speed, atol=1e-3)
    np.testing.assert_allclose(vertical_resistance(HILL, inflow), rows.alpha, atol=1e-3)


def uniform_inflow(code, speed):
    """The same wind at all heights. Without d0, the anemometer's speed is that at 10 m."""
    return Inflow(code, speed, 10, z0=0.1, d0=0, wind_at=lambda h: np.full(h.shape, speed + 0j))


@pytest.mark.parametrize(
    ("code", "per_100_m"),
    [
        (1, [1.83, 2.17, 2.30, 2.37, 2.44, 2.51, 2.51, 2.51, 2.51]),
        (2, [1.205, 1.45, 1.545, 1.61, 1.675, 1.74, 1.13, 1.13, 1.13]),
        (3, [0.36, 0.435, 0.435, 0.45, 0.46, 0.47, 0.46, 0, 0]),
        (4, [0.03, 0.02, 0, 0, 0, 0, 0, 0, 0]),
        (5, [0] * 9),
        (6, [0] * 9),
    ],
)
def test_the_temperature_gradient_is_taldias_for_each_whole_speed(code, per_100_m):
    for above_whole in (-0.04, 0.94):  # the next value begins 0.05 m/s below the next whole speed
        inflows = [uniform_inflow(code, max(whole + above_whole, 0.1)) for whole in range(9)]
        assert [100 * one.temperature_gradient for one in inflows] == pytest.approx(per_100_m)


def test_the_resistance_of_stable_air_is_at_most_10():
    # Four times the hill has H = 318 m and the same length of 449.9 m. Above the surface layer,
    # q = 0.5 (9.81 / 283) 0.0217 H 449.9 = 53.8, which without the limit would give 108.
    high = replace(HILL, ground=4 * HILL.ground)
    assert vertical_resistance(high, uniform_inflow(1, 1.0))[LEVELS >= 200] == pytest.approx(10)


@pytest.mark.parametrize(
    ("code", "at_8_m", "anywhere"),
    [(1, 0.048, 0.31), (2, 0.017, 0.036), (3, 0.006, 0.009), (6, 0.006, 0.009)],
)
def test_the_wind_over_the_hill_is_taldias(code, at_8_m, anywhere):
    rows, wind, flat = on_the_lines("mass-consistent", code)
    error = np.abs(np.abs(wind) - rows.taldia_speed) / flat
    assert error[rows.height == 8].max() < at_8_m
    assert error.max() < anywhere


@pytest.mark.parametrize(
    ("flow", "model", "code"),
    [
        *(("mass-consistent", "two_step", c) for c in (1, 2, 3, 6)),
        *(("jackson-hunt", "full", c) for c in (3, 6)),
    ],
)
def test_the_wind_vectors_over_the_hill_are_the_prototypes(flow, model, code):
    rows, wind, flat = on_the_lines(flow, code)
    theirs = rows[f"{model}_speed"] * downwind_vector(rows[f"{model}_direction"])
    assert (np.abs(wind - theirs) / flat).max() < 0.01


def test_the_linear_response_is_the_prototypes():
    rows = table("hill-linear")
    corners = (
        np.searchsorted(HILL.layers, rows.height),
        (rows.y + 1000) // 50,
        (rows.x + 1000) // 50,
    )
    response = LinearTheory(HILL.ground, 50, HILL.layers - 0.6, 0.1).response(270)
    np.testing.assert_allclose(response[corners], rows.along + 1j * rows.across, atol=0.003)


def test_over_a_forest_the_theory_is_taken_no_lower_than_6_z0_above_d0():
    # With z0 = 1 m and d0 = 6 m, that holds for the layers at 1.5, 4.5 and 8 m, and not at 13 m.
    at_corners = LinearTheory(HILL.ground, 50, np.array([6.0, 6.0, 6.0, 7.0]), 1.0).response(270)
    on_u_faces, _ = next(JacksonHunt([HILL], z0=1.0, d0=6.0).responses(270))
    np.testing.assert_allclose(on_u_faces[:4], midpoints(at_corners, 1), atol=1e-5)


def test_above_a_low_mesh_a_wave_of_flux_dies_away_as_in_potential_flow():
    tall = mesh_of(lambda x, y: 0, 0, 0, 4, (100, 4))
    low = replace(tall, levels=LEVELS[:6])  # up to 25 m
    wavenumber = 2 * np.pi / 400
    disturbed = low.new_field()
    disturbed[U, 1:, 1:] = np.sin(wavenumber * low.x)
    field = continued_upward(low, disturbed, tall.new_field(), LEVELS)
    flux = continuity_flux(tall, field)[5:, 0, 0]
    assert flux / flux[0] == pytest.approx(np.exp(-wavenumber * (LEVELS[5:] - 25)), abs=1e-3)


def test_the_depth_of_the_wake_is_the_prototypes():
    rows = table("hill-linear")
    corners = (rows.y + 1000) // 50, (rows.x + 1000) // 50
    np.testing.assert_allclose(wake_depth([HILL], 270)[corners], rows.wake_depth, atol=0.005)


def test_stable_classes_keep_the_mass_consistent_field():
    linear, corrected = map(over_the_hill, FLOWS)
    np.testing.assert_array_equal(linear[FieldKey(2, 270, 0)], corrected[FieldKey(2, 270, 0)])


def test_gentle_ground_gets_12_directions():
    assert len(on_nested_grids("jackson-hunt").directions[3]) == 12


def test_steep_ground_gets_18_directions():
    assert len(over_the_hill("jackson-hunt").directions[3]) == 18


def test_two_mass_consistent_fields_give_any_direction():
    mesh, inflow = mesh_of(hill), inflow_of(1, 1.5)
    direct, _ = next(
        MassConsistent([mesh], inflow, nested_projections([mesh], np.ones(20))).fields(33)
    )
    mixed = Snapshot.of(solve_base_fields([mesh], {1: inflow}, "mass-consistent"), 1, 33).fields[0]
    np.testing.assert_allclose(mixed, direct, atol=0.005)


@every_flow
def test_turning_an_oblong_domain_turns_its_wind(flow):
    turned = mesh_of(lambda x, y: hill(y, -x), -600, -800, 100, (12, 16))
    first, second = (
        wind_at_centres(
            Snapshot.of(solve_base_fields([mesh], {3: inflow_of()}, flow), 3, direction).fields[0]
        )
        for mesh, direction in ((mesh_of(hill), 240), (turned, 150))
    )
    # Linear theory pads the ground by one cell more on one side than on the other.
    np.testing.assert_allclose(1j * np.rot90(first, -1, (1, 2)), second, atol=0.01)


@every_flow
def test_the_southern_hemisphere_mirrors_the_northern(flow):
    north, south = (
        wind_at_centres(
            Snapshot.of(solve_base_fields([mesh], {3: inflow_of(coriolis=f)}, flow), 3, 270).fields[
                0
            ]
        )
        for mesh, f in ((mesh_of(hill), 1e-4), (mesh_of(lambda x, y: hill(x, -y)), -1e-4))
    )
    assert np.abs(north.imag).max() > 1
    np.testing.assert_allclose(north[:, ::-1].conj(), south, atol=0.01)


@every_flow
def test_an_inner_grid_takes_its_sides_from_the_outer(flow):
    base = on_nested_grids(flow)
    outer, inner = base[FieldKey(3, 270, 0)], base[FieldKey(3, 270, 1)]
    np.testing.assert_array_equal(
        inner[U, :, 1:, [0, -1]], outer[U, :, 9:16, [11, 23]].repeat(2, -1)
    )
    np.testing.assert_array_equal(
        inner[V, :, [0, -1], 1:], outer[V, :, [8, 15], 12:24].repeat(2, -1)
    )


@every_flow
def test_an_inner_grid_on_a_flank_agrees_with_one_fine_grid(flow):
    flank = blend_grounds(
        [mesh_of(hill, -1600, -1200, 100, (32, 24)), mesh_of(hill, -600, -300, 50, (14, 12))]
    )
    whole = [mesh_of(hill, -1600, -1200, 50, (64, 48))]
    inner, fine = (
        wind_at_centres(
            Snapshot.of(solve_base_fields(meshes, {3: inflow_of()}, flow), 3, 240).fields[-1]
        )[2]
        for meshes in (flank, whole)
    )
    assert np.ptp(np.abs(inner)) > 0.5
    np.testing.assert_allclose(inner[3:-3, 3:-3], fine[21:27, 23:31], atol=0.1)


def test_nested_ground_is_altered_as_by_austal():
    grids = [rows for _, rows in table("nested-terrain").groupby("grid")][::-1]
    given, used = (
        [g.pivot(index="y", columns="x", values=v) for g in grids] for v in ("z_given", "z_used")
    )
    meshes = [
        mesh_of(
            lambda x, y, z=z: z.to_numpy(),
            z.columns[0],
            z.index[0],
            g.dd.iloc[0],
            np.subtract(z.shape[::-1], 1),
        )
        for g, z in zip(grids, given, strict=True)
    ]
    for mesh, expected in zip(blend_grounds(meshes), used, strict=True):
        np.testing.assert_allclose(mesh.ground, expected, atol=6e-4)  # listed with three decimals


@pytest.mark.parametrize("meshes", [[mesh_of(hill)], nested(hill)], ids=["open", "fixed"])
def test_the_fft_and_the_matrices_give_the_same_field(meshes, monkeypatch):
    key = FieldKey(3, 270, len(meshes) - 1)
    by_matrix = solve_base_fields(meshes, {3: inflow_of()}, "mass-consistent")[key]
    monkeypatch.setattr(projection, "_SHORTEST_FFT", 1)
    by_fft = solve_base_fields(meshes, {3: inflow_of()}, "mass-consistent")[key]
    assert 0 < np.abs(by_fft - by_matrix).max() < 0.01


def test_the_number_of_threads_changes_no_value(monkeypatch):
    results = []
    for threads in (1, 3):
        monkeypatch.setattr(base_fields, "thread_count", lambda meshes, n=threads: n)
        base = solve_base_fields(
            [mesh_of(hill)], {1: inflow_of(1, 1.5), 3: inflow_of()}, "jackson-hunt"
        )
        results.append([base[key] for key in base])
    np.testing.assert_array_equal(*results)


def test_the_threads_of_blas_are_given_back():
    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        solve_base_fields([mesh_of(hill)], {3: inflow_of()}, "mass-consistent")
        assert threadpool_info() == before


def test_a_solution_that_does_not_converge_is_refused(monkeypatch):
    monkeypatch.setattr(projection, "_MOST_ITERATIONS", 2)
    with refused("does not converge"):
        solve_base_fields([HILL], {1: inflow_of(1, 1.5)}, "mass-consistent")


@pytest.mark.parametrize("rules", ["ta-luft-2021", "ta-luft-2002"])
@pytest.mark.parametrize(("hill", "limit"), [("askervein", 0.14), ("butte", 0.36)])
def test_the_speed_up_on_real_hills(hill, limit, rules, monkeypatch):
    real("terrain")
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    errors = runpy.run_path(ROOT / "benchmarks" / "terrain.py")["speed_up_errors"](
        hill, "jackson-hunt", rules
    )
    assert errors.count() >= 36
    assert np.sqrt(np.mean(errors**2)) <= limit
