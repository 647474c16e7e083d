"""The examples in the docstrings work as shown."""

import doctest
import importlib
import shutil

import pytest
from support import DATA, EXAMPLE, ROOT, cli

WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "metprep").rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
@pytest.mark.usefixtures("dwd")
def test_a_modules_examples_print_what_they_show(module):
    shutil.copy(EXAMPLE, EXAMPLE.name)
    shutil.copytree(DATA / "site", ".", dirs_exist_ok=True)
    if module == "metprep.grid.points":
        grid = "--crs EPSG:25832 --origin 565000,5943000 --cell 50 --size 20,20"
        cli(f"grid example.akterm --z0 0.2 {grid} --end 2021-07-01 --compact -o flow.nc")
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert (failed, attempted > 0) == (0, True)
