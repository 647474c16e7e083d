"""Invented inputs, on which every command can be tried."""

from pathlib import Path

import numpy as np

from metprep.core.messages import error_of, system_reason
from metprep.formats.files.atomic import replacing

SERIES = "example.akterm"
_PACKAGE = Path(__file__).parents[1]

_EAST, _NORTH = 32_500_000, 5_600_000  # m; the reference point, in UTM zone 32
_REACH, _SPACING = 3200, 50  # m, of the terrain file
# Each hill's x, y and height, its widths along and across its axis [m], and that axis [degrees].
_HILLS = (
    (500, 250, 105, 640, 440, 115),
    (-1500, 1300, 120, 1100, 560, 30),
    (1700, -1600, 80, 900, 560, 60),
    (-900, -900, -35, 1800, 480, 160),
)
_PROJECT = f"""\
' An invented site for trying metprep. It is not for any assessment.
ti "Hilly example"
az "{SERIES}"
gh "terrain.grid"
ux {_EAST}
uy {_NORTH}
z0 0.2
xa 450
ya 250
dd 50 100
x0 -1000 -3000
y0 -1000 -2500
nx 48 60
ny 40 50
xq -400
yq 0
hq 40
so2 1
"""


def write_example_year(output: Path) -> None:
    """Write a synthetic AKTerm year."""
    _write(output, _series())


def write_hilly_project(folder: Path) -> None:
    """Write an AUSTAL project with its terrain and its series. No other file is overwritten."""
    files = {"austal.txt": _for_austal(_PROJECT), "terrain.grid": _terrain(), SERIES: _series()}
    try:
        for name, content in files.items():
            if (folder / name).exists() and (folder / name).read_bytes() != content:
                raise error_of("example_would_overwrite", path=folder / name)
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise error_of("folder_unwritable", folder=folder, reason=system_reason(error)) from error
    for name, content in files.items():
        _write(folder / name, content)


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)


def _series() -> bytes:
    # A wheel has the file inside the package; a checkout has it in data/.
    places = _PACKAGE / SERIES, _PACKAGE.parent / "data" / SERIES
    return next(path for path in places if path.exists()).read_bytes()


def _terrain() -> bytes:
    """An Arcinfo grid."""
    x = np.arange(-_REACH, _REACH + 1, _SPACING)
    points = x + 1j * x[::-1, np.newaxis]  # east + i north, with the northern row first
    ground = np.full(points.shape, 250.0)
    for east, north, height, length, width, axis in _HILLS:
        turned = (points - complex(east, north)) * np.exp(-1j * np.radians(axis))
        ground += height * np.exp(-((turned.real / length) ** 2 + (turned.imag / width) ** 2) / 2)
    header = {
        "ncols": x.size,
        "nrows": x.size,
        "xllcorner": _EAST - _REACH - _SPACING // 2,
        "yllcorner": _NORTH - _REACH - _SPACING // 2,
        "cellsize": _SPACING,
        "NODATA_value": -9999,
    }
    lines = [f"{key} {value}" for key, value in header.items()]
    lines += [" ".join(f"{height:.1f}" for height in row) for row in ground.tolist()]
    return _for_austal("\n".join([*lines, ""]))


def _for_austal(text: str) -> bytes:
    return text.replace("\n", "\r\n").encode("ascii")
