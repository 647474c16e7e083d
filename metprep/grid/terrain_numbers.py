"""What a study found, as the JSON of the library and of the report has it."""

from typing import TypedDict

from metprep.core.notices import StoredNotice, unspoken_notices
from metprep.core.rules import CLASS_NAMES
from metprep.flow.position import Substitute
from metprep.flow.slopes import HEIGHT_PER_STACK, SlopeAssessment
from metprep.grid.building_numbers import BuildingNumbers
from metprep.grid.study import Study


class TerrainInput(TypedDict):
    name: str
    sha256: str | None


class GridNumbers(TypedDict):
    dd: float
    x0: float
    y0: float
    nx: int
    ny: int


class SlopeNumbers(TypedDict):
    lowest: float
    highest: float
    steepest: float
    percent_above_1_in_20: float
    percent_above_1_in_5: float
    source_height: float | None
    height_difference: float | None
    height_limit: float | None
    terrain_counts: bool | None
    diagnostic_model_suffices: bool


class InflowNumbers(TypedDict):
    hours: int
    speed: float
    temperature_gradient: float
    directions: list[int]


class AnemometerNumbers(TypedDict):
    xa: float
    ya: float
    ha: float
    is_substitute: bool
    objections: list[StoredNotice]
    percent_disturbed: float  # the most that buildings change its wind in any field


class SubstituteNumbers(TypedDict):
    xa: float
    ya: float
    height: float
    quality: float


class TerrainNumbers(TypedDict):
    """Lengths are in m, speeds in m/s and gradients in K/m. Grids run from fine to coarse."""

    flow: str
    files: list[TerrainInput]
    crs: str | None
    grids: list[GridNumbers]
    levels: list[float]
    slopes: SlopeNumbers
    classes: dict[str, InflowNumbers]
    fields: int
    divergence: float
    anemometer: AnemometerNumbers
    substitute_position: SubstituteNumbers | None
    # The codes of the notices by which the project's `zg` files or its library differ from this.
    disagreements: list[str]
    buildings: BuildingNumbers | None


def numbers_of_study(study: Study, objections: list[StoredNotice]) -> TerrainNumbers:
    """The numbers of a study. `objections` say why AUSTAL would stop at its anemometer."""
    domain, base = study.domain, study.base
    classes = study.winds().stability_class
    with unspoken_notices():
        disturbance = study.warn_of_a_wake()
    return {
        "flow": study.flow,
        "files": [{"name": name, "sha256": digest} for name, digest in domain.files],
        "crs": domain.frame.crs,
        "grids": [
            {"dd": mesh.cell, "x0": mesh.x0, "y0": mesh.y0, "nx": mesh.size[0], "ny": mesh.size[1]}
            for mesh in reversed(domain.meshes)
        ],
        "levels": domain.meshes[0].levels.tolist(),
        "slopes": _slope_numbers(study.assessment),
        "classes": {
            CLASS_NAMES[code - 1]: {
                "hours": int((classes == code).sum()),
                "speed": inflow.speed,
                "temperature_gradient": inflow.temperature_gradient,
                "directions": list(base.directions[code]),
            }
            for code, inflow in base.inflows.items()
        },
        "fields": len(base),
        "divergence": base.divergence,
        "anemometer": {
            "xa": study.anemometer[0],
            "ya": study.anemometer[1],
            "ha": study.hours.site.anemometer_height,
            "is_substitute": domain.anemometer is None,
            "objections": objections,
            "percent_disturbed": 100 * disturbance,
        },
        "substitute_position": _substitute_numbers(study.substitute),
        "disagreements": [notice.code for notice in study.disagreements],
        "buildings": study.buildings,
    }


def _slope_numbers(found: SlopeAssessment) -> SlopeNumbers:
    source = found.source
    return {
        "lowest": found.lowest,
        "highest": found.highest,
        "steepest": found.steepest,
        "percent_above_1_in_20": 100 * found.share_gentle,
        "percent_above_1_in_5": 100 * found.share_steep,
        "source_height": None if source is None else source.height,
        "height_difference": found.height_difference,
        "height_limit": None if source is None else HEIGHT_PER_STACK * source.height,
        "terrain_counts": found.counts,
        "diagnostic_model_suffices": found.share_steep == 0,
    }


def _substitute_numbers(substitute: Substitute | None) -> SubstituteNumbers | None:
    if substitute is None:
        return None
    xa, ya = substitute.position
    return {"xa": xa, "ya": ya, "height": substitute.height, "quality": substitute.best}
