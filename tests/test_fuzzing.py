from pathlib import Path

import pandas as pd
import pytest
from fuzzing import PIECES, TEXTS, mutated, packed, survive
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SAMPLES

places = st.integers(0, 1000).map(lambda k: k / 1000)
edits = st.lists(
    st.tuples(st.sampled_from([0, 0, 1, 1, 1, 2, 3, 4]), places, st.integers(0, len(PIECES))),
    min_size=1,
    max_size=4,
)


@pytest.mark.parametrize("name", TEXTS)
@settings(max_examples=100)
@given(edits, st.booleans())
def test_mutated_text(name, edits, skip_invalid):
    survive(name, mutated(TEXTS[name], edits), Path(), skip_invalid)


@pytest.mark.parametrize("kind", ["gzip", "zip", "xlsx"])
@settings(max_examples=100)
@given(edits)
def test_mutated_containers(kind, edits):
    if kind == "xlsx" and not Path("whole.xlsx").exists():
        pd.read_csv(SAMPLES / "mast.csv").to_excel("whole.xlsx", index=False)
    whole = (
        Path("whole.xlsx").read_bytes()
        if kind == "xlsx"
        else packed("a.akterm", TEXTS["small.akterm"], kind)
    )
    survive("packed", mutated(whole, edits), Path(), False)
