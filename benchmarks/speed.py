"""All speed and memory targets, as ratios from one run. It takes about 20 minutes.

    python benchmarks/speed.py [PART...] [--austaltools PYTHON]

PYTHON is an interpreter that can import austaltools; docs/performance.md says how to make one.
"""

import argparse
import contextlib
import os
import platform
import tempfile
import warnings

import audit
import buildings
import cold_air
import commands
import compact
import ground
import library
import page
import release
import roughness
import tables
import terrain

import metprep

PARTS = {
    "main": commands.main_job,
    "files": library.text_files,
    "release": release.against_the_first_release,
    "start": release.start_against_the_first_release,
    "page": page.drop_to_rose,
    "tables": tables.long_tables,
    "classes": library.klug_manier,
    "profiles": library.profiles,
    "solver": library.solver,
    "dwd": commands.seventy_years_of_dwd,
    "decades": commands.thirty_years,
    "grid": commands.grid,
    "batch": commands.batch,
    "terrain": terrain.speed,
    "project": terrain.project_up_to_date,
    "audit": audit.speed,
    "buildings": buildings.speed,
    "compact": compact.speed,
    "cold-air": cold_air.speed,
    "deliveries": ground.deliveries,
    "roughness": roughness.register_of_germany,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--austaltools", metavar="PYTHON", type=os.path.abspath)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}")
    warnings.simplefilter("ignore", metprep.MetprepWarning)
    print(
        f"metprep {metprep.__version__}, Python {platform.python_version()}, {os.cpu_count()} cores"
    )
    for name in arguments.parts or PARTS:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            if name == "profiles":
                library.profiles(arguments.austaltools)
            else:
                PARTS[name]()
