"""One terrain file in any format: where it lies, and its heights once a grid needs them."""

from dataclasses import replace
from functools import cached_property

from metprep.core.messages import error_of
from metprep.core.notices import Notice, unspoken_notices
from metprep.flow.raster import Box, Raster
from metprep.formats.austal import ground as dmna
from metprep.formats.rasters import arcinfo, gdal, xyz
from metprep.formats.rasters.delivery import Delivered
from metprep.formats.rasters.systems import in_metres, with_prj

_LARGEST_DMNA = 2**28  # bytes


class Tile:
    """A file of which only the beginning has been read."""

    def __init__(self, file: Delivered, crs: str | None = None) -> None:
        """`crs` is the well-known text of its system, if it names none."""
        self.file = file
        self.doubts: list[Notice] = []  # to be told only if its heights are used
        with unspoken_notices() as notices:
            content = _content_of(file)
        self.doubts += notices
        self._points = content if isinstance(content, xyz.PointTable) else None
        header = content.first_point if isinstance(content, xyz.PointTable) else content
        header = with_prj(header, file)
        self._header = replace(header, crs=header.crs or crs)

    @property
    def crs(self) -> str | None:
        """The well-known text of its system."""
        return self._header.crs

    @property
    def box(self) -> Box:
        """What it is known to cover. Of a table that is not read yet, that is its first point."""
        return Box.around(self.__dict__.get("raster", self._header).corners)

    @property
    def points_to_parse(self) -> float:
        """About how many points must be read to learn where it ends; none if a header tells."""
        return self._points.count if self._points else 0

    def may_reach(self, area: Box) -> bool:
        """Whether it is likely to count for an area in its own coordinates."""
        if self._points is None:
            return self.box.grown(self._header.spacing).meets(area)
        return self._points.may_reach(area)

    @cached_property
    def raster(self) -> Raster:
        """The heights in metres."""
        raster = self._header
        if self._points is not None:
            raster = replace(self._points.read(), crs=raster.crs, unit=raster.unit)
        with unspoken_notices() as notices:
            raster = in_metres(raster)
        self.doubts += notices
        return raster


def _content_of(file: Delivered) -> Raster | xyz.PointTable:
    source = file.source()
    if not source.head.strip():
        raise error_of("terrain_empty", file=file.name)
    if gdal.recognises(source) or gdal.is_srtm(file):
        return gdal.read(file)
    if arcinfo.recognises(source):
        return arcinfo.read(file)
    if dmna.recognises(source):
        file.require_size(file.size, _LARGEST_DMNA)
        return dmna.read(source)
    if xyz.recognises(source):
        return xyz.PointTable(file)
    raise error_of("terrain_format_unknown", file=file.name)
