"""The wind around buildings: its speed for `speed.py`, and as a script two wind tunnel cases.

    python benchmarks/buildings.py

The measurements are those of the Architectural Institute of Japan, and are not distributed. They
are looked for in $METPREP_REAL_DATA, or in ../shared/data beside the checkout.
"""

import os
import shutil
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from commands import floor_seconds
from scipy.interpolate import RegularGridInterpolator
from timing import EXAMPLE, METPREP, process_cost, show

import metprep
from metprep import pipeline
from metprep.austal import project_flow
from metprep.austal.project import Project, ProjectOptions
from metprep.flow.base_fields import FieldKey
from metprep.flow.mesh import FLUX, U, V, midpoints
from metprep.series.door import admit_dataset
from metprep.series.history import records_of

ROOT = Path(__file__).parents[1]
REAL = Path(os.environ.get("METPREP_REAL_DATA", ROOT.parent / "shared" / "data")) / "buildings"
# By case: the model's scale, the tunnel's speed at the roof, and that at the anemometer [m/s].
_TUNNELS = {"a": (200, 4.491, 4.1), "b": (160, 5.133, 4.6)}
_HEIGHT = 32  # m, of both buildings


def speed() -> None:
    """The whole command against the floor and against writing alone, and its growth."""
    floor = floor_seconds()
    nested = (ROOT / "tests" / "data" / "buildings" / "nested" / "austal2000.txt").read_text()
    cost, sizes = _cost_of_a_library(nested, repeats=3)
    detail = f"{cost.seconds:.1f} s, floor {floor:.2f} s; {_writing_alone(sizes)}"
    show("buildings, nested: time / floor", cost.seconds / floor, "<=", 6, detail)
    show("buildings, nested: MiB", cost.mebibytes, "<=", 2048)
    for count in (3, 10, 20, 30):
        cost, sizes = _cost_of_a_library(plant_of(count), repeats=1)
        detail = f"{cost.mebibytes:.0f} MiB; {_writing_alone(sizes)}"
        show(f"buildings, {count} of them: seconds", cost.seconds, "<=", 120, detail)


def plant_of(count: int) -> str:
    """A project with so many halls, 55 m apart, of all angles and of 6 to 18 m height."""
    random, columns = np.random.default_rng(1), int(np.ceil(np.sqrt(count)))
    row, column = np.divmod(np.arange(count), columns)
    limits = {"ab": (20, 40), "bb": (12, 24), "cb": (6, 18), "wb": (0, 90)}
    lines = {key: random.uniform(*ends, 30)[:count] for key, ends in limits.items()}
    lines |= {"xb": 55 * (column - columns / 2 + 0.5), "yb": 55 * (row - row.max() / 2)}
    listed = [f"{key} " + " ".join(f"{v:.0f}" for v in values) for key, values in lines.items()]
    return "\n".join(["z0 0.2", "xa -800", "ya -800", "xq 0", "yq 0", "hq 25", *listed])


def _cost_of_a_library(project: str, repeats: int):
    """The cost of the example year's six classes in an empty folder, and the files' sizes."""
    Path("austal2000.txt").write_text(project)
    costs = []
    for _ in range(repeats):
        command = (*METPREP, "terrain", EXAMPLE, "--austal", "austal2000.txt", "-o", "made")
        costs.append(process_cost(*command))
        sizes = [path.stat().st_size for path in Path("made", "lib").iterdir()]
        shutil.rmtree("made")
        os.sync()
    return min(costs), sizes


def _writing_alone(sizes: list[int]) -> str:
    """The time of writing files of these sizes one after another, and until the disk has them."""
    content = memoryview(np.random.default_rng(1).bytes(max(sizes)))
    Path("plain").mkdir()
    start = time.perf_counter()
    for number, size in enumerate(sizes):
        Path("plain", str(number)).write_bytes(content[:size])
    written = time.perf_counter() - start
    os.sync()
    on_the_disk = time.perf_counter() - start
    shutil.rmtree("plain")
    os.sync()
    gigabytes = sum(sizes) / 1e9
    return f"only writing its {gigabytes:.2f} GB: {written:.1f} s, {on_the_disk:.1f} s with a sync"


def tunnel_scores(case: str) -> dict[str, float]:
    """The hit rates of u, v and w, and the cavity's length in building heights.

    A hit is within 25 % of the measured value, or within 0.06 of the speed at the roof.
    """
    scale, roof_speed, speed = _TUNNELS[case]
    hour = {"anemometer_speed": speed, "anemometer_from_direction": 270.0, "stability_class": 3}
    series = xr.Dataset(
        {name: ("time", [value]) for name, value in hour.items()},
        {"time": [np.datetime64("2021-06-01T12", "ns")]},
    )
    with warnings.catch_warnings(action="ignore", category=metprep.MetprepWarning):
        project = Project(ProjectOptions(REAL / f"aij-{case}-austal2000.txt", "ta-luft-2002"))
        records, model = records_of(admit_dataset(series)), pipeline.Model(spread=False)
        run = project_flow.run_over_terrain(project, records, metprep.Site(), model)
        base = project_flow.solve_flow(project, run.hours, project.flow, None).base
    mesh, field = base.meshes[0], base[FieldKey(3, 270, 0)]
    x, y = midpoints(mesh.x), midpoints(mesh.y)
    components = {
        "u": ((mesh.layers, y, mesh.x), field[U, 1:, 1:]),
        "v": ((mesh.layers, mesh.y, x), field[V, 1:, :, 1:]),
        "w": ((mesh.levels, y, x), field[FLUX, :, 1:, 1:]),
    }
    at = {
        name: RegularGridInterpolator(axes, values.astype(float), bounds_error=False)
        for name, (axes, values) in components.items()
    }
    measured = pd.read_csv(REAL / f"aij-{case}.csv")
    points, scores = scale * measured[["z", "y", "x"]].to_numpy(), {}
    for name in components:
        error = np.abs(at[name](points) - measured[name])
        is_hit = (error <= 0.25 * measured[name].abs()) | (error <= 0.06 * roof_speed)
        scores[name] = float(is_hit[error.notna()].mean())
    lee = project.buildings[0].x + project.buildings[0].length
    along = np.arange(lee, mesh.x[-1], 0.01)
    is_reverse = at["u"]((2.0, 0.0, along)) < 0
    return scores | {"cavity": (along[is_reverse].max() - lee) / _HEIGHT, "points": error.count()}


if __name__ == "__main__":
    if not REAL.is_dir():
        sys.exit(f"the wind tunnel data are not in {REAL}")
    taldia = pd.read_csv(REAL / "scores.csv", index_col=["model", "case"]).loc["TALdia"]
    for case in _TUNNELS:
        ours, theirs = tunnel_scores(case), taldia.loc[case]
        for name in "uvw":
            apart = abs(ours[name] - theirs[f"q_{name}"])
            detail = f"{ours[name]:.3f} on {ours['points']} points; TALdia {theirs[f'q_{name}']}"
            show(f"case {case}: hit rate of {name}, apart by", round(apart, 3), "<=", 0.02, detail)
        print(
            f"case {case}: cavity {ours['cavity']:.2f} heights; TALdia {theirs['lee_length']:.2f}"
        )
