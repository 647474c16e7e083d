"""Plausibility checks of a series, for `metprep check` and the report."""
