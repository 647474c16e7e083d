"""All numbers of a report, as its JSON has them. The document is made from these alone."""

from metprep.austal.audit.findings import Audit, StoredFinding
from metprep.austal.cold_air import ProjectColdAir
from metprep.core.notices import StoredNotice
from metprep.formats.land_cover.reading import MapFacts
from metprep.grid.terrain_numbers import TerrainNumbers
from metprep.quality.checks import Status
from metprep.quality.overview import CommonFacts, ListedInput
from metprep.report.layer_numbers import LayerNumbers
from metprep.report.run_numbers import LocationNumbers, Provenance, SiteNumbers, StationNumbers
from metprep.report.series_numbers import (
    AvailabilityNumbers,
    HoursByClass,
    RainNumbers,
    WindNumbers,
    YearNumbers,
)
from metprep.site.roughness import SiteMean
from metprep.site.screening import Screening


class ScreeningNumbers(Screening):
    format_version: int
    metprep_version: str
    inputs: list[ListedInput]
    notices: list[StoredNotice]


class RoughnessNumbers(SiteMean):
    rules: str
    land_cover: MapFacts


class Numbers(CommonFacts):
    title: str
    project: str
    author: str
    provenance: Provenance
    station: StationNumbers
    site: SiteNumbers
    availability: AvailabilityNumbers
    wind: WindNumbers
    classes: HoursByClass
    precipitation: RainNumbers | None
    boundary_layer: LayerNumbers
    representative_year: YearNumbers | None
    terrain: TerrainNumbers | None
    roughness: RoughnessNumbers | None
    screening: ScreeningNumbers | None
    location: LocationNumbers
    series_verdict: Status  # of `checks` alone; `verdict` also covers the next two
    findings: list[StoredFinding]  # of the run itself
    audit: Audit | None
    cold_air: ProjectColdAir | None
