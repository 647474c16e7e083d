"""`metprep calibrate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from metprep.cli.console import Summary, progress_bar
from metprep.cli.help import with_examples
from metprep.cli.options import (
    Inputs,
    OutputLanguage,
    Shared,
    choice,
    named_values,
    option,
    output_option,
)
from metprep.core.rules import DEFAULT_RULES, RULES
from metprep.formats.options import STAMPS, ReadOptions
from metprep.tasks.options import INPUT, SITE, Values, request_of

if TYPE_CHECKING:
    from metprep.layer.calibration import Score

_MAST = "Mast or lidar"
_ROW = "{:>7}  {:<14}{:>7}{:>8}{:>8}{:>11}  {}"


@with_examples(
    "wind.zip cloud.zip --z0 0.2 --observed lidar.csv -o site.json",
    "station.akterm --z0 0.2 --latitude 52.5 --longitude 10 --observed mast.xlsx "
    "--observed-timezone CET --observed-stamps start -o site.json",
)
def calibrate(
    inputs: Inputs,
    *,
    output: Annotated[Path, output_option("OUT.json", "The calibration to write.")],
    observed: Annotated[
        list[Path],
        option(_MAST, "FILE", "A table with speed and direction by height; may be repeated."),
    ],
    observed_timezone: Annotated[
        str | None, option(_MAST, "TZ", "Zone of its time stamps; default --timezone.")
    ] = None,
    observed_stamps: Annotated[
        str | None, choice(_MAST, STAMPS, "Which end its time stamps mark; default --stamps.")
    ] = None,
    observed_column: Annotated[
        list[str] | None, option(_MAST, "WHAT=HEADING", "Name its time column, as in time=Stamp.")
    ] = None,
    observed_unit: Annotated[
        list[str] | None, option(_MAST, "WHAT=UNIT", "Give a column's unit, as in speed=km/h.")
    ] = None,
    observed_dialect: Annotated[
        Path | None, option(_MAST, "FILE.toml", "How to read its tables, as for --dialect.")
    ] = None,
    figure: Annotated[
        Path | None,
        option(None, "FILE", "Figure of the errors: .png, .svg or .pdf; default OUT-errors.png."),
    ] = None,
    language: OutputLanguage = "en",
    rules: Annotated[
        str,
        choice(
            "Model", RULES, f"Edition of TA Luft, for the model two-layer; default {DEFAULT_RULES}."
        ),
    ] = DEFAULT_RULES,
    given: Annotated[Values, Shared(SITE | INPUT)],
) -> Summary:
    """Calibrate the wind aloft by a mast or lidar.

    This fits the model best-estimate. It needs some months of measurements at the site, and a
    station's series for the same time.
    """
    from metprep.cli import describe
    from metprep.tasks import calibrate as task

    options = ReadOptions(
        skip_invalid=given.get("skip_invalid", False),
        timezone=observed_timezone or given.get("timezone"),
        stamps=observed_stamps or given.get("stamps"),
        date_order=given.get("date_order"),
        columns=named_values(observed_column, "--observed-column"),
        units=named_values(observed_unit, "--observed-unit"),
        dialect=observed_dialect,
    )
    figure = figure or output.parent / f"{output.stem}-errors.png"
    station = request_of(inputs, given | {"rules": rules})
    with progress_bar("calibrate"):
        found = task.calibrate_files(
            station, task.Campaign(observed, options), output, figure, language
        )
    heights = ", ".join(dict.fromkeys(f"{score.height:g}" for score in found.scores))
    rows = [
        ("period", f"{found.first} to {found.last} UTC"),
        ("heights", f"{heights} m; above these the wind is extrapolated"),
        *describe.output_rows(output),
        ("figure", str(figure)),
    ]
    lines = [
        _ROW.format("height", "model", "hours", "bias", "RMSE", "direction", "90 % interval"),
        _ROW.format("m", "", "", "m/s", "m/s", "degrees", "mean half-width"),
        *map(_score_line, found.scores),
        "",
        "The calibrated errors are those of hours left out of the fit, a fifth of the period at a",
        "time. Other seasons may do worse. To apply it, give --calibration with the same site.",
    ]
    return Summary(rows, "\n".join(line.rstrip() for line in lines), notices=found.notices)


def _score_line(score: "Score") -> str:
    widths = {"{:.2f} m/s": score.speed_half_width, "{:.0f} deg": score.direction_half_width}
    return _ROW.format(
        f"{score.height:g}",
        score.model,
        score.hours,
        f"{score.speed_bias:+.2f}",
        f"{score.speed_rmse:.2f}",
        "" if score.direction_mae is None else f"{score.direction_mae:.1f}",
        ", ".join(form.format(width) for form, width in widths.items() if width is not None),
    )
