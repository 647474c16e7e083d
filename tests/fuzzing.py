"""What every parser must survive. The tests make a short, seeded run of each sample. A long one:

pip install atheris && python tests/fuzzing.py -max_total_time=600
"""

import gzip
import io
import json
import random
import re
import shutil
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

SAMPLES = Path(__file__).parent / "data" / "samples"
TEXTS = {path.name: path.read_bytes() for path in sorted(SAMPLES.iterdir())}
TABLES = SAMPLES.parent / "tables"
WORKBOOKS = ("mast.xls", "mast.ods")
DIALECTS = {p.name: p.read_bytes() for p in sorted(TABLES.iterdir()) if p.name not in WORKBOOKS}
# What the samples of the dialects do not say themselves.
DIALECT_OPTIONS = {
    "meteostat.csv": {"timezone": "UTC"},
    "eddypro.csv": {"timezone": "UTC"},
    "ameriflux.csv": {"timezone": "UTC"},
    "toa5.dat": {"timezone": "UTC"},
    "iowa-asos.csv": {"timezone": "UTC"},
    "windographer.txt": {"timezone": "UTC"},
    "davis.txt": {"timezone": "UTC", "date_order": "dmy", "units": {"speed": "km/h"}},
    "open-meteo-frame.csv": {"units": {"speed": "km/h"}},
    "visual-crossing.csv": {"timezone": "UTC", "units": {"speed": "km/h", "precipitation": "mm"}},
    "dwd-try.dat": {"year": 2023},
}
for name in ("noaa-lcd.csv", "noaa-lcd-2.csv", "noaa-lcd-cut.csv", "aermet.pfl"):
    DIALECT_OPTIONS[name] = {"timezone": "UTC-5"}
TEXTS["german.csv"] = (
    "Mast\nDatum;Uhrzeit;WG;WR;L;u*;H;Bedeckung [%];Regen\n;MEZ;km/h;°;m;m/s;W/m²;;mm\n"
    + "".join(f"31.10.2021;04:{m}0;1{m},5;NNO;-1.200;0,3;{m}0;50;0,1\n" for m in range(6))
).encode("cp1252")
TEXTS["jobs.csv"] = b'inputs;z0;output;no_spread;options\na.akterm|b;0,2;a.nc;ja;--title "a b"\n'
AUDITED = SAMPLES.parent / "audit" / "hill"
# The files of a stranger's project, each of which is mutated within the whole.
OF_A_PROJECT = {
    name: (AUDITED / name).read_bytes()
    for name in (
        *("austal2000.txt", "austal2000.log", "taldia.log", "zg00.dmna"),
        *("lib/w3027a00.dmna", "lib/w3027a00.dmnb"),
    )
}
OF_A_PROJECT["series.dmna"] = (AUDITED.parent / "series" / "series.dmna").read_bytes()
PIECES = [
    *(bytes([code]) for code in b"0159-+.,;:*\"'%eE/ \t\n\r\0\xff\x85\x1c"),
    *(
        word.encode()
        for word in (
            "",
            "nan",
            "inf",
            "1e99",
            "1e-99",
            "-999",
            "9999",
            "99999999999999999999",
            "0.0",
            "24",
            "360",
            "-1",
            "²",
            "٣",
        )
    ),
]


def packed(name, content, kind):
    if kind == "gzip":
        return gzip.compress(content, mtime=0)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def mutated(content, edits):
    """Each edit is (kind, where from 0 to 1, which piece)."""
    for kind, where, piece in edits:
        piece = PIECES[piece % len(PIECES)]
        pattern = (rb"[\s\S]", rb"[^\s;,]+", rb".*\n")[min(kind, 2)]
        if parts := list(re.finditer(pattern, content)):
            part = parts[int(where * (len(parts) - 1))]
            before, after = content[: part.start()], content[part.end() :]
            content = before + (piece + after, piece + after, after, part[0] * 2 + after, b"")[kind]
    return content


def random_edits(seed, runs):
    """For each run, up to three edits and whether invalid records are skipped."""
    draw, kinds = random.Random(seed), [0, 0, 1, 1, 1, 2, 3, 4]
    for run in range(runs):
        count = draw.randint(1, 3)
        edits = [(draw.choice(kinds), draw.random(), draw.randrange(256)) for _ in range(count)]
        yield edits, run % 2 == 0


def containers():
    """An archive and a workbook of each kind, by name."""
    workbook = io.BytesIO()
    pd.read_csv(SAMPLES / "mast.csv").to_excel(workbook, index=False)
    archives = {kind: packed("a.akterm", TEXTS["small.akterm"], kind) for kind in ("gzip", "zip")}
    workbooks = {name: (TABLES / name).read_bytes() for name in WORKBOOKS}
    return archives | workbooks | {"mast.xlsx": workbook.getvalue()}


def survive(name, content, folder, skip_invalid):
    """Whether the content was taken. It ends in a result without a silent NaN, or in our error."""
    import metprep

    if name.startswith(("Metadaten", "produkt")):
        shutil.copytree(
            SAMPLES,
            folder,
            dirs_exist_ok=True,
            ignore=lambda _, names: [n for n in names if "00042" not in n],
        )
    if name in OF_A_PROJECT:
        shutil.copytree(AUDITED, folder, dirs_exist_ok=True)
    (folder / name).write_bytes(content)
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", metprep.MetprepWarning)
        try:
            _use(name, folder, skip_invalid)
        except metprep.MetprepError:
            return False
    return True


def _use(name, folder, skip_invalid):
    from support import checked

    import metprep
    from metprep.batch.jobs import jobs_from_table

    path = folder / ("produkt_ff_stunde_00042.txt" if name.startswith("Metadaten") else name)
    if name in OF_A_PROJECT:
        assert json.dumps(metprep.audit(folder, language="de"), allow_nan=False)
    elif name == "austal.txt":
        assert np.isfinite(metprep.grid.from_austal(path)[0].edges(0)).all()
    elif name == "jobs.csv":
        assert jobs_from_table(path, ["--no-spread"])
    else:
        zone = "Europe/Berlin" if name == "german.csv" else "UTC"
        options = DIALECT_OPTIONS.get(name, {}) if name in DIALECTS else {"timezone": zone}
        series = metprep.read(path, skip_invalid=skip_invalid, **options)
        if series.sizes["time"] < 20000:  # a mistyped year is survived, but slowly
            site = metprep.Site(z0=0.2, latitude=52, longitude=10)
            assert checked(series, site)["verdict"]
            fields = metprep.profiles(series, site, [0, 50])
            valid = fields["quality_flag"].values & metprep.Flag.INVALID == 0
            for variable in ("u", "eddy_viscosity", "k_w"):
                assert (np.isfinite(fields[variable].values).all(axis=1) == valid).all()
            for suffix in ("akterm", "dmna"):
                metprep.write(fields, folder / f"out.{suffix}")


def _fuzz_with_atheris():
    import atheris

    with atheris.instrument_imports(include=["metprep"]):
        import metprep.formats.reading  # noqa: F401

    texts = TEXTS | DIALECTS | OF_A_PROJECT | containers()

    def run(data):
        source = atheris.FuzzedDataProvider(data)
        name, skip_invalid = source.PickValueInList(list(texts)), source.ConsumeBool()
        edits = []
        while source.remaining_bytes() >= 4:
            kind, where = source.ConsumeIntInRange(0, 4), source.ConsumeIntInRange(0, 65535) / 65535
            edits.append((kind, where, source.ConsumeIntInRange(0, 255)))
        with tempfile.TemporaryDirectory() as folder:
            survive(name, mutated(texts[name], edits), Path(folder), skip_invalid)

    atheris.Setup([*sys.argv, "-max_len=40"], run)
    atheris.Fuzz()


if __name__ == "__main__":
    _fuzz_with_atheris()
