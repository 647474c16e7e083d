"""Time and memory of reading a grid's ground from a delivery of DGM1 tiles.

python benchmarks/ground.py
"""

import contextlib
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import rasterio
from timing import Cost, process_cost, show

# The grid lies within the tile at 503 km east and 5603 km north.
READ = """
import sys
from pathlib import Path
from metprep.flow.mesh import Extent
from metprep.formats.rasters import open_terrain
from metprep.grid.ground import MapFrame, read_ground
grid = Extent(503_200, 5_603_200, 50, 12, 12)
read_ground(open_terrain([Path(sys.argv[1])]), MapFrame("EPSG:25832", 0, 0, 32), [grid])
"""


def write_xyz_tiles() -> None:
    """48 tiles of 28 MB, in a folder and in a zip. Their names do not tell where they lie."""
    heights = 200 + np.random.default_rng(1).integers(0, 9999, (1000, 1000)) / 100
    points = "".join(
        f"EEE{x:03d}.50 NNNN{y:03d}.50 {z:.2f}\n"
        for y, row in enumerate(heights.tolist())
        for x, z in enumerate(row)
    ).encode()
    Path("xyz").mkdir()
    with zipfile.ZipFile("xyz.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for number in range(48):
            east, north = b"%d" % (500 + number % 8), b"%d" % (5600 + number // 8)
            path = Path(f"xyz/{number}.xyz")
            path.write_bytes(points.replace(b"EEE", east).replace(b"NNNN", north))
            archive.write(path)


def write_geotiff_tiles() -> None:
    """10,000 empty tiles that are named by their kilometres, and one that has heights."""
    Path("tif").mkdir()
    profile = {"crs": "EPSG:25832", "dtype": "float32", "tiled": True, "sparse_ok": True}
    for east in range(450, 550):
        for north in range(5550, 5650):
            place = rasterio.Affine(1, 0, east * 1000, 0, -1, (north + 1) * 1000)
            name = f"tif/dgm1_32_{east}_{north}_1.tif"
            with rasterio.open(name, "w", "GTiff", 1000, 1000, 1, transform=place, **profile) as f:
                if (east, north) == (503, 5603):
                    f.write(np.full((1000, 1000), 200, "float32"), 1)


def cost_of(terrain: str) -> Cost:
    """A whole process that reads the ground."""
    return process_cost(sys.executable, "-c", READ, terrain, repeats=2)


def deliveries() -> None:
    """Each delivery against the one tile that the grid needs."""
    write_xyz_tiles()
    write_geotiff_tiles()
    for what, delivery, tile in (
        ("48 XYZ tiles in a folder", "xyz", "xyz/27.xyz"),
        ("48 XYZ tiles in a zip", "xyz.zip", "xyz/27.xyz"),
        ("10,000 GeoTIFF tiles", "tif", "tif/dgm1_32_503_5603_1.tif"),
    ):
        whole, one = cost_of(delivery), cost_of(tile)
        detail = f"{whole.seconds:.1f} s and {whole.mebibytes:.0f} MiB; one: {one.seconds:.1f} s"
        show(f"{what}: time, against one", whole.seconds / one.seconds, "<=", 2, detail)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        deliveries()
