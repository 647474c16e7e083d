"""The former place of `metprep.austal.audit.agreement`."""

from metprep.austal.audit.agreement import (
    flow_of_library,
    warn_of_faults,
    warn_of_other_files,
    warn_of_other_ground,
    warn_of_other_library,
)

__all__ = [
    "flow_of_library",
    "warn_of_faults",
    "warn_of_other_files",
    "warn_of_other_ground",
    "warn_of_other_library",
]
