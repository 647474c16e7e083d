"""The commands on a station's series: `check`, `convert`, `profiles` and `example`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from metprep.cli.console import Summary, json_text, progress_bar
from metprep.cli.help import with_examples
from metprep.cli.options import (
    AsJson,
    Inputs,
    OutputLanguage,
    Shared,
    option,
    output_option,
    switch,
)
from metprep.core.spelling import command_line, file_word
from metprep.tasks import example as examples
from metprep.tasks.options import INPUT, MODEL, PROFILES, SITE, Values, levels_of, request_of

if TYPE_CHECKING:
    from metprep.series.model import Series


_HILLY_FOLDER = Path("hilly")


@with_examples("station.akterm", "mast.csv --timezone Europe/Berlin --json")
def check(
    inputs: Inputs,
    *,
    as_json: AsJson = False,
    save_dialect: Annotated[
        Path | None,
        option(None, "FILE.toml", "Save how the options read the tables, for use with --dialect."),
    ] = None,
    given: Annotated[Values, Shared(SITE | INPUT)],
) -> Summary:
    """Say what the inputs hold, and check their plausibility.

    The exit status is 1 if a check fails.
    """
    from metprep.cli import describe
    from metprep.formats.saved_dialect import write_dialect
    from metprep.tasks import outputs

    request = request_of(inputs, given)
    if save_dialect:
        request.check_output(save_dialect, [".toml"])
    series, data = outputs.check_files(request)
    if save_dialect:
        write_dialect(inputs, request.options, save_dialect)
    failed = data["verdict"] == "fail"
    if as_json:
        return Summary(text=json_text(data), failed=failed)
    gaps, calms = data["gaps"], data["calms"]
    longest = ""
    if gaps["count"]:
        longest = ", the longest {hours} h from {first}".format(**gaps["longest"][0])
    rows = [
        *(("input", f"{item['name']} ({item['format']})") for item in data["inputs"]),
        *(("column", f"{key}: {heading}") for key, heading in data["table_columns"].items()),
        *describe.record_rows(series),
        ("gaps", f"{gaps['count']}{longest}"),
        ("calms", f"{calms['hours']} h ({calms['percent']:.1f} %)"),
        *describe.finding_rows(data),
        *describe.output_rows(save_dialect),
    ]
    return Summary(rows, failed=failed, notices=series.notices)


@with_examples(
    "station.akterm --z0 0.2 -o zeitreihe.dmna",
    "stundenwerte_FF_01975_akt.zip stundenwerte_N_01975_akt.zip --station-z0 0.1 -o hamburg.akterm",
    "mast.csv --timezone CET --sensor-height 12 --latitude 52.5 --longitude 13.4 -o mast.akterm",
)
def convert(
    inputs: Inputs,
    *,
    output: Annotated[
        Path, output_option("OUT", "The series: .akterm, .dmna, .aks, .met, .def or .csv.")
    ],
    language: OutputLanguage = "en",
    with_mixing_height: Annotated[
        bool, switch(None, "--with-mixing-height", "Add the mixing height to a DMNA or LASAT file.")
    ] = False,
    emissions: Annotated[
        Path | None,
        option(None, "FILE", "Carry over the emission columns of this DMNA file; it may be OUT."),
    ] = None,
    given: Annotated[Values, Shared(SITE | MODEL | INPUT)],
) -> Summary:
    """Write a series for AUSTAL, LASAT or GRAL, or as CSV."""
    from metprep.cli import describe
    from metprep.formats.austal import meteo_def
    from metprep.formats.options import WriteOptions
    from metprep.tasks import outputs

    options = WriteOptions(language, with_mixing_height=with_mixing_height, emissions=emissions)
    series = outputs.convert_files(request_of(inputs, given), output, options)
    is_at_a_site = "friction_velocity" in series
    rows = describe.run_rows(series) if is_at_a_site else describe.record_rows(series)
    advice = ""
    if output.suffix.lower() == ".dmna":
        advice = _advice_for_austal(series, with_mixing_height)
    elif output.suffix.lower() == ".def":
        advice = f"Set Xa and Ya in the file to the anemometer's position.\n{meteo_def.UNTESTED}"
    return Summary(rows + describe.output_rows(output), advice, notices=series.notices)


def _advice_for_austal(hours: "Series", with_mixing_height: bool) -> str:
    from metprep.formats.austal.amendments import WET_DEPOSITION, entries_for, has_rain

    entries = entries_for(hours, with_mixing_height)
    lines = ["Put these lines into austal.txt, and remove any `az` or `as` line:"]
    lines += [f"    {key} {value}" for key, value in entries.items()]
    if "os" in entries:
        lines.append("If the file has an `os` line already, add NOSTANDARD to its options.")
    if has_rain(hours) and "ri" not in entries:
        lines.append(WET_DEPOSITION)
    lines.append(
        "The German AUSTAL expects the file as zeitreihe.dmna, the English one as series.dmna."
    )
    return "\n".join(lines)


@with_examples(
    "station.akterm --z0 0.2 -o year.nc",
    "station.akterm --z0 0.5 --wind numerical --heights 0:300:10",
)
def profiles(
    inputs: Inputs,
    *,
    output: Annotated[
        Path | None,
        output_option("OUT.nc", "The NetCDF file to write; default the first input's name."),
    ] = None,
    given: Annotated[Values, Shared(SITE | MODEL | PROFILES | INPUT)],
) -> Summary:
    """Write profiles of wind, K and turbulence as NetCDF."""
    from metprep.cli import describe
    from metprep.tasks import outputs

    output = output or Path(f"{inputs[0].stem}.nc")
    request = request_of(inputs, given)
    levels = levels_of(given, request.model.rules)
    with progress_bar("profiles") as progress:
        hours = outputs.write_profiles(request, levels, output, progress)
    rows = describe.run_rows(hours, levels.turbulence) + describe.output_rows(output)
    return Summary(rows, notices=hours.notices)


@with_examples("", "-o try.akterm", "--hilly")
def example(
    output: Annotated[
        Path,
        output_option(
            "OUT", f"Where to write; default {examples.SERIES}, or the folder {_HILLY_FOLDER}."
        ),
    ] = Path(examples.SERIES),
    hilly: Annotated[
        bool, switch(None, "--hilly", "Write a small AUSTAL project with terrain instead.")
    ] = False,
) -> Summary:
    """Write a synthetic year or a hilly project to try."""
    if hilly:
        output = _HILLY_FOLDER if output == Path(examples.SERIES) else output
        examples.write_hilly_project(output)
        words = ["project", file_word(output), file_word(output / examples.SERIES), "--edit"]
    else:
        examples.write_example_year(output)
        words = ["profiles", file_word(output), "--z0", "0.2"]
    return Summary(
        [("output", f"{output} (synthetic: not for any assessment)")],
        f"Next: metprep {command_line(words)}",
    )
