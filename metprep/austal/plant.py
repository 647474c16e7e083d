"""The sources and the buildings of a project. Lengths are in m from its reference point."""

from pathlib import Path

import numpy as np

from metprep.core.arrays import Array
from metprep.core.messages import Message, error_of, message
from metprep.flow.buildings.plant import Building as Building
from metprep.flow.buildings.plant import EmissionSource as EmissionSource
from metprep.formats.austal.ground import read_array
from metprep.formats.austal.settings import Settings
from metprep.formats.files.source import open_file

HIGHEST_SOURCE = 1000.0  # m
MOST_BUILDINGS = 50_000  # boxes, or cells of a raster
_BOX_KEYS = ("xb", "yb", "ab", "bb", "cb", "wb")
_HIGHEST_RASTER_VALUE = 200  # steps of `dz`


def read_sources(settings: Settings) -> list[EmissionSource]:
    """The sources; none without `hq`. Any other key that is absent counts as 0."""
    if "hq" not in settings:
        return []
    keys = ("hq", "cq", "xq", "yq", "aq", "bq", "wq")
    base, extent, x, y, length, width, angle = _lists(settings, keys, message("item_source"))
    for key, heights in (("hq", base), ("cq", extent)):
        if (heights < 0).any() or (heights > HIGHEST_SOURCE).any():
            raise settings.error(key, message("source_height_range", most=HIGHEST_SOURCE))
    # A source is turned anticlockwise about its corner, which is the point that the file gives.
    diagonal = (length + 1j * width) * np.exp(1j * np.radians(angle))
    middle = x + 1j * y + diagonal / 2
    radius = np.hypot(length, width) / 2
    columns = middle.real, middle.imag, base + extent / 2, base, radius, length, width, angle
    rows = np.column_stack(columns).tolist()
    return [EmissionSource(*row) for row in rows]


def read_buildings(settings: Settings, raster: Path | None) -> list[Building]:
    """The boxes and towers, or a box for each cell of the raster `rb`; none if none has height."""
    keys = [key for key in _BOX_KEYS if settings.words(key)]
    if raster is not None and keys:
        raise settings.error("rb", message("raster_beside_boxes", other=keys[0]))
    if raster is not None:
        return _raster_buildings(raster)
    if not keys:
        return []
    values = _lists(settings, _BOX_KEYS, message("item_building"))
    x, y, length, width, height, angle = (column.round(2) for column in values)
    for key, sizes in (("ab", length), ("cb", height)):
        if (sizes < 0).any():
            raise settings.error(key, message("size_below_zero"))
    if ((width < 0) & (length != 0)).any():
        raise settings.error("ab", message("tower_with_length"))
    if not height.any():
        return []
    _require_few(settings.name, height.size)
    columns = x, y, length, width, height, angle, np.hypot(length, width) / 2
    return [Building(*row) for row in np.column_stack(columns).tolist()]


def _lists(settings: Settings, keys: tuple[str, ...], item: Message) -> list[Array]:
    """The numbers of each key, with zeros for one that is absent. All must have one length."""
    given = {key: settings.numbers(key) for key in keys if key in settings}
    first = next(iter(given))
    count = len(settings.words(first))
    for key in given:
        size = len(settings.words(key))
        if size != count:
            problem = message("lists_differ", size=size, first=first, count=count, item=item)
            raise settings.error(key, problem)
    return [np.asarray(given.get(key, np.zeros(count))) for key in keys]


def _require_few(file: str, count: int) -> None:
    if count > MOST_BUILDINGS:
        raise error_of("too_many_buildings", file=file, count=count, most=MOST_BUILDINGS)


def _raster_buildings(path: Path) -> list[Building]:
    sources = open_file(path)[0]
    if len(sources) != 1:
        raise error_of("raster_is_archive", file=path.name)
    header, from_the_north = read_array(sources[0], message("kind_building_raster"))

    def number(*keys: str) -> float:
        for key in keys:
            value = header.number(key)
            if value is not None:
                return value
        raise error_of("raster_lacks_key", file=header.name, key=keys[0])

    west, south = number("x0", "xmin"), number("y0", "ymin")
    cell, step = number("dd", "delta"), number("dz")
    if min(cell, step) < 1:
        raise error_of("raster_steps_too_small", file=header.name)
    steps = from_the_north[::-1]
    if not np.isin(steps, np.arange(_HIGHEST_RASTER_VALUE + 1)).all():
        raise error_of("raster_not_whole_steps", file=header.name, most=_HIGHEST_RASTER_VALUE)
    _require_few(header.name, int(np.count_nonzero(steps)))
    return [
        Building(west + i * cell, south + j * cell, cell, cell, step * steps[j, i], 0.0, cell / 2)
        for j, i in np.argwhere(steps).tolist()
    ]
