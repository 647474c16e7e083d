"""One hill as terrain files, and the ground that a grid must get from them."""

import numpy as np
import rasterio
from terrain_support import EAST, NORTH, hill

import metprep

GRID = metprep.grid.Grid("EPSG:25832", (EAST - 800, NORTH - 600), 100, (16, 12))
X = np.arange(-1000, 1001, 50)
HEIGHTS = hill(*np.meshgrid(X, X[::-1])).round(3)
POINTS = [(EAST + x, NORTH + y, round(hill(x, y), 3)) for y in X for x in X]
TABLE = np.array(POINTS)


def by_the_formula(east, north):
    """A corner's weighted mean as the description of AUSTAL gives it, point by point."""
    x, y, z = TABLE.T
    weights = np.maximum(1 - abs(x - east) / 100, 0) * np.maximum(1 - abs(y - north) / 100, 0)
    return np.average(z, weights=weights)


EXPECTED = [[by_the_formula(x, y) for x in GRID.edges(0)] for y in GRID.edges(1)]


def geotiff(name, values=HEIGHTS, west=EAST - 1025, north=NORTH + 1025, step=50, **profile):
    defaults = {"crs": "EPSG:25832", "transform": rasterio.Affine(step, 0, west, 0, -step, north)}
    height, width = values.shape
    with rasterio.open(
        name, "w", "GTiff", width, height, 1, dtype=values.dtype, **defaults | profile
    ) as file:
        file.write(values, 1)
    return name


def xyz(form="{} {} {}", heading="", points=POINTS):
    return heading + "\n".join(form.format(*point) for point in points)
