"""From an AUSTAL project's folder to all of its meteorology."""

from pathlib import Path

import xarray as xr

from metprep import pipeline
from metprep.austal.project import Project, ProjectOptions, no_project_error
from metprep.core.errors import MetprepError
from metprep.core.rules import DEFAULT_SEED
from metprep.formats.austal.settings import INPUT_FILES
from metprep.formats.files.source import Paths, as_paths
from metprep.formats.land_cover.reading import Classes
from metprep.formats.options import ReadOptions
from metprep.opendata.access import DEFAULT_TIMEOUT, Access
from metprep.opendata.server import Watcher
from metprep.report.rendering import Cover
from metprep.series.door import admit_dataset
from metprep.series.history import records_of
from metprep.series.model import Series
from metprep.site.expectation import REFERENCE_Z0, Expectation
from metprep.site.place import Site
from metprep.stability.energy_balance import KLUG_MANIER
from metprep.tasks.project_update import Order, ProjectResult, ProjectUpdate
from metprep.tasks.request import PathLike
from metprep.tasks.screening import yardstick_of
from metprep.tasks.weather import Search, WeatherInputs


def project(
    folder: PathLike,
    *inputs: PathLike | xr.Dataset,
    site: Site | None = None,
    land_cover: Paths | None = None,
    classes: Classes | None = None,
    crs: str | None = None,
    station: str | int | None = None,
    year: int | str | None = None,
    station_z0: float | str | None = None,
    skip_invalid: bool = False,
    expected: Expectation | xr.Dataset | None = None,
    count: int | None = None,
    reference_z0: float = REFERENCE_Z0,
    terrain: Paths = (),
    terrain_crs: str | None = None,
    flow: str | None = None,
    library: bool = True,
    cold_air: bool = False,
    edit: bool = False,
    dry_run: bool = False,
    series_name: str | None = None,
    report: PathLike | None = None,
    language: str = "en",
    title: str = "",
    project: str = "",
    author: str = "",
    signature: bool = False,
    rules: str | None = None,
    wind: str | None = None,
    seed: int = DEFAULT_SEED,
    spread: bool = True,
    stability: str = KLUG_MANIER,
    server: str | None = None,
    cache: PathLike | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    progress: Watcher | None = None,
) -> ProjectResult:
    """Write an AUSTAL project's series, wind library and report. Without inputs, this goes online.

    All files change together or not at all. What metprep wrote earlier is renewed or removed if
    it is out of date, and what is the user's is kept.

    Parameters
    ----------
    folder
        The folder of `austal.txt` or `austal2000.txt`, or that file.
    *inputs
        A station's files, or one series. Without them, or with a DMNA file of rain alone, a DWD
        station is fetched.
    site
        Values for the site that count before those of the project and of `land_cover`.
    land_cover, classes, crs
        As in `metprep.site_roughness`. The map gives z0 if the project has none.
    station
        The DWD's number of the station; by default the nearest suitable one, or the first of the
        screening if something is expected.
    year
        A calendar year; by default the representative one of the last ten.
    station_z0, skip_invalid
        As in `metprep.read`. By default the station's z0 comes from its gusts.
    expected, count, reference_z0
        As in `metprep.screen`. `count` includes the chosen station, and is 4 if that is fetched.
    terrain, terrain_crs, flow
        As in `metprep.grid.write_wind_library`.
    library
        Whether to write the wind library of a project with terrain or buildings.
    cold_air
        Screen cold-air drainage: write `night.nc`, and add its chapter to the report.
    edit
        Put the needed lines into the input file, of which a backup is kept.
    dry_run
        Work out all changes, but make none.
    series_name
        "zeitreihe.dmna" for the German AUSTAL, or "series.dmna" for the English one. By default
        it is the one in the folder; or both, if the project has `az`; or else the first.
    report
        A .pdf, .html, .json or .zip file; by default `metprep-report.pdf` in the folder.
    language, title, project, author, signature
        As in `metprep.report.write`. The project's name is by default that in `ti`.
    rules, wind, seed, spread, stability
        As in `metprep.hourly_parameters`, except that an `austal2000.txt` implies TA Luft 2002.
    server, cache, timeout, progress
        As in `metprep.stations`. `progress` is also told of the library, as "lib".

    Returns
    -------
    dict
        The paths of `austal`, `series`, `library`, `downloads` and `report`; the `lines` that the
        input file needs, the keys to be `retired` from it, and whether it was `edited`; the
        `changes` to the folder, and whether it was `up_to_date`; the `obstacles`, which are the
        codes of the audit's failures that AUSTAL must not be run with; and the report's `numbers`,
        with that `audit` and with notices that name each choice.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("austal.txt").write_text("z0 0.5")
    >>> project(".", "example.akterm", report="report.json")["lines"]
    ['d0 3', 'ha 19', 'ri ?']
    """
    datasets = [item for item in inputs if isinstance(item, xr.Dataset)]
    paths = [Path(item) for item in inputs if not isinstance(item, xr.Dataset)]
    if datasets and len(inputs) > 1:
        raise MetprepError("give either files or one series", "`metprep.read` joins several files")
    reading = ReadOptions(year=year, station_z0=station_z0, skip_invalid=skip_invalid)
    yardstick = yardstick_of(expected, reference_z0)
    order = Order(
        WeatherInputs(paths, reading, records_of(admit_dataset(datasets[0])) if datasets else None),
        Search(station, count, yardstick, Access(server, cache, timeout)),
        site or Site(),
        pipeline.Model(wind=wind, seed=seed, spread=spread, stability=stability),
        Cover(language, title=title, project=project, author=author, signature=signature),
        report=None if report is None else Path(report),
        library=library,
        edit=edit,
        dry_run=dry_run,
        series_name=series_name,
        cold_air=cold_air,
    )
    options = ProjectOptions(
        Path(folder),
        rules=rules,
        crs=crs,
        terrain=as_paths(terrain),
        flow=flow,
        land_cover=as_paths(land_cover),
        classes=classes,
        terrain_crs=terrain_crs,
    )
    _, result = run_project(options, order, progress)
    return result


def run_project(
    options: ProjectOptions, order: Order, watcher: Watcher | None = None
) -> tuple[Series, ProjectResult]:
    """Bring the series, the wind library and the report up to date; return the hours too."""
    if not options.path.is_dir() and options.path.name.lower() not in INPUT_FILES:
        raise no_project_error(options.path)
    update = ProjectUpdate(Project(options), order, watcher)
    result = update.plan_all()
    if not order.dry_run:
        update.plan.apply(update.writing)
    return update.run.hours.with_site_by_hour(), result
