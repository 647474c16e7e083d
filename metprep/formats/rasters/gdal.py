"""GeoTIFF and SRTM tiles with their sidecars, and old `.prj` files, by GDAL through rasterio.

Left to itself, GDAL opens whatever lies beside a file, and that may name any other file or address.
So it gets each file on its own, with one driver. Sidecars are copied beside a stand-in in memory.
"""

import re
import uuid
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from metprep.core.arrays import Array, as_floats
from metprep.core.errors import one_line
from metprep.core.messages import error_of
from metprep.core.notices import warn
from metprep.flow.raster import Raster, require_spacing
from metprep.formats.files.source import Source
from metprep.formats.files.text import decode_text
from metprep.formats.rasters.delivery import Delivered

_ON_ITS_OWN = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
_WITH_SIDECARS = {"GDAL_DISABLE_READDIR_ON_OPEN": "FALSE", "GDAL_PAM_ENABLED": "YES"}
_SRTM_NAME = re.compile(r"(?:^|/)([ns]\d\d[ew]\d{3})[^/]*\.hgt$")
_FROM_AUX_XML = {
    "SRS",
    "GeoTransform",
    "PAMRasterBand",
    "NoDataValue",
    "Offset",
    "Scale",
    "UnitType",
}
_WRITTEN_SYSTEM = re.compile(r"\s*(\w+\s*\[|EPSG:|\+proj=|$)", re.IGNORECASE)  # and no address
_LARGEST_SIDECAR = 2**24  # bytes
_MOST_POINTS_IN_A_BLOCK = 2**28  # GDAL unpacks a whole block to give any point of it
_ONE_CELL = b"ncols 1\nnrows 1\nxllcorner 1\nyllcorner 1\ncellsize 1\n0\n"


class Band(NamedTuple):
    """The first band of a file, and what else the file holds."""

    raster: Raster
    tags: dict[str, str]
    bands: int  # without an alpha band
    is_colour: bool
    has_palette: bool
    is_of_bytes: bool


class _Description(NamedTuple):
    """What a sidecar can add to a file, or overrule."""

    transform: Any
    crs: Any
    nodata: float | None
    scale: float
    offset: float
    unit: str

    @classmethod
    def of(cls, data: Any) -> "_Description":
        unit = data.units[0] or ""
        return cls(data.transform, data.crs, data.nodata, data.scales[0], data.offsets[0], unit)


def recognises(source: Source) -> bool:
    """Whether the file starts like a TIFF or a BigTIFF."""
    return source.head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"))


def is_srtm(file: Delivered) -> bool:
    """Whether it is named like N50E009.hgt. Such a tile has no header."""
    return bool(_SRTM_NAME.search(str(file.key)))


def read(file: Delivered) -> Raster:
    """The heights in the first band. A picture is refused."""
    band = read_band(file)
    if band.is_colour or band.has_palette:
        raise error_of("terrain_is_picture", file=file.name)
    if band.is_of_bytes:
        warn("terrain_like_a_picture", file=file.name)
    if band.bands > 1:
        warn("terrain_first_band", file=file.name, bands=band.bands)
    return band.raster


def read_band(file: Delivered) -> Band:
    """The first band, scaled, with a void wherever a mark, a mask or an alpha band hides it."""
    with _opened(file, _packed_data(file)) as data:
        told = _with_sidecars(file, _Description.of(data))
        meanings = [meaning.name for meaning in data.colorinterp]
        shape, tags, dtype = data.shape, data.tags(), data.dtypes[0]
        block = max(rows * columns for rows, columns in data.block_shapes)
        if data.profile.get("interleave") == "pixel":
            block *= data.count
    if told.transform.is_identity:
        raise error_of("raster_not_placed", file=file.name)
    if block > _MOST_POINTS_IN_A_BLOCK:
        raise error_of("raster_block_too_large", file=file.name, most=_MOST_POINTS_IN_A_BLOCK)
    a, b, _, d, e, _ = told.transform[:6]
    require_spacing(file.name, abs(a * e - b * d) ** 0.5)
    alphas = [number for number, name in enumerate(meanings[1:], 2) if name == "alpha"]
    mask = file.beside(".msk")
    unpacked = cache(_packed_data)

    def window(rows: slice, columns: slice) -> Array:
        extent = (rows.start, rows.stop), (columns.start, columns.stop)
        with _opened(file, unpacked(file)) as data:
            stored = data.read(1, window=extent, masked=True)
            values = as_floats(as_floats(stored) * told.scale + told.offset)
            if told.nodata is not None and told.nodata != data.nodata:
                values[np.isclose(stored.data, told.nodata, rtol=1e-7, atol=0)] = np.nan
            for alpha in alphas:  # GDAL heeds one only if it is of 8 or 16 bits
                values[data.read(alpha, window=extent) == 0] = np.nan
        if mask and recognises(mask.source()):
            with _opened(mask, unpacked(mask)) as data:
                if data.shape != shape:
                    raise error_of("sidecar_unreadable", file=mask.name)
                values[data.read(1, window=extent) == 0] = np.nan
        return values

    steps = as_floats([[a, b], [d, e]])
    east, north = as_floats([told.transform.c, told.transform.f]) + steps @ (0.5, 0.5)
    crs = told.crs.to_wkt() if told.crs else None
    raster = Raster(file.name, (east, north), steps, shape, window, crs, unit=told.unit)
    bands = len(meanings) - len(alphas)
    is_of_bytes = dtype == "uint8" and told.scale == 1
    return Band(
        raster,
        tags,
        bands,
        is_colour=bands > 2 and (meanings[0] == "red" or is_of_bytes),
        has_palette=meanings[0] == "palette",
        is_of_bytes=is_of_bytes,
    )


def system_from_keywords(name: str, text: str) -> str:
    """The well-known text for a `.prj` file that is a list of Arcinfo's keywords."""
    files = {"a.asc": _ONE_CELL, "a.prj": text.encode()}
    with _errors_of(name, "PRJ"), _stand_in(files, "AAIGrid") as data:
        # For a grid in seconds of arc, GDAL converts the coordinates and not the system.
        if (
            not data.crs
            or not (data.crs.is_geographic or data.crs.is_projected)
            or data.res[0] != 1
        ):
            raise error_of("prj_unreadable", file=name)
        return str(data.crs.to_wkt())


def _packed_data(file: Delivered) -> bytes | None:
    """The bytes, unless GDAL can read the file on disk. It places an SRTM tile by our name."""
    return None if file.unpacked_size is None and not is_srtm(file) else file.data()


@contextmanager
def _opened(file: Delivered, packed: bytes | None) -> Iterator[Any]:
    import rasterio  # type: ignore[import-untyped]

    srtm = _SRTM_NAME.search(str(file.key))
    name, driver = (f"{srtm[1]}.hgt", "SRTMHGT") if srtm else ("a.tif", "GTiff")
    with ExitStack() as stack:
        stack.enter_context(_errors_of(file.name, "SRTM" if srtm else "GeoTIFF"))
        stack.enter_context(rasterio.Env(**_ON_ITS_OWN))
        # A relative name could be read as an address, as in "s3:/tile.tif".
        path = file.path.resolve()
        if packed is not None:
            path = stack.enter_context(rasterio.MemoryFile(packed, filename=name)).name
        yield stack.enter_context(_open_quietly(path, driver=driver))


def _with_sidecars(file: Delivered, own: _Description) -> _Description:
    """The description as GDAL amends it by a world file and an `.aux.xml`."""
    import rasterio

    sidecars = {}
    world = file.beside(".tfw", ".tifw", ".tiffw", ".wld")
    if world:
        sidecars["a.tfw"] = decode_text(world.data(_LARGEST_SIDECAR)).replace(",", ".").encode()
    auxiliary = file.neighbours.get(file.key.with_name(f"{file.key.name}.aux.xml"))
    if auxiliary:
        sidecars["a.tif.aux.xml"] = _only_descriptions(auxiliary)
    if not sidecars:
        return own
    transform = None if own.transform.is_identity else own.transform
    profile = {"transform": transform, "crs": own.crs, "nodata": own.nodata, "dtype": "float64"}
    with rasterio.MemoryFile() as memory:
        with _open_quietly(
            memory.name, "w", driver="GTiff", width=1, height=1, count=1, **profile
        ) as cell:
            cell.scales, cell.offsets, cell.units = [own.scale], [own.offset], [own.unit]
        files = {"a.tif": memory.read(), **sidecars}
    with _stand_in(files, "GTiff") as data:
        return _Description.of(data)


def _only_descriptions(auxiliary: Delivered) -> bytes:
    """An `.aux.xml` without the entries that can name another file."""
    try:
        root = ElementTree.fromstring(
            decode_text(auxiliary.data(_LARGEST_SIDECAR)).strip() or "<a/>"
        )
    except ElementTree.ParseError:
        raise error_of("sidecar_unreadable", file=auxiliary.name) from None
    if not all(_WRITTEN_SYSTEM.match(entry.text or "") for entry in root.findall("SRS")):
        raise error_of("sidecar_unreadable", file=auxiliary.name)
    for parent in [root, *root]:
        parent[:] = [entry for entry in parent if entry.tag in _FROM_AUX_XML]
    for entry in root.findall("*/*"):
        entry[:] = []
    return bytes(ElementTree.tostring(root))


@contextmanager
def _stand_in(files: Mapping[str, bytes], driver: str) -> Iterator[Any]:
    """The first of some small files as a dataset, in a folder in memory that holds only them."""
    import rasterio

    folder = uuid.uuid4().hex
    with ExitStack() as stack:
        stack.enter_context(rasterio.Env(**_WITH_SIDECARS))
        copies = [
            stack.enter_context(rasterio.MemoryFile(data, dirname=folder, filename=name))
            for name, data in files.items()
        ]
        yield stack.enter_context(_open_quietly(copies[0].name, driver=driver))


def _open_quietly(*arguments: Any, **keywords: Any) -> Any:
    import rasterio

    # A sidecar may place the file, and `read_band` has its own words if none does.
    with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
        return rasterio.open(*arguments, **keywords)


@contextmanager
def _errors_of(name: str, form: str) -> Iterator[None]:
    from rasterio._err import CPLE_BaseError  # type: ignore[import-untyped]
    from rasterio.errors import CRSError, RasterioError  # type: ignore[import-untyped]

    try:
        yield
    except (RasterioError, CRSError, CPLE_BaseError, UnicodeError) as error:
        reason = one_line(error.__cause__ or error)
        raise error_of("raster_unreadable", file=name, format=form, reason=reason) from error
