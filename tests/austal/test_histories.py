"""Whatever was done to a project, one more run leaves what a fresh run would."""

import random
import shutil
from contextlib import chdir, suppress
from pathlib import Path

import pytest
from project_support import SERIES, column, entries, set_column, set_lines, table_of, weather
from support import cli
from terrain_support import arcinfo, contents, hill

from metprep.austal import plan

GRIDS = [
    {"dd": 100, "x0": -800, "y0": -600, "nx": 16, "ny": 12},
    {"dd": 100, "x0": -700, "y0": -600, "nx": 14, "ny": 12},
    {"dd": "50 100", "x0": "-300 -800", "y0": "-200 -600", "nx": "12 16", "ny": "8 12"},
]
HALL = {"xb": 100, "yb": 50, "ab": 100, "bb": 100, "cb": 10}
RUN = "project . met.akterm --edit --report report.json"


class Killed(BaseException):
    """Stands in for a kill, since the test keeps the plan from taking anything back."""


class User:
    """Changes a project in the current folder, and remembers all that is the user's own."""

    def __init__(self, chance, monkeypatch):
        self.chance, self.monkeypatch = chance, monkeypatch
        self.name, self.lines, self.columns = "austal.txt", {}, {}
        Path(self.name).touch()
        self.write(gh="ground.grid", ux=32500000, uy=5600000, z0=0.2, hq=20, so2=1, **GRIDS[0])
        self.change_ground()
        weather()

    def write(self, **lines):
        self.lines |= lines
        set_lines(self.name, **lines)

    def change_z0(self):
        self.write(z0=self.chance.choice([0.1, 0.2, 0.3, 0.5]))

    def change_year(self):
        weather(year=self.chance.choice([2021, 2022]))

    def change_grid(self):
        self.write(**self.chance.choice(GRIDS))

    def change_ground(self):
        height = self.chance.choice([20, 30, 40])
        arcinfo("ground.grid", lambda x, y: hill(x, y, height))

    def switch_terrain(self):
        self.write(gh=None if self.lines["gh"] else "ground.grid")

    def change_edition(self):
        other = "austal2000.txt" if self.name == "austal.txt" else "austal.txt"
        self.name = Path(self.name).rename(other).name

    def switch_buildings(self):
        self.write(**dict.fromkeys(HALL) if self.lines.get("cb") else HALL)

    def write_own_line(self):
        choices = [{"d0": 2.5}, {"d0": None}, {"xa": 55, "ya": 45}, {"nox": "?"}, {"qs": 2}]
        self.write(**self.chance.choice(choices))

    def fill_own_column(self):
        if SERIES.exists():
            name = self.chance.choice(["01.nox", "ri", "hm"])
            self.columns[name] = [self.chance.randrange(1, 90) for _ in range(48)]
            set_column(name, self.columns[name])

    def run_and_be_killed(self):
        rename, left = plan.rename_patiently, iter(range(self.chance.randrange(9), -99, -1))

        def rename_or_die(*paths):
            if next(left) <= 0:
                raise Killed
            rename(*paths)

        with self.monkeypatch.context() as patch:
            patch.setattr(plan, "rename_patiently", rename_or_die)
            patch.setattr(plan, "_undo", lambda moves: None)
            with suppress(Killed):
                cli(f"{RUN} --seed 5")  # so that every file changes

    def start_afresh(self, folder):
        """The same project, as if metprep had never run on it."""
        folder.mkdir()
        for name in ("met.akterm", "ground.grid"):
            shutil.copy(name, folder)
        (folder / self.name).touch()
        set_lines(folder / self.name, **self.lines)
        with chdir(folder):
            if self.columns:
                cli("convert met.akterm --z0 0.2 -o zeitreihe.dmna")
            for name, values in self.columns.items():
                set_column(name, values)
            return cli(RUN).exit_code, what_austal_reads(self.name)


CHANGES = [
    name for name in vars(User) if name.startswith(("change", "switch", "write_", "fill", "run"))
]


def what_austal_reads(name):
    files = {n: data for n, data in contents().items() if n.startswith(("zg", "lib/"))}
    files.pop("lib/metprep.log", None)
    table = table_of()
    header = [table.header.text(key) for key in ("z0", "d0", "ha")]
    columns = {name: found.values.tolist() for name, found in table.columns.items()}
    return entries(name), header, table.times.tolist(), columns, files


@pytest.mark.parametrize("seed", range(12))
def test_one_more_run_leaves_what_a_fresh_one_would_and_loses_nothing(seed, monkeypatch, tmp_path):
    chance = random.Random(seed)
    Path("plant").mkdir()
    monkeypatch.chdir("plant")
    user = User(chance, monkeypatch)
    for step in range(8):
        for name in chance.choices(CHANGES, k=chance.choice([1, 1, 2])):
            getattr(user, name)()
        before, result = contents(), cli(RUN)
        if result.exit_code:
            assert user.columns
            assert "can be carried over only to the same hours" in result.stderr
            assert contents() == before
            weather(year=table_of().times[24].astype("M8[Y]").astype(int) + 1970)
            assert cli(RUN).exit_code == 0
        assert (0, what_austal_reads(user.name)) == user.start_afresh(tmp_path / f"fresh-{step}")
        own = {key: str(value) for key, value in user.lines.items() if value is not None}
        assert entries(user.name).items() >= own.items()
        assert {name: column(name) for name in user.columns} == user.columns
        assert "up to date" in cli(RUN).stdout
