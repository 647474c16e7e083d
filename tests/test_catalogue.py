"""The catalogue of errors and notices: both languages against each other and against the code."""

import ast
import re
import tomllib
from collections import Counter
from functools import cache
from string import Formatter
from typing import NamedTuple

import pytest
import typer
from german import english_words_in
from support import ROOT

from metprep.cli.app import app
from metprep.core.language import language_texts, message_texts, term_texts
from metprep.core.spelling import flag_of
from metprep.core.variables import HOURLY, INF
from metprep.formats.table.quantities import QUANTITIES

PACKAGE = ROOT / "metprep"
TEXTS = message_texts()

# Where a plain English error may stand, since only a mistake in a Python call leads there.
ONLY_FOR_PYTHON = {
    "core/arrays.py": "common_shape",
    "core/messages.py": "as_error",
    "formats/austal/dmna_writing.py": "require_treated",
    "formats/land_cover/class_table.py": "from_mapping",
    "formats/netcdf/layout.py": "_storable_variable",
    "formats/options.py": "__post_init__",
    "formats/reading.py": "_paths_in",
    "formats/writing.py": "write",
    "grid/flat_fields.py": "_variables_by_height",
    "grid/geometry.py": "as_map_point",
    "layer/fields.py": "_as_numbers",
    "layer/single_hour.py": "profile value _obukhov_length",
    "pipeline.py": "chosen_wind",
    "plot/profiles.py": "section",
    "series/treatment.py": "apply_treatment",
    "site/place.py": "require_site",
    "stability/cloud_scheme.py": "klug_manier _as_times",
    "stability/mixed_layer.py": "of",
    "stability/obukhov.py": "obukhov_length _of_air",
    "tasks/cold_air.py": "write_night",
    "tasks/project.py": "project",
    "tasks/screening.py": "yardstick_of",
    "turbulence.py": "solve",
    "validation/campaign.py": "write_calibration",
    "validation/comparison.py": "errors",
    "wind/any_viscosity.py": "solve_ekman _positive_viscosity eddy_viscosity_from_wind",
    "wind/ekman_dns.py": "drag_law",
    "wind/etling.py": "profile",
    "wind/lyons.py": "__init__ from_ageostrophic_speed _require_of_samples _tangent",
    "wind/profile.py": "the_one_driver single_positive",
}
# Here the German leaves out an English value, or has one of its own in its place.
WITH_OTHER_VALUES = {
    "calibration_doubtful", "cell_is_impossible", "cell_is_no_code", "cloud_in_other_unit",
    "date_order_unclear", "row_not_split", "workbook_unreadable",
}  # fmt: skip
# The functions that take an English term, and the number of that argument.
TAKING_A_TERM = {
    "look_up_choice": 2, "within_limits": 2, "require_number": 1, "limit_error": 2,
    "refuse_for_permit": 0,
}  # fmt: skip


class Call(NamedTuple):
    file: str
    function: str  # in which it stands
    node: ast.Call

    @property
    def name(self):
        return getattr(self.node.func, "id", None) or getattr(self.node.func, "attr", "")

    def __str__(self):
        return f"{self.file}:{self.node.lineno}"


@cache
def modules():
    paths = sorted(PACKAGE.rglob("*.py"))
    return {p.relative_to(PACKAGE).as_posix(): ast.parse(p.read_text("utf-8")) for p in paths}


@cache
def calls():
    def within(node, file, function):
        for child in ast.iter_child_nodes(node):
            if isinstance(child, ast.Call):
                yield Call(file, function, child)
            is_function = isinstance(child, ast.FunctionDef)
            yield from within(child, file, child.name if is_function else function)

    return [call for file, module in modules().items() for call in within(module, file, "")]


def literals(node):
    """The texts that an expression spells out; of an f-string, the fixed part."""
    if isinstance(node, ast.IfExp):
        return literals(node.body) + literals(node.orelse)
    if isinstance(node, ast.JoinedStr):
        return [" ".join(text for part in node.values for text in literals(part))]
    return [node.value] if isinstance(node, ast.Constant) and isinstance(node.value, str) else []


def uses():
    """Each code in the source, with the call that names it."""
    makers = ("warn", "note", "message", "error_of", "Notice")
    return [
        (code, call)
        for call in calls()
        if getattr(call.node.func, "id", "") in makers and call.node.args
        for code in literals(call.node.args[0])
    ]


def templates(code, language):
    """An entry's text and its advice."""
    return TEXTS[code][language], TEXTS[code].get("advice", {}).get(language, "")


def placeholders(template):
    return {(name, form) for _, name, form, _ in Formatter().parse(template) if name}


def names_in(template):
    return {name for name, _ in placeholders(template)}


def options_in(template):
    return re.findall(r"`(?:Site\()?([a-z][a-z0-9_]*|\{\w+\})=", template)


def test_every_code_in_the_source_has_an_entry():
    assert [f"{call} {code}" for code, call in uses() if code not in TEXTS] == []


def test_every_entry_is_used():
    assert sorted(TEXTS.keys() - {code for code, _ in uses()}) == []


def test_no_two_files_have_the_same_code():
    files = (PACKAGE / "core" / "language").glob("*/*.toml")
    counts = Counter(code for file in files for code in tomllib.loads(file.read_text("utf-8")))
    assert [code for code, count in counts.items() if count > 1] == []


def test_every_text_and_every_advice_is_in_both_languages():
    def is_complete(entry):
        advice = entry.get("advice", {"de": "", "en": ""})
        return entry.keys() - {"advice"} == advice.keys() == {"de", "en"}

    assert [code for code, entry in TEXTS.items() if not is_complete(entry)] == []


@pytest.mark.parametrize("found_in", [names_in, options_in])
def test_both_languages_name_the_same_values_and_options(found_in):
    differing = [
        code
        for code in TEXTS.keys() - WITH_OTHER_VALUES
        if [*map(found_in, templates(code, "de"))] != [*map(found_in, templates(code, "en"))]
    ]
    assert sorted(differing) == []


def test_every_call_gives_the_values_that_its_texts_name():
    lacking = []
    for code, call in uses():
        given = {keyword.arg for keyword in call.node.keywords}
        if code in TEXTS and call.name != "Notice" and None not in given:  # None stands for **
            named = names_in("".join(templates(code, "de") + templates(code, "en")))
            lacking += [f"{call} {code} {name}" for name in named - given]
    assert lacking == []


def test_every_placeholder_has_a_known_form():
    sections = language_texts("de")
    known = {"advice", "and", "or", "time", "variables", "place", "term"}
    known |= {*sections, *sections["noun"]}
    unknown = [
        f"{code} {name}:{form}"
        for code in TEXTS
        for name, form in placeholders("".join(templates(code, "de") + templates(code, "en")))
        if form not in known and not re.fullmatch(r"[z+]*\d*,?(\.\d+)?[defg%]?", form)
    ]
    assert unknown == []


def test_every_named_option_is_a_flag_of_the_command_line():
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for command in commands for option in command.params for flag in option.opts}
    named = [(code, name) for code in TEXTS for name in options_in("".join(templates(code, "en")))]
    for call in calls():
        if call.name == "within_limits":
            given = call.node.args[3:] + [k.value for k in call.node.keywords if k.arg == "option"]
            named += [(str(call), name) for node in given for name in literals(node)]
    unknown = [
        f"{where} {name}"
        for where, name in named
        if not name.startswith("{") and not flags & {flag_of(name), flag_of(f"no_{name}")}
    ]
    assert unknown == []


def test_no_message_below_the_front_ends_names_a_flag():
    texts = [text for code in TEXTS for text in templates(code, "de") + templates(code, "en")]
    for file, module in modules().items():
        if not file.startswith(("cli/", "web/", "core/spelling.py")):
            docstrings = {node.value for node in ast.walk(module) if isinstance(node, ast.Expr)}
            texts += [text for n in ast.walk(module) if n not in docstrings for text in literals(n)]
    assert [
        text for text in texts if re.search(r"(?<![\w-])--[a-z][a-z0-9-]+\b(?!-->)", text)
    ] == []


def test_the_german_holds_no_english():
    german = {code: re.sub(r"\{[^{}]*\}", "", " ".join(templates(code, "de"))) for code in TEXTS}
    german |= term_texts()["de"]
    assert {key: words for key, text in german.items() if (words := english_words_in(text))} == {}


def test_no_english_is_passed_as_a_value():
    passed = [
        f"{call} {keyword.arg}={text!r}"
        for code, call in uses()
        for keyword in call.node.keywords
        for text in literals(keyword.value)
        if english_words_in(text) and text not in term_texts()["de"]
    ]
    assert passed == []


def test_every_term_has_its_german():
    terms = {*QUANTITIES, *(v.long_name for v in HOURLY.values() if v.limits != (-INF, INF))}
    for call in calls():
        if call.name in TAKING_A_TERM:
            number = TAKING_A_TERM[call.name]
            terms.update(text for node in call.node.args[number:][:1] for text in literals(node))
    for code, call in uses():
        forms = placeholders("".join(templates(code, "de"))) if code in TEXTS else ()
        given = (k.value for k in call.node.keywords if (k.arg, "term") in forms)
        terms.update(text for node in given for text in literals(node))
    assert sorted(terms - term_texts()["de"].keys()) == []


def test_plain_english_errors_are_only_for_mistakes_in_python_calls():
    plain = {
        (call.file, call.function)
        for call in calls()
        if call.name == "MetprepError"
        or (call.name == "BadParameter" and literals(call.node.args[0]))
    }
    allowed = {(file, name) for file, names in ONLY_FOR_PYTHON.items() for name in names.split()}
    assert sorted(plain - allowed) == []
    assert sorted(allowed - plain) == []
