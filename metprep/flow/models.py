"""The flow models by name. This module loads nothing else, so that options can list them."""

DEFAULT_FLOW = "mass-consistent"

# The classes that each model corrects by linear hill theory. That theory is neutral, so the
# stable classes always keep the mass-consistent field.
FLOWS: dict[str, tuple[int, ...]] = {"mass-consistent": (), "jackson-hunt": (3, 4, 5, 6)}
