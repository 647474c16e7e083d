"""The flow over terrain: its speed for `speed.py`, and as a script its error on two real hills.

    python benchmarks/terrain.py

The real ground and masts are not distributed. They are looked for in $METPREP_REAL_DATA, or in
../shared/data beside the checkout. Without them, the speed is measured on an invented ground.
"""

import os
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from commands import floor_seconds
from scipy import sparse
from threadpoolctl import threadpool_limits
from timing import EXAMPLE, METPREP, process_cost, seconds, show

import metprep
from metprep.austal.project import Project, ProjectOptions
from metprep.core.rules import RULES
from metprep.flow.mass_consistent import TOLERANCE, level_flow
from metprep.flow.mesh import FLUX, U, V, linear_weights
from metprep.flow.models import FLOWS
from metprep.flow.projection import Projection

ROOT = Path(__file__).parents[1]
REAL = Path(os.environ.get("METPREP_REAL_DATA", ROOT.parent / "shared" / "data")) / "terrain"
_CELL = 50  # m


def speed() -> None:
    """The whole command against the floor, its growth, and the solver against a library's."""
    floor, ground = floor_seconds(), _ground()
    costs = {}
    for flow, target in zip(FLOWS, (4, 10), strict=True):
        cost = costs[flow] = _cost_of_a_library(ground, 100, flow, repeats=5)
        detail = f"{cost.seconds:.2f} s, floor {floor:.2f} s, {cost.mebibytes:.0f} MiB"
        show(f"terrain, {flow}: time / floor", cost.seconds / floor, "<=", target, detail)
    _against_multigrid()
    for flow, small in costs.items():
        before = os.times()
        large = _cost_of_a_library(ground, 300, flow, repeats=1)
        cores = sum(np.subtract(os.times(), before)[2:4]) / large.seconds
        growth, detail = large.seconds / small.seconds, f"{large.seconds:.1f} s"
        show(f"terrain, {flow}: 9 x the cells, time", growth, "<=", 11, detail)
        show(f"terrain, {flow}: 300 x 300 cells, MiB", large.mebibytes, "<=", 2048)
        show(f"terrain, {flow}: cores in use", cores, ">=", 1.5)


def project_up_to_date() -> None:
    """A second run of `project`, with nothing changed."""
    floor = floor_seconds()
    _write_project(_ground(), 100)
    command = (*METPREP, "project", ".", EXAMPLE, "--edit")
    first, again = process_cost(*command).seconds, process_cost(*command, repeats=7).seconds
    detail = f"{again:.2f} s, the first run {first:.1f} s, floor {floor:.2f} s"
    show("project, up to date: time / floor", again / floor, "<=", 1.5, detail)


def _ground() -> np.ndarray:
    """163 x 163 heights: Bayreuth's, or random hills that are as steep."""
    if (path := REAL / "germany" / "bayreuth.grid").exists():
        return np.loadtxt(path, skiprows=6)
    print("Bayreuth is not at hand, so the ground is invented.")
    waves = np.hypot(*np.meshgrid(*[np.fft.fftfreq(163)] * 2))
    noise = np.fft.fft2(np.random.default_rng(1).normal(size=waves.shape))
    hills = np.fft.ifft2(noise / (waves + 0.01) ** 2.3).real
    return 450 + hills * 0.1 * _CELL / np.sqrt(np.mean(np.square(np.gradient(hills))) * 2)


def _cost_of_a_library(ground: np.ndarray, cells: int, flow: str, repeats: int):
    _write_project(ground, cells)
    command = (*METPREP, "terrain", EXAMPLE, "--austal", "austal.txt", "--flow", flow)
    return process_cost(*command, repeats=repeats)


def _write_project(ground: np.ndarray, cells: int) -> None:
    """A larger grid gets the ground's mirror images around it, so that it is just as steep."""
    heights = np.pad(ground, max(cells - 160, 0) // 2, "reflect")
    corner = -len(heights) * _CELL / 2
    header = f"ncols {len(heights)}\nnrows {len(heights)}\nxllcorner {32686000 + corner}\n"
    header += f"yllcorner {5532000 + corner}\ncellsize {_CELL}\nNODATA_value -9999"
    np.savetxt("ground.grid", heights, "%.1f", header=header, comments="")
    start = -cells * _CELL // 2
    Path("austal.txt").write_text(
        f"gh ground.grid\nux 32686000\nuy 5532000\nz0 0.2\nhq 40\n"
        f"dd {_CELL}\nx0 {start}\ny0 {start}\nnx {cells}\nny {cells}\n"
    )


def _against_multigrid() -> None:
    """One neutral projection of 100 x 100 cells on one core, to the same divergence."""
    import pyamg

    mesh = Project(ProjectOptions(Path("austal.txt"))).domain.meshes[0]
    start = level_flow(mesh, np.ones(mesh.layers.size, complex))
    start[FLUX, :, 1:, 1:] = -mesh.slopes[0]
    field = start.copy()

    def ours() -> None:
        field[...] = start
        Projection(mesh, np.ones(mesh.levels.size), fixed=False)(field, TOLERANCE)

    constraints, ease = _sparse_system(mesh)
    system = (constraints @ ease @ constraints.T).tocsr()
    u, v = start[U, 1:, 1:].ravel(), start[V, 1:, :, 1:].ravel()
    wanted = -constraints @ np.concatenate([u, v, np.zeros(system.shape[0])])
    thickness = np.diff(mesh.levels)
    to_speed = np.repeat(mesh.cell / np.append(thickness[0], thickness), mesh.cell_ground.size)

    with threadpool_limits(1):
        own, others = seconds(ours), {}
        for name in ("smoothed_aggregation_solver", "ruge_stuben_solver"):
            begin = time.perf_counter()
            preconditioner = getattr(pyamg, name)(system).aspreconditioner()
            setup, steps = time.perf_counter() - begin, []
            sparse.linalg.cg(
                system,
                wanted,
                rtol=1e-7,
                M=preconditioner,
                callback=lambda x: steps.append(+x),  # noqa: B023
            )
            left = [np.abs((wanted - system @ step) * to_speed).max() for step in steps]
            needed = 1 + next(count for count, size in enumerate(left) if size <= TOLERANCE)
            begin = time.perf_counter()
            multiplier, _ = sparse.linalg.cg(
                system, wanted, rtol=0, M=preconditioner, maxiter=needed
            )
            others[name] = time.perf_counter() - begin, setup
    theirs = u + (ease @ constraints.T @ multiplier)[: u.size]
    show(
        "solver: difference from SciPy's wind",
        np.abs(theirs - field[U, 1:, 1:].ravel()).max(),
        "<=",
        1e-3,
    )
    solving, setup = min(others.values(), key=sum)
    detail = f"{own:.3f} s; {solving:.2f} s and {setup:.2f} s of setup"
    show("solver: against SciPy's CG with pyamg", (solving + setup) / own, ">=", 10, detail)
    show("solver: the same without pyamg's setup", min(others.values())[0] / own, ">=", 10)


def _sparse_system(mesh):
    """The constraints B on (u, v, w), and the inverse weights, as sparse matrices."""
    (nx, ny), thickness = mesh.size, np.diff(mesh.levels)
    per_level, levels = sparse.eye(nx * ny), thickness.size + 1
    step = sparse.kron(sparse.eye(levels) - sparse.eye(levels, k=-1), per_level)
    to_levels = sparse.csr_array(linear_weights(mesh.levels, mesh.layers))
    to_cells = sparse.diags(thickness / mesh.cell, -1, (levels, thickness.size))

    def along(axis: int, weights: tuple[float, float]):
        pair = sparse.diags(weights, (0, 1), (mesh.size[axis], mesh.size[axis] + 1))
        return sparse.kron(pair, sparse.eye(nx)) if axis else sparse.kron(sparse.eye(ny), pair)

    sides = [
        sparse.kron(to_cells, along(axis, (-1.0, 1.0)))
        - step @ sparse.kron(to_levels, sparse.diags(slope.ravel()) @ along(axis, (0.5, 0.5)))
        for axis, slope in enumerate(mesh.slopes)
    ]
    spacing = np.diff([0, *mesh.layers, mesh.layers[-1] + thickness[-1]])
    weights = [np.repeat(thickness, count) for count in ((nx + 1) * ny, nx * (ny + 1))]
    ease = sparse.diags(1 / np.concatenate([*weights, np.repeat(spacing, nx * ny)]))
    return sparse.hstack([*sides, step]).tocsr(), ease


def speed_up_errors(hill: str, flow: str, rules: str) -> pd.Series:
    """Modelled less measured speed-up at each mast, on 100 x 100 cells in class III/1."""
    masts = pd.read_csv(ROOT / "tests" / "data" / "terrain" / f"{hill}-models.csv", index_col=0)
    if hill == "askervein":
        folder, direction, z0, height, cell = "askervein", 210.0, 0.02, 10.0, 60
        centre, reference = (0, 0), (-1376, -2486)
    else:
        folder, direction, z0, height, cell = "big-southern-butte", 219.2, 0.01, 3.05, 150
        places = pd.read_csv(REAL / folder / "masts-2010-07-18.csv", index_col=0)
        masts = masts.assign(x=places["easting"], y=places["northing"])
        centre, reference = (336000, 4806000), tuple(places.loc["R2", ["easting", "northing"]])
    # Askervein has coordinates of its own, so it gets a projection whose origin they are.
    crs = "+proj=tmerc +lat_0=57.19 +lon_0=-7.38" if hill == "askervein" else "EPSG:32612"
    grid = metprep.grid.Grid(crs, np.subtract(centre, 50 * cell), cell, (100, 100))
    hour = {"anemometer_speed": 8.9, "anemometer_from_direction": direction, "stability_class": 3}
    series = xr.Dataset(
        {name: ("time", [value]) for name, value in hour.items()},
        {"time": [np.datetime64("2021-06-01T12", "ns")]},
    )
    with warnings.catch_warnings(action="ignore", category=metprep.MetprepWarning):
        field = metprep.grid.over_terrain(
            series,
            metprep.Site(z0=z0, anemometer_height=10),
            grid,
            REAL / folder / "terrain.grid",
            [height],
            flow=flow,
            rules=rules,
            anemometer_position=reference,
        )
    wind = field[["u", "v"]].squeeze().reset_coords(drop=True).load()
    x, y = (
        xr.DataArray([start, *masts[axis]]) for start, axis in zip(reference, "xy", strict=True)
    )
    speeds = np.hypot(*wind.interp(x=x, y=y).to_dataarray().to_numpy())
    return speeds[1:] / speeds[0] - 1 - masts["measured"]


if __name__ == "__main__":
    for hill, target in (("askervein", 0.14), ("butte", 0.36)):
        for rules in RULES:
            linear, ours = (np.sqrt(np.mean(speed_up_errors(hill, f, rules) ** 2)) for f in FLOWS)
            detail = f"mass-consistent: {linear:.3f}"
            show(f"{hill}, {rules}, jackson-hunt: RMS error", ours, "<=", target, detail)
