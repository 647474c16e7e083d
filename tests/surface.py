"""The public surface as data, which `record_release.py` stores at each release."""

import inspect
import json

import typer

import metprep
from metprep.cli.app import app
from metprep.core.rules import RULES
from metprep.formats.reading import READERS
from metprep.formats.table.quantities import QUANTITIES
from metprep.formats.writing import SUFFIXES
from metprep.quality.checks import CHECKS
from metprep.turbulence import SCHEMES
from metprep.wind.models import WIND_MODELS


def public_names(module=metprep, prefix=""):
    found = {}
    for name in module.__all__:
        found[prefix + name] = item = getattr(module, name)
        if inspect.ismodule(item):
            found |= public_names(item, f"{prefix}{name}.")
    return found


def arguments(function):
    """Each argument's place if it can be given by position, and its default."""
    parameters = inspect.signature(function).parameters.values()
    return {
        p.name: [
            place if p.kind < p.KEYWORD_ONLY else None,
            "required" if p.default is p.empty else repr(p.default),
        ]
        for place, p in enumerate(parameters)
    }


def command_options():
    return {
        name: {
            flag: ["required" if p.required else str(p.default)]
            for p in command.params
            for flag in p.opts
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def surface():
    found = {f"metprep {name}": options for name, options in command_options().items()}
    for name, item in public_names().items():
        if item is metprep.Flag:
            found[name] = {flag.name: [flag.value] for flag in item}
        else:
            found[name] = (
                arguments(item) if callable(item) and item is not metprep.MetprepWarning else {}
            )
    for name in ("wind", "eddy_viscosity", "deflection"):
        found[f"ExactSolution.{name}"] = arguments(getattr(metprep.wind.lyons.ExactSolution, name))
    found["grid.Flow.at"] = arguments(metprep.grid.Flow.at)
    tables = {"formats": READERS, "suffixes": SUFFIXES, "quantities": QUANTITIES, "checks": CHECKS}
    tables |= {"rules": RULES, "wind models": WIND_MODELS, "turbulence schemes": SCHEMES}
    return found | {name: {key: [] for key in table} for name, table in tables.items()}


def surface_text():
    rows = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in surface().items()]
    return "{\n" + ",\n".join(rows) + "\n}\n"
