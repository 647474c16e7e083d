"""What a calibration by one quarter does to all other hours: the table of docs/best-estimate.md.

    python benchmarks/score_calibration.py FOLDER

It prints the errors at each mast's top for every quarter, and their means by season.
"""

import sys
import warnings
from pathlib import Path

import masts
import pandas as pd
from score_masts import BEST, quarters_of, scores

import metprep
from metprep import validation

MEASURES = ["RMSE", "direction"]


def effect_by_quarter(mast: masts.Mast) -> pd.DataFrame:
    """The errors [m/s, degrees] outside each quarter, before and after a calibration by it."""
    top = mast._replace(observed=mast.observed.isel(height=[-1]))
    rows = {}
    for quarter, (inside, outside) in quarters_of(top).items():
        calibration = validation.calibrate(mast.series, inside, mast.site)
        others = top._replace(observed=outside)
        runs = {"before": {"wind": BEST}, "after": {"calibration": calibration}}
        found = {name: scores(others, **options).iloc[0] for name, options in runs.items()}
        rows[quarter] = {f"{key} {name}": found[name][key] for key in MEASURES for name in runs}
    return pd.DataFrame(rows).T


def main(folder: str) -> None:
    warnings.simplefilter("ignore", metprep.MetprepWarning)
    cabauw = masts.cabauw(Path(folder))
    cases = {
        "Cabauw, 200 m, 2009 to 2013 (fitted)": cabauw.during("2009", "2013"),
        "Cabauw, 200 m, 2014": cabauw.during("2014", "2014"),
        "M5, 122 m": masts.m5(Path(folder)),
    }
    for title, mast in cases.items():
        found = effect_by_quarter(mast)
        by_season = found.groupby(found.index.str[-2:]).mean()
        print(f"\n## {title}\n\n{pd.concat([found, by_season]).round(3).to_string()}")


if __name__ == "__main__":
    main(sys.argv[1])
