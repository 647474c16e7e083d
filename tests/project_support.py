"""A small project in the current folder, and what users do to one."""

import re
from pathlib import Path

from support import EXAMPLE, cli, saved
from terrain_support import hill, project

from metprep.formats.austal import dmna
from metprep.formats.austal.settings import Settings
from metprep.formats.files.source import Source

RUN = "project . met.akterm --edit --report report.json"
SERIES = Path("zeitreihe.dmna")


def weather(days="07 0[89]", year=2021):
    """Two days of the example, with some rain. Its anemometer is at 13.1 m for z0 = 0.2 m."""
    lines = EXAMPLE.read_text().splitlines()
    kept = [line for line in lines if not line.startswith("AK") or re.search(f"2021 {days}", line)]
    return saved("met.akterm", "\n".join(kept).replace(" 2021 ", f" {year} "))


def flat_project(**entries):
    weather()
    return project(None, **{"gh": None, "xa": None, "ya": None, "ha": None, "z0": 0.2} | entries)


def hilly_project(**entries):
    weather()
    return project(hill, **{"ha": None, "z0": 0.2} | entries)


def run(options="", status=0):
    """What `metprep project --edit` prints, on one line."""
    result = cli(f"{RUN} {options}")
    assert result.exit_code == status, result.output
    return " ".join(result.output.split())


def entries(path="austal.txt"):
    settings = Settings.read(path)
    return {key: settings.text(key) for key in settings}


def set_lines(path="austal.txt", **values):
    """Edit the input file as a user does. None removes a line."""
    lines = Path(path).read_text().splitlines()
    lines = [line for line in lines if line.split(" ")[0] not in values]
    lines += [f"{key} {value}" for key, value in values.items() if value is not None]
    saved(path, "\n".join([*lines, ""]))


def table_of(path=SERIES):
    return dmna.read_table(Source.on_disk(Path(path)))


def column(name, path=SERIES):
    return table_of(path).columns[name].values.tolist()


def set_column(name, values, path=SERIES, form="%10.3e"):
    """Fill a column of the series by hand, adding it if need be."""
    head, rows = Path(path).read_text().split("*\n", 1)
    names = re.findall(r'"([\w.]+)%', head)
    if name not in names:
        head = re.sub(r"(?m)^(form.*)", rf'\1 "{name}{form}"', head)
    place = [*names, name].index(name)
    rows = [row.split() for row in rows.splitlines() if row.strip("* ")]
    for row, value in zip(rows, values, strict=True):
        row[place : place + 1] = [str(value)]
    saved(path, "\n".join([f"{head}*", *map(" ".join, rows), "***", ""]))
