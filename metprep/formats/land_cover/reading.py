"""Any map of land cover, recognised by its content, with the legend that fits it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypedDict

import numpy as np

from metprep.core.arrays import Array, Integers
from metprep.core.errors import MetprepError, one_line
from metprep.core.messages import error_of
from metprep.core.notices import note, warn
from metprep.formats.files.source import Source, sha256_of
from metprep.formats.land_cover import class_table, raster, register
from metprep.formats.land_cover.cutting import Points, cut_window
from metprep.site.legends import (
    CORINE_CODES,
    NO_DATA,
    REGISTER,
    WORLDCOVER,
    Legend,
    abridged_codes,
    corine_legend,
)
from metprep.site.window import Window

Classes = str | os.PathLike[str] | Mapping[int, float]
MapPaths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]  # a map, or its tiles

_CORINE_NO_DATA = {0, 48, 49, 50, 128, 255, 990, 995, 999}
_CORINE_CELLS = (50, 260)  # m; it is published with 100 m, and formerly with 250 m
_FEW_CLASSES = 11  # codes up to this are more likely someone's own than CORINE's ranks


class MapFile(TypedDict):
    """One of the files that a result was made from."""

    name: str
    sha256: str


class MapFacts(TypedDict):
    """Which map a result rests on."""

    name: str
    legend: str  # register, corine, worldcover or table
    estimate: bool  # whether the legend is our own, so that the result is not TA Luft's z0
    cell_size: float  # m
    checksum: str | None  # of a register, as AUSTAL logs it
    credit: str
    files: list[MapFile]


class LandCover(NamedTuple):
    """The piece of a map around some points."""

    window: Window
    legend: Legend
    points: Array  # x and y [m] in the window
    facts: MapFacts


def map_paths(land_cover: MapPaths | None) -> tuple[Path, ...]:
    """The paths of no map, of one, or of its tiles."""
    if isinstance(land_cover, str | os.PathLike):
        return (Path(land_cover),)
    return tuple(map(Path, land_cover or ()))


def read_land_cover(
    land_cover: MapPaths, points: Points, reach: float, rules: str, classes: Classes | None = None
) -> LandCover:
    """The land cover within `reach` [m] of the points. `classes` names the legend of a raster."""
    paths, checksum = list(dict.fromkeys(map(_header_beside, map_paths(land_cover)))), None
    for path in paths:
        if not path.is_file():
            problem = "is a folder" if path.is_dir() else "does not exist"
            raise MetprepError(f"{path} {problem}", "name the file that holds the map")
    legend, files = _named_legend(classes, rules)
    if registers := [path for path in paths if register.recognises(Source.on_disk(path))]:
        path = registers[0]
        if len(paths) > 1:
            raise error_of("register_among_maps", file=path.name)
        if legend is not None:
            raise MetprepError(
                f"{path.name} is a register, whose classes are fixed", "leave out `classes=...`"
            )
        land, checksum, files = register.read(path)
        window, places = cut_window(land, points, reach)
        legend = REGISTER
        _say_which_edition(checksum, rules)
    else:
        land, tags = raster.read(paths)
        window, places = cut_window(land, points, reach)
        legend = legend or _recognised(land.name, tags, window, rules)
        legend = legend._replace(credit=one_line(tags.get("copyright", legend.credit)))
        if legend.name == "corine":
            window = replace(window, codes=_three_digit_codes(window.codes))
        files = [*paths, *files]
    facts = MapFacts(
        name=land.name,
        legend=legend.name,
        estimate=legend.name == WORLDCOVER.name,
        cell_size=round(window.cell_size, 3),
        checksum=checksum,
        credit=legend.credit,
        files=[MapFile(name=one_line(file.name, 255), sha256=sha256_of(file)) for file in files],
    )
    return LandCover(window, legend, places, facts)


def _header_beside(path: Path) -> Path:
    """A register's header in place of the file with its rows; any other file as it is."""
    stem, found, rest = path.name.rpartition(".dmnt")
    return path.with_name(f"{stem}.dmna") if found and rest in ("", ".gz") else path


def _named_legend(classes: Classes | None, rules: str) -> tuple[Legend | None, list[Path]]:
    """The legend that the user asks for, and the file that it is in."""
    if classes is None:
        return None, []
    if isinstance(classes, Mapping):
        return class_table.from_mapping(classes), []
    if known := {"corine": corine_legend(rules), "worldcover": WORLDCOVER}.get(
        str(classes).lower()
    ):
        return known, []
    return class_table.read(Path(classes)), [Path(classes)]


def _recognised(name: str, tags: dict[str, str], window: Window, rules: str) -> Legend:
    """The legend that a raster's name or codes show. Small codes alone could be anyone's."""
    codes = set(np.unique(window.codes).tolist()) - {NO_DATA, 0}
    if not codes:
        raise MetprepError(f"{name} has no land cover at this place", "check the position")
    fits_worldcover = codes <= WORLDCOVER.z0.keys()
    if fits_worldcover and "worldcover" in f"{name} {tags.get('title')}".lower():
        return WORLDCOVER
    mapped = codes - _CORINE_NO_DATA
    if mapped and mapped <= set(CORINE_CODES):
        return corine_legend(rules)
    is_coarse = _CORINE_CELLS[0] <= window.cell_size <= _CORINE_CELLS[1]
    fits_ranks = is_coarse and 0 < max(mapped, default=0) <= len(CORINE_CODES)
    if fits_ranks and any(word in name.lower() for word in ("clc", "corine")):
        return corine_legend(rules)
    if fits_worldcover and not is_coarse:
        warn("legend_assumed", file=name, legend="ESA WorldCover")
        return WORLDCOVER
    if fits_ranks and not fits_worldcover and max(mapped) > _FEW_CLASSES:
        warn("legend_assumed", file=name, legend="CORINE")
        return corine_legend(rules)
    raise MetprepError(
        f"cannot tell what the codes of {name} mean: {abridged_codes(codes)}",
        "give `classes='corine'`, `classes='worldcover'`, or a table of code and z0 as "
        "`classes='table.csv'`",
    )


def _three_digit_codes(codes: Integers) -> Integers:
    """CORINE's codes, if the raster has their ranks."""
    if np.isin(codes, CORINE_CODES).any():
        return codes
    is_rank = (codes >= 1) & (codes <= len(CORINE_CODES))
    return np.where(is_rank, np.take(CORINE_CODES, codes - 1, mode="clip"), NO_DATA)


def _say_which_edition(checksum: str, rules: str) -> None:
    """A register's digits are classes already, so the rules set only the radius."""
    if checksum not in register.CHECKSUMS_OF_2002:
        note("register_edition_unknown", checksum=checksum)
    elif rules != "ta-luft-2002":
        warn("register_of_2002")
