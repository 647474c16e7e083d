"""An audit's findings and files as parts of a document: of its own, or of the report."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from metprep.austal.audit.findings import Audit, StoredFinding, message_in, with_status
from metprep.core.language import NO_VALUE, Language
from metprep.core.rules import edition_name
from metprep.core.spelling import as_on_the_command_line
from metprep.report.document import Block, Paragraph, Section, Table
from metprep.series.axis import HOUR

_MOST_STRETCHES = 40


def audit_cover(found: Audit, locale: Language) -> list[Block]:
    """The project, the verdict, and whatever did not pass."""
    facts = [
        [locale("cover.project"), found["title"]],
        [locale("audit.input_file"), found["austal"]],
        [locale("provenance.rules"), edition_name(found["rules"])],
    ]
    return [
        Table("lw", [[name, value] for name, value in facts if value]),
        Paragraph(verdict_text(found, locale), style=found["verdict"]),
        *finding_table(with_status(found["findings"], "fail", "warn"), locale, with_advice=True),
    ]


def audit_sections(found: Audit, locale: Language) -> list[Section]:
    """What was not checked, what passed, the hours that differ, and the files."""
    findings = found["findings"]
    sections: dict[str, Sequence[Block]] = {
        "unchecked": finding_table(with_status(findings, "not-checked"), locale, with_advice=True),
        "passed": finding_table(with_status(findings, "pass"), locale),
        "hours": [_stretches(f, locale) for f in with_status(findings, "fail") if f["hours"]],
        "files": [*file_blocks(found, locale), Paragraph(locale("audit.limits"), style="note")],
    }
    return [
        Section(locale(f"audit.{name}_heading"), list(blocks))
        for name, blocks in sections.items()
        if blocks
    ]


def verdict_text(found: Audit, locale: Language) -> str:
    """One sentence on all findings."""
    count = Counter(finding["status"] for finding in found["findings"])
    return locale(
        f"audit.{found['verdict']}",
        fail=count["fail"],
        warn=count["warn"],
        passed=count["pass"],
        unchecked=count["not-checked"],
    )


def finding_table(
    findings: Sequence[StoredFinding],
    locale: Language,
    *,
    with_advice: bool = False,
    caption: str = "",
) -> list[Block]:
    """A row for each finding; no table if there is none."""
    rows = [finding_row(finding, locale, with_advice=with_advice) for finding in findings]
    statuses = [finding["status"] for finding in findings]
    return [Table("slw", rows, locale.words("audit.columns"), caption, statuses)] if rows else []


def finding_row(
    finding: StoredFinding, locale: Language, *, with_advice: bool = False
) -> list[str]:
    """Its status, its topic and its words."""
    status = locale(f"status.{finding['status']}")
    topic = locale(f"audit_topic.{finding['topic']}")
    return [status, topic, _sentence(finding, locale, with_advice=with_advice)]


def finding_sentences(findings: Sequence[StoredFinding], locale: Language) -> list[str]:
    """Findings as sentences of a paragraph."""
    return [_sentence(finding, locale) for finding in findings]


def as_sentence(text: str) -> str:
    """A message with a capital and a full stop. A file's name or a key keeps its small letter."""
    first = text.partition(" ")[0].rstrip(",")
    is_a_word = first.isalpha() and first not in ("lib", "metprep")
    return f"{text[0].upper() if is_a_word else text[0]}{text[1:].replace('`', '')}."


def file_blocks(found: Audit, locale: Language) -> list[Block]:
    """The files with their SHA-256, and the check sum that AUSTAL's log will show."""
    rows = [
        [
            file["name"],
            file["austal_sum"] or NO_VALUE,
            file["sha256"] or NO_VALUE,
        ]
        for file in found["files"]
    ]
    if not rows:
        return []
    table = Table("wcc", rows, locale.words("audit.file_columns"), locale("audit.files"))
    has_recipe = any(file["role"] == "library" and file["sha256"] for file in found["files"])
    return [table, Paragraph(locale("audit.library_note"), style="note")] if has_recipe else [table]


def _sentence(finding: StoredFinding, locale: Language, *, with_advice: bool = False) -> str:
    said = message_in(finding)
    in_words = said.in_full if with_advice else said.text
    return as_sentence(in_words(locale.code, as_on_the_command_line))


def _stretches(finding: StoredFinding, locale: Language) -> Table:
    """The unbroken stretches of a finding's hours. Of too many, the last row sums up the rest."""
    hours = finding["hours"]
    breaks = 1 + np.flatnonzero(np.diff(np.array(hours, "M8[m]")) != HOUR)
    stretches = list(pairwise([0, *breaks, len(hours)]))
    rows = [
        [locale.time(hours[start]), locale.time(hours[end - 1]), str(end - start)]
        for start, end in stretches[:_MOST_STRETCHES]
    ]
    rest = sum(end - start for start, end in stretches[_MOST_STRETCHES:])
    if rest:
        rows.append(["…", locale.time(hours[-1]), str(rest)])
    caption = locale("audit.hours_caption", finding=_sentence(finding, locale).rstrip("."))
    return Table("wwr", rows, locale.words("availability.gap_columns"), caption)
