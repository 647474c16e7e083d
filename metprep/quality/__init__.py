"""Plausibility checks of a series, for `metprep check` and the report."""

from metprep.quality.checks import CHECKS, Finding, run_checks, verdict
from metprep.quality.records import Records

__all__ = ["CHECKS", "Finding", "Records", "run_checks", "verdict"]
