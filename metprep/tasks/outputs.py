"""From station files to profiles, to a text format, to findings and to the report."""

from pathlib import Path
from typing import TYPE_CHECKING

from metprep import pipeline
from metprep.core.notices import note, warn
from metprep.formats import writing
from metprep.formats.options import Progress, WriteOptions
from metprep.layer.fields import Levels, with_fields
from metprep.quality.overview import Overview, overview_of
from metprep.series.model import Series, pipeline_step
from metprep.series.stability_source import how_to_get_classes, own_roughness
from metprep.series.station import prevailing_value
from metprep.site.place import Site
from metprep.stability.cloud_scheme import STANDARD_Z0
from metprep.tasks.request import Request

if TYPE_CHECKING:
    from metprep.austal.roughness import Survey
    from metprep.report.numbers import Numbers
    from metprep.report.rendering import Cover


def write_profiles(
    request: Request, levels: Levels, output: Path, progress: Progress | None = None
) -> Series:
    """Write the profiles as NetCDF, and return their hours."""
    request.check_output(output, [writing.NETCDF])
    hours = request.run().hours
    writing.write(with_fields(hours, levels), output, progress=progress)
    return hours.with_site_by_hour()


def convert_files(request: Request, output: Path, options: WriteOptions) -> Series:
    """Write the text format that the output's suffix names, and return its hours."""
    suffix = request.check_output(output, writing.WRITERS)
    series = writing.prepare_for_format(request.records(), suffix, request.site, request.model)
    if writing.WRITERS[suffix].needs == "classified":
        sensor_height = prevailing_value(series, "sensor_height")
        if request.site.anemometer_height not in (None, sensor_height):
            warn("akterm_has_no_site")
    return writing.write_prepared(series, output, options)


def check_files(request: Request) -> tuple[Series, Overview]:
    """The classified series, and its description with all findings."""
    return check_records(request.records(), request.site, request.model)


def check_records(records: Series, site: Site, model: pipeline.Model) -> tuple[Series, Overview]:
    """The same for records that are read already. Those without stability are described too."""
    lacks_z0 = not (site.z0 or own_roughness(records))
    classified = pipeline.classify_records(records, site, model, STANDARD_Z0 if lacks_z0 else None)
    series = _with_remarks(classified.series, assumed_z0=lacks_z0)
    return series, overview_of(series)


def report_on_files(
    request: Request, output: Path, cover: "Cover", survey: "Survey | None" = None
) -> tuple[Series, "Numbers"]:
    """Write the QA report, and return its hours and its numbers. A project adds its audit."""
    from metprep.report import compose, rendering

    request.check_output(output, rendering.SUFFIXES)
    hours, numbers = compose.report_on_records(
        request.records(), request.site, request.model, output, cover, request.project, survey
    )
    return hours.with_site_by_hour(), numbers


@pipeline_step("classify")
def _with_remarks(series: Series, assumed_z0: bool) -> Series:
    if assumed_z0 and series.known("obukhov_length").any():
        note("check_z0_assumed", z0=STANDARD_Z0)
    if series.known("anemometer_speed").any() and not series.known("stability_class").any():
        warn("no_stability", remedy=how_to_get_classes(series))
    return series
