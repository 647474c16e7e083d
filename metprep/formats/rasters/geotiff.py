"""GeoTIFF, by rasterio. Only the file itself is opened, so nothing can lead to another place."""

import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from metprep.core.arrays import Array, as_floats
from metprep.core.errors import MetprepError, one_line
from metprep.core.notices import warn
from metprep.flow.raster import Raster, require_spacing
from metprep.formats.files.source import Source

# How the name of a band's unit begins, and that unit in metres.
_UNITS = {
    r"m|met(er|re)s?": 1.0,
    r"us[ _-]?(survey[ _-]?)?(ft|foot|feet)|(ft|foot|feet)[ _-]?us": 1200 / 3937,
    r"ft|foot|feet": 0.3048,
    r"dm|de[cz]imet(er|re)s?": 0.1,
    r"cm|[cz]entimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
}
# GDAL would otherwise open the files beside this one, which may name any address.
_ON_ITS_OWN = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}


def recognises(source: Source) -> bool:
    """Whether the file starts like a TIFF or a BigTIFF."""
    return source.head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"))


def read(source: Source, of_classes: bool = False) -> Raster:
    """The one band, in metres by its own scale and unit. Only classes may have a palette."""
    with open_geotiff(source) as file:
        if file.crs is None or file.transform.is_identity:
            raise MetprepError(
                f"{source.name} does not say in which coordinate system it lies",
                "assign the system in a GIS, and save the file as GeoTIFF again",
            )
        if file.count > 2 or (file.colorinterp[0].name == "palette" and not of_classes):
            raise MetprepError(
                f"{source.name} is a picture, not one band of heights",
                "use the terrain model itself, not a map or a shaded relief",
            )
        a, b, _, d, e, _ = file.transform[:6]
        origin, shape, crs = file.xy(0, 0), file.shape, file.crs.to_wkt()
        if not of_classes and file.dtypes[0] == "uint8" and file.scales[0] == 1:
            warn("terrain_like_a_picture", file=source.name)
        unit = 1.0 if of_classes else _unit_of_heights(source.name, file)
        scale, offset = unit * file.scales[0], unit * file.offsets[0]
    require_spacing(source.name, abs(a * e - b * d) ** 0.5)

    def window(rows: slice, columns: slice) -> Array:
        with open_geotiff(source) as file:
            extent = (rows.start, rows.stop), (columns.start, columns.stop)
            return as_floats(as_floats(file.read(1, window=extent, masked=True)) * scale + offset)

    return Raster(source.name, origin, np.array([[a, b], [d, e]]), shape, window, crs)


@contextmanager
def open_geotiff(source: Source) -> Iterator[Any]:
    """The file as a dataset of rasterio."""
    import rasterio  # type: ignore[import-untyped]

    try:
        with ExitStack() as stack:
            stack.enter_context(rasterio.Env(**_ON_ITS_OWN))
            with warnings.catch_warnings(  # `read` has its own words for this
                action="ignore", category=rasterio.errors.NotGeoreferencedWarning
            ):
                if source.path is None:
                    file = stack.enter_context(rasterio.MemoryFile(source.data())).open("GTiff")
                else:  # a relative name could be read as an address, as in "s3:/tile.tif"
                    file = rasterio.open(source.path.resolve(), driver="GTiff")
            yield stack.enter_context(file)
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        raise MetprepError(
            f"{source.name} is not readable as GeoTIFF: {one_line(error.__cause__ or error)}",
            "it may be damaged or cut short; copy or download it again",
        ) from error


def _unit_of_heights(name: str, file: Any) -> float:
    """The band's unit in metres. Without one the metre is assumed, with a warning if in doubt."""
    text = one_line(file.units[0] or "", 40)
    for pattern, metres in _UNITS.items():
        if re.match(rf"({pattern})(?![a-z/])", text, re.IGNORECASE):
            return metres
    if text:
        warn("terrain_unit_unknown", file=name, unit=text)
    elif file.crs.is_projected and file.crs.linear_units_factor[1] != 1:
        warn("terrain_unit_missing", file=name, unit=one_line(file.crs.linear_units, 40))
    return 1.0
