"""Mutated inputs end in a sound result or in our own error. `fuzzing.py` has the long run."""

from pathlib import Path

import pytest
from fuzzing import (
    DIALECTS,
    OF_A_PROJECT,
    TEXTS,
    WORKBOOKS,
    containers,
    mutated,
    random_edits,
    survive,
)

import metprep


def outcomes(name, whole, runs):
    """For each mutation, whether it was taken. Anything but our own error is raised."""
    edits = random_edits(name, runs)
    return [survive(name, mutated(whole, edit), Path(), skip) for edit, skip in edits]


@pytest.mark.parametrize("name", TEXTS | DIALECTS)
def test_a_mutated_text_is_survived_and_sometimes_taken(name):
    assert any(outcomes(name, (TEXTS | DIALECTS)[name], 10))


@pytest.mark.parametrize("name", OF_A_PROJECT)
def test_a_project_with_a_mutated_file_gets_an_audit(name):
    assert any(outcomes(name, OF_A_PROJECT[name], 6))


@pytest.mark.parametrize("name", ["gzip", "zip", "mast.xlsx", *WORKBOOKS])
def test_a_mutated_container_is_survived_and_sometimes_refused(name):
    whole = containers()[name]
    assert survive(name, whole, Path(), False)
    assert not all(outcomes(name, whole, 5))


def test_the_oracle_notices_a_reader_that_refuses_everything(monkeypatch):
    def refuse(*paths, **options):
        raise metprep.MetprepError("no")

    monkeypatch.setattr("metprep.formats.reading.read", refuse)
    assert not survive("small.akterm", TEXTS["small.akterm"], Path(), False)
