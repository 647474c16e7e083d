"""AKS: joint frequencies of class, speed and direction, which AUSTAL takes for a series."""

from pathlib import Path

import numpy as np

from metprep.core.arrays import Array, Integers, round_half_up
from metprep.core.errors import one_line
from metprep.core.notices import warn
from metprep.core.rules import CLASS_NAMES, WEAK_WIND_SHARE
from metprep.formats.files.text import write_lines
from metprep.formats.options import WriteOptions
from metprep.series.axis import format_stamp
from metprep.series.model import Series
from metprep.series.raw_wind import SECTORS, SPEED_STEPS, speed_step, weak_wind_share
from metprep.series.station import Station

_TOTAL = 100_000  # of all frequencies


def write(series: Series, path: Path, options: WriteOptions) -> None:
    """Write the frequencies of a treated series' valid hours."""
    share = weak_wind_share(series["anemometer_speed"])
    if share >= WEAK_WIND_SHARE:
        warn("aks_weak_wind", percent=100 * share, limit=100 * WEAK_WIND_SHARE)
    times = series.times
    header = [
        f"STATION {one_line(Station.of(series).label or 'UNBEKANNT', 70)}",
        f"{format_stamp(times[0])[:10]} - {format_stamp(times[-1])[:10]}",
        "KLUG/MANIER (TA-LUFT)",
        "JAHR",
        "ALLE FAELLE",
    ]
    table = _whole_shares(_counts(series)).reshape(-1, SECTORS)
    write_lines(path, header + ["".join(f" {cell:4d}" for cell in row) for row in table.tolist()])


def _counts(series: Series) -> Array:
    """Hours by class, speed step and sector."""
    speed = series["anemometer_speed"]
    valid = ~np.isnan(speed)
    degrees = round_half_up(series["anemometer_from_direction"][valid]).astype(np.int64)
    classes = series["stability_class"][valid].astype(np.int64) - 1
    counts = np.zeros((len(CLASS_NAMES), SPEED_STEPS, SECTORS))
    # The first column holds 6 to 15 degrees.
    np.add.at(counts, (classes, speed_step(speed[valid]), (degrees - 6) // 10 % SECTORS), 1)
    # A vane is unsure at the lowest speeds, so TA Luft gives them the rose of the next step.
    for of_class in counts:
        roses = (of_class[1], counts[:, 1].sum(axis=0), of_class[0])
        if of_class[0].any():
            rose = next(rose for rose in roses if rose.any())
            of_class[0] = of_class[0].sum() * rose / rose.sum()
    return counts


def _whole_shares(counts: Array) -> Integers:
    """Whole numbers that add up to the total exactly, by the largest remainders."""
    exact = counts.ravel() * _TOTAL / counts.sum()
    shares: Integers = np.floor(exact).astype(np.int64)
    shares[np.argsort(shares - exact, kind="stable")[: _TOTAL - shares.sum()]] += 1
    return shares
