"""What was found about a domain's buildings and sources, as notices and as JSON."""

import hashlib
from typing import TypedDict

import numpy as np

from metprep.core.notices import note, warn
from metprep.flow.buildings import checks
from metprep.flow.buildings.plant import Plant
from metprep.grid.domain import Domain

_WHOLE = 99.9  # per cent of a building; what is missing from it is rounding


class ResolutionNumbers(TypedDict):
    x: float  # of the middle
    y: float
    height: float
    percent_on_finest_grid: float  # of the volume
    percent_solid: float


class SourceNumbers(TypedDict):
    x: float
    y: float
    height: float
    treatment: checks.Treatment
    building_height: float | None  # of the highest building that counts
    austal_warns: bool
    percent_in_solid_cells: float
    stops_austal: bool


class BuildingNumbers(TypedDict):
    """Lengths are in m. Buildings and sources are in the order of the input file."""

    buildings: list[ResolutionNumbers]
    solid_cells: int  # on the finest grid
    faces: int  # of walls and roofs
    finest_layers: int
    turbulence_on_second_grid: bool
    solid_cells_sha256: str  # of all that the fields take from the buildings
    rules: str
    rule_is: str  # "second-hand" or "recalled"
    sources: list[SourceNumbers]


def numbers_of_buildings(domain: Domain, plant: Plant, rules: str) -> BuildingNumbers:
    """The checks of the buildings and the sources. They need no field."""
    solids = domain.solids[len(domain.meshes) - 1]
    sources: list[SourceNumbers] = []
    for source, verdict in zip(plant.sources, checks.verdicts(plant, rules), strict=True):
        share, is_trapped = checks.share_in_solid_cells(source, solids)
        sources.append(
            {
                "x": round(source.x, 2),
                "y": round(source.y, 2),
                "height": source.height,
                "treatment": verdict.treatment,
                "building_height": verdict.building_height,
                "austal_warns": verdict.austal_warns,
                "percent_in_solid_cells": 100 * share,
                "stops_austal": is_trapped,
            }
        )
    return {
        "buildings": [
            {
                "x": round(found.centre.real, 1),
                "y": round(found.centre.imag, 1),
                "height": found.height,
                "percent_on_finest_grid": 100 * found.share_on_mesh,
                "percent_solid": 100 * found.share_solid,
            }
            for found in checks.resolutions(plant, solids)
        ],
        "solid_cells": int(solids.layers.sum()),
        "faces": solids.face_count,
        "finest_layers": solids.mesh.layers.size,
        "turbulence_on_second_grid": plant.has_turbulence_on_second_grid,
        "solid_cells_sha256": digest_of_solid_cells(domain),
        "rules": rules,
        "rule_is": "second-hand" if rules == "ta-luft-2002" else "recalled",
        "sources": sources,
    }


def digest_of_solid_cells(domain: Domain) -> str:
    """A SHA-256 of the solid cells that the model uses."""
    layers = [solids.layers.ravel() for solids in domain.modelled_solids.values()]
    return hashlib.sha256(np.concatenate(layers).astype(np.uint8).tobytes()).hexdigest()


def warn_of_buildings(found: BuildingNumbers, cell: float) -> None:
    """Say what AUSTAL would pass over in silence. `cell` is the finest grid's [m]."""
    buildings = found["buildings"]
    outside = [one for one in buildings if one["percent_on_finest_grid"] < _WHOLE]
    if outside:
        first = outside[0]
        warn("building_outside_finest_grid", count=len(outside), x=first["x"], y=first["y"])
    least = 100 * checks.LEAST_RESOLVED
    thin = [one for one in buildings if one["percent_solid"] < least and one not in outside]
    if thin:
        x, y, percent = thin[0]["x"], thin[0]["y"], thin[0]["percent_solid"]
        warn("building_too_thin", count=len(thin), x=x, y=y, percent=percent, cell=cell)

    numbered = list(enumerate(found["sources"], start=1))
    trapped = [n for n, source in numbered if source["stops_austal"]]
    if trapped:
        warn("source_deep_in_building", numbers=trapped, cell=cell)
    inside = [n for n, source in numbered if source["percent_in_solid_cells"] and n not in trapped]
    if inside:
        warn("source_in_building", numbers=inside)
    low = [n for n, source in numbered if source["treatment"] == "not_covered"]
    if low:
        warn("source_below_building_rule", numbers=low)
    if numbered and all(source["treatment"] in ("none", "roughness") for _, source in numbered):
        note("buildings_do_not_count")
