"""The QA report: numbers, one document made of them, and its HTML, PDF and JSON."""

from metprep.report.compose import write

__all__ = ["write"]
