"""The shallow layer against exact solutions and a separate prototype."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from support import DATA

from metprep.flow.cold_air import UNIT_DEFICIT, ColdLayer, Surface, drain

SLOPE, VALLEY = (pd.read_csv(DATA / "cold-air" / f"{name}.csv") for name in ("slope", "valley"))
BASIN = 1e-4 * np.add.outer(*[(50 * (np.arange(60) - 29.5)) ** 2] * 2)


def open_land(ground, cell):
    return Surface(cell, ground, np.full(ground.shape, 30.0), np.full(ground.shape, 0.05))


def run(layer, hours):
    left = 3600.0 * hours
    while left > 0:
        step = min(layer.stable_step(), left)
        layer.advance(step)
        left -= step
    return layer


def valley():
    x, y = np.meshgrid(50 + 100 * np.arange(60), 100 * np.arange(-20, 21))
    return 0.02 * (6000 - x) + 150 * (1 - np.exp(-((y / 800) ** 2)))


@pytest.mark.parametrize(("hours", "depth"), [(1, 43.1239), (8, 172.495)])
def test_on_flat_ground_the_layer_grows_and_stays_still(hours, depth):
    layer = run(ColdLayer(open_land(np.zeros((4, 5)), 100), np.float64), hours)
    assert layer.as_map(layer.depth) == pytest.approx(depth, rel=1e-5)
    assert not layer.as_map(layer.u).any()
    assert not layer.as_map(layer.v).any()


def test_an_hour_is_the_mean_over_that_hour():
    # The depth grows with t^(2/3), so its mean in the first hour is 3/5 of that at its end.
    depth = drain(open_land(np.zeros((3, 3)), 100), 2).depth[:, 1, 1]
    assert depth == pytest.approx([0.6 * 43.1239, 0.6 * (2 * 68.4549 - 43.1239)], rel=2e-4)


@pytest.mark.parametrize(("cell", "depth_error"), [(100, 0.042), (50, 0.022), (25, 0.011)])
def test_steady_flow_down_a_slope_meets_its_equation(cell, depth_error):
    class WithFixedDrag(ColdLayer):
        def drag_coefficient(self):
            return 0.04

    x = cell * (np.arange(4000 // cell) + 0.5)
    layer = run(WithFixedDrag(open_land(np.tile(-0.1 * x, (3, 1)), cell), np.float64), 3)
    expected = SLOPE[SLOPE["cell"] == cell]
    # In the steady state each face carries all the heat lost above it, from the cell before it.
    deficit, depth = (layer.as_map(values)[1] for values in (layer.deficit, layer.depth))
    before = expected["x"].to_numpy() // cell - 1
    speed = 30 * expected["x"].to_numpy() / (UNIT_DEFICIT * deficit[before])
    assert speed == pytest.approx(expected["exact_speed"], rel=8e-4)
    assert speed == pytest.approx(expected["formula_speed"], rel=0.015)
    depth = np.interp(expected["x"], x, depth)
    assert depth == pytest.approx(expected["exact_depth"], rel=depth_error)


@pytest.mark.parametrize(
    ("depth", "drag"),
    [
        (48, 0.03018),  # the wind peaks at 5 m, which is 100 z0: (0.8 / ln 100)²
        (2.4, 0.24708),  # (0.8 / ln 5)²
        (0.5, 0.64013),  # the peak is taken no lower than 2.718 z0
    ],
)
def test_the_drag_is_that_of_a_logarithmic_wind_below_its_peak(depth, drag):
    layer = ColdLayer(open_land(np.zeros((3, 3)), 100), np.float64)
    layer.fill(layer.in_rows(np.full((3, 3), (depth / 10) ** 1.5)))
    assert layer.as_map(layer.drag_coefficient()) == pytest.approx(drag, abs=1e-5)


@pytest.mark.parametrize(("precision", "error"), [(np.float64, 1e-13), (np.float32, 1e-6)])
def test_a_basin_keeps_all_its_cold(precision, error):
    layer = run(ColdLayer(open_land(BASIN, 50), precision), 2)
    mean = UNIT_DEFICIT * layer.as_map(layer.deficit).mean(dtype=float)
    assert mean == pytest.approx(30 * 7200, rel=error)


def test_x_and_y_are_treated_alike():
    layer = run(ColdLayer(open_land(BASIN, 50), np.float64), 2)
    assert layer.as_map(layer.depth) == pytest.approx(layer.as_map(layer.depth).T, abs=1e-11)


def test_a_filled_basin_settles_at_the_exact_head():
    def heat_of_a_lake(head):
        return 0.4 * np.pi * head * UNIT_DEFICIT * (2.4 * head / 10) ** 1.5 / 1e-4

    exact = brentq(lambda head: heat_of_a_lake(head) - 30 * 7200 * 3000**2, 1, 500)
    layer = run(ColdLayer(open_land(BASIN, 50), np.float64), 2)
    layer.cooling[:] = 0
    run(layer, 21)
    # The lake still rocks by centimetres, so this takes the mean of the last hour.
    step, depths = layer.stable_step(), []
    for _ in range(round(3600 / step)):
        layer.advance(step)
        depths.append(layer.as_map(layer.depth))
    depth = np.mean(depths, axis=0)
    head = (BASIN + 5 / 12 * depth)[depth > 10]
    assert exact == pytest.approx(103.545, abs=0.001)
    assert head.mean() == pytest.approx(exact, abs=0.0025)
    assert np.ptp(head) < 0.01


def test_a_lake_at_rest_stays_so_with_its_shore():
    layer = ColdLayer(open_land(BASIN, 50), np.float64)
    layer.cooling[:] = 0
    layer.fill(layer.in_rows((2.4 * np.maximum(100 - BASIN, 0) / 10) ** 1.5))
    run(layer, 1)
    assert np.abs([layer.as_map(layer.u), layer.as_map(layer.v)]).max() < 1e-10


def test_the_valley_agrees_with_the_prototype():
    night = drain(open_land(valley(), 100), 8)
    for row in VALLEY.itertuples():
        depth, u, v, flux = (f[row.hour - 1, row.y // 100 + 20, row.x // 100] for f in night)
        tolerance = 0.02 if row.hour == 1 else 0.005
        assert [depth, u, v] == pytest.approx([row.depth, row.u, row.v], rel=tolerance, abs=1e-4)
        if row.y == 0:
            assert flux == pytest.approx(row.qx, rel=tolerance)


@pytest.mark.parametrize("quarters", [1, 2, 3])
def test_all_four_edges_let_the_air_out_alike(quarters):
    ground = valley()[::2, ::2]
    plain, turned = (drain(open_land(np.rot90(ground, k), 200), 2) for k in (0, quarters))
    assert turned.depth[1] == pytest.approx(np.rot90(plain.depth[1], quarters), rel=1e-4)


def test_progress_rises_to_one():
    shares = []
    drain(open_land(np.zeros((3, 3)), 100), 2, shares.append)
    assert shares == sorted(shares)
    assert (len(shares) > 100, shares[-1]) == (True, 1)
