"""Whether the series belongs to the project: its site, its edition and its hourly columns."""

from collections.abc import Iterator
from functools import partial
from math import isclose

import numpy as np

from metprep.austal.audit.agreement import RAIN_FILES
from metprep.austal.audit.evidence import Evidence
from metprep.austal.audit.findings import Finding, doubted, failed, findings_of, passed, unchecked
from metprep.austal.hourly import source_columns, warn_of_unasked_columns
from metprep.austal.project import Project
from metprep.austal.site import z0_in_austal
from metprep.core.messages import message
from metprep.core.rules import DISPLACEMENT_PER_ROUGHNESS, ROUGHNESS_CLASSES, edition_name
from metprep.formats.austal.dmna_header import Header
from metprep.formats.files.source import files_named
from metprep.series.axis import HOUR, exceeds_a_year, format_stamp
from metprep.stability.obukhov import LengthTable, length_table_of

_SAME_LENGTH = 0.006  # m; a header gives z0 and d0 with two decimals
_SAME_HEIGHT = 0.051  # m; and the anemometer's heights with one
_MOSTLY = 0.9  # from this share of table values on, the other Obukhov lengths stand out
_MOST_NAMED = 6


def time_axis(evidence: Evidence) -> Iterator[Finding]:
    """One row for each hour, of at most a year."""
    table = evidence.table
    if table is None or not table.times.size:
        return
    after_a_jump = table.times[1:][np.diff(table.times) != HOUR]
    if after_a_jump.size:
        first = format_stamp(after_a_jump[0])
        yield failed(message("audit_hours_skipped", file=table.header.name, first=first))
    elif exceeds_a_year(table.times):
        yield doubted(message("audit_longer_than_a_year", file=table.header.name))


def site_of_header(evidence: Evidence) -> Iterator[Finding]:
    """z0, d0 and the anemometer's height against the series' header. AUSTAL compares none."""
    project, z0 = evidence.project, evidence.z0
    if z0 is None:
        yield unchecked(message("audit_no_z0", file=project.name))
        z0 = evidence.likely_z0
    if z0 is None:
        return
    d0 = project.entries.number("d0")
    if d0 is not None and abs(d0 - DISPLACEMENT_PER_ROUGHNESS * z0) > _SAME_LENGTH:
        for other in ROUGHNESS_CLASSES:
            if isclose(d0, DISPLACEMENT_PER_ROUGHNESS * other):
                what = message("d0_of_another_z0", d0=d0, other=other, z0=z0, file=project.name)
                yield doubted(what)
    if evidence.table is not None:
        yield from _against_header(project, evidence.table.header, z0)


def _against_header(project: Project, header: Header, z0: float) -> Iterator[Finding]:
    """A series that names another site than the project's fails, whoever wrote it."""
    made_for, header_d0 = header.number("z0"), header.number("d0")
    header_z0 = z0_in_austal(project, made_for) if made_for else made_for
    if header_z0 is not None and abs(header_z0 - z0) > _SAME_LENGTH:
        values = {"file": header.name, "key": "z0", "stated": header_z0, "used": z0}
        yield failed(message("audit_header_differs", **values))
        return  # d0 and the height follow from z0

    d0 = project.entries.number("d0")
    if d0 is None:
        d0 = DISPLACEMENT_PER_ROUGHNESS * z0
        usual = DISPLACEMENT_PER_ROUGHNESS * (made_for or z0)
        if header_d0 is not None and abs(header_d0 - usual) <= _SAME_LENGTH:
            header_d0 = d0  # both mean 6 z0, though AUSTAL may round that z0
    in_project = {"z0": z0, "d0": d0, "ha": project.entries.number("ha")}
    in_header = {"z0": header_z0, "d0": header_d0, "ha": header.anemometer_height(z0)}

    agreeing = []
    for key, used in in_project.items():
        stated = in_header[key]
        if used is None or stated is None:
            continue
        if abs(used - stated) <= (_SAME_HEIGHT if key == "ha" else _SAME_LENGTH):
            agreeing.append(key)
            continue
        what = message("audit_header_differs", file=header.name, key=key, stated=stated, used=used)
        is_in_whole_metres = key == "ha" and used % 1 == 0 and abs(used - stated) <= 0.5
        yield doubted(what) if is_in_whole_metres else failed(what)
    if agreeing:
        yield passed(message("audit_header_fits", file=header.name, keys=agreeing))
    if in_project["ha"] is None and in_header["ha"] is None:
        yield doubted(message("audit_no_height", file=header.name))


def obukhov_lengths(evidence: Evidence) -> Iterator[Finding]:
    """The lengths tell the z0 and the edition for which the series was really made."""
    table, z0, rules = evidence.table, evidence.likely_z0, evidence.project.rules
    if table is None or z0 is None or "lm" not in table.columns:
        return
    lengths, name = table.columns["lm"].values, table.header.name
    valid = lengths != 0
    odd = valid & np.isnan(LengthTable(rules, z0).classes(lengths))
    ours = edition_name(rules)
    # One length alone, such as the 99999 of neutral air, does not tell a table.
    other = length_table_of(lengths[valid], z0, rules) if len({*lengths[valid]}) > 1 else None
    if not odd.any():
        yield passed(message("audit_lengths_fit", z0=z0, rules=ours))
    elif other:
        theirs = {"other_z0": other.z0, "other_rules": edition_name(other.rules)}
        yield failed(
            message("audit_lengths_of_other_table", file=name, z0=z0, rules=ours, **theirs)
        )
    elif odd.sum() <= (1 - _MOSTLY) * valid.sum() and not evidence.has_our_weather:
        first = format_stamp(table.times[odd][0])
        what = message("audit_lengths_odd", file=name, hours=odd.sum(), first=first, rules=ours)
        yield failed(what, table.times[odd])
    else:
        yield doubted(message("audit_lengths_own", hours=odd.sum(), rules=ours))


def hourly_columns(evidence: Evidence) -> Iterator[Finding]:
    """A column for each `?`, with something in it."""
    project, table = evidence.project, evidence.table
    if table is None and evidence.records is None and "as" not in project.entries:
        return
    wanted = source_columns(project)
    if table is None:
        has_rain = evidence.records is not None and "precipitation" in evidence.records
        columns = ["ri"] if has_rain else []
    else:
        columns = list(table.columns)
    needed = [*wanted, "hm"] if project.entries.words("hm") == ["?"] and table else wanted
    lacking = [name for name in needed if name not in columns]
    if lacking:
        yield failed(message("audit_columns_missing", columns=lacking[:_MOST_NAMED]))
    lacks_rain = project.entries.words("ri") == ["?"] and "ri" not in columns
    if lacks_rain and not files_named(project.folder, RAIN_FILES):
        yield failed(message("project_rain_wanted", file=project.name))
    if table is None or lacking or not wanted:
        return
    filled = [name for name in wanted if table.columns[name].values.any()]
    empty = [name for name in wanted if name not in filled]
    if empty:
        what = message("audit_columns_empty", columns=empty[:_MOST_NAMED], file=table.header.name)
        # Some programs write `?` for all substances of a source, also for those that it lacks.
        sources = {name.partition(".")[0] for name in filled}
        is_idle = any(name.partition(".")[0] not in sources for name in empty)
        yield failed(what) if is_idle else doubted(what)
    else:
        yield passed(message("audit_columns_filled", count=len(wanted)))


def unasked_columns(evidence: Evidence) -> Iterator[Finding]:
    """Filled columns without a `?`, which may show that the sources' numbers have shifted."""
    table = evidence.table
    if table is not None:
        check = partial(warn_of_unasked_columns, evidence.project, table.columns, table.header.name)
        yield from findings_of(check)
