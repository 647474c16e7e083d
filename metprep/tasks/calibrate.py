"""From station files and a mast's table to a calibration and its figure."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from metprep import plot
from metprep.core.errors import MetprepError
from metprep.core.language import Language
from metprep.core.messages import message_of
from metprep.core.notices import (
    note,
    notices_attribute,
    notices_from_attribute,
    record_notices,
    redirect_warnings,
    warn,
)
from metprep.formats.files.atomic import replacing
from metprep.formats.options import ReadOptions
from metprep.formats.table.mast import read_mast
from metprep.layer.calibration import Calibration
from metprep.plot.style import DRAWING_LOCK, save_figure
from metprep.tasks.request import Request
from metprep.validation.campaign import calibrate_records, write_calibration

# By an option for the station's tables, its counterpart for the mast's.
_OF_THE_MAST = {
    "columns": "observed_column",
    "units": "observed_unit",
    "dialect": "observed_dialect",
    "timezone": "observed_timezone",
    "stamps": "observed_stamps",
}
_MEASURES = ["speed_bias", "speed_rmse", "direction_mae"]


class Campaign(NamedTuple):
    """The tables of a mast or a lidar, and how to read them."""

    paths: list[Path]
    options: ReadOptions


def calibrate_files(
    request: Request, campaign: Campaign, output: Path, figure: Path, language: str = "en"
) -> Calibration:
    """Write the calibration, and a figure of its errors beside those of the other models."""
    with_tables = request._replace(paths=[*request.paths, *campaign.paths])
    with_tables.check_output(output, [".json"])
    suffix = with_tables.check_output(figure, (".png", ".svg", ".pdf"))
    records = request.records()
    observed = _read_campaign(campaign)
    calibration = calibrate_records(records, observed, request.site, request.model.rules)
    with DRAWING_LOCK, replacing(figure) as draft:
        save_figure(_errors_by_height(calibration, Language(language)), draft, suffix[1:])
        write_calibration(calibration, output)
    return calibration


def _read_campaign(campaign: Campaign) -> xr.Dataset:
    """The mast's measurements. Its errors and notices name its options, and not the station's."""
    try:
        with redirect_warnings(lambda notice: None):
            observed = read_mast(campaign.paths, campaign.options)
    except MetprepError as error:
        raise replace(message_of(error), renamed=_OF_THE_MAST).as_error() from None
    with record_notices("read") as notices:
        for notice in notices_from_attribute(observed.attrs["notices"]):
            quoted = replace(notice.coded, renamed=_OF_THE_MAST)
            if notice.level == "warning":
                warn("of_the_mast", notice=quoted)
            else:
                note("of_the_mast", notice=quoted)
    return observed.assign_attrs(notices=notices_attribute(notices))


def _errors_by_height(calibration: Calibration, locale: Language) -> Figure:
    """A panel for each measure of error, with a line for each model."""
    scores = pd.DataFrame(calibration.scores)
    models = list(scores["model"].unique())
    statistics = scores.set_index(["model", "height"])[_MEASURES].astype(float).to_xarray()
    statistics = statistics.sel(model=models).expand_dims(stability=["all"])
    statistics["model"] = [locale(f"legend.{model}") for model in models]
    canvas = Figure((10, 4.6), layout="constrained")
    for ax, measure in zip(canvas.subplots(1, 3, sharey=True), _MEASURES, strict=True):
        plot.comparison(statistics, measure, language=locale.code, ax=ax)
        ax.set(title="", ylim=(0, 1.1 * scores["height"].max()))
        ax.legend().remove()
        ax.label_outer()
    canvas.legend(
        *ax.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    first, last = locale.time(calibration.first), locale.time(calibration.last)
    canvas.suptitle(locale("legend.campaign", first=first, last=last), fontsize="medium")
    return canvas
