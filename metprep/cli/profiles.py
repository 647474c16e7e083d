"""`metprep profiles`."""

from pathlib import Path
from typing import Annotated

import metprep
from metprep.cli.console import Summary, progress_bar
from metprep.cli.groups import option
from metprep.cli.options import Inputs, Levels, Model, Place, Reading

EXAMPLES = (
    "station.akterm --z0 0.2 -o year.nc",
    "station.akterm --z0 0.5 --wind numerical --heights 0:300:10",
)


def profiles(
    inputs: Inputs,
    *,
    output: Annotated[
        Path | None, option(None, "OUT.nc", "Default: the first input's name.", "--output", "-o")
    ] = None,
    place: Place,
    model: Model,
    levels: Levels,
    reading: Reading,
) -> Summary:
    """Write hourly profiles of wind, K and turbulence as CF NetCDF."""
    from metprep.cli import describe

    output = output or Path(f"{inputs[0].stem}.nc")
    describe.check_output(output, inputs, [".nc"])
    site, keywords = place.site(), model.keywords() | levels.keywords()
    with progress_bar("profiles") as progress:
        fields = metprep.profiles(reading.read(inputs, place), site, **keywords)
        metprep.write(fields, output, progress=progress)
    return Summary(describe.run(fields) + describe.written(output))
