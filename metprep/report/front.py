"""The first page: who, where and when, the verdict, and what needs a decision."""

from metprep.austal.audit.findings import with_status
from metprep.core.language import Language
from metprep.core.rules import edition_name
from metprep.quality.checks import CheckResult, Status
from metprep.quality.wording import limit_text, sector_name, value_text, where_text
from metprep.report.audit_chapter import finding_row
from metprep.report.document import Block, Glance, Paragraph, Signature, Table
from metprep.report.figures import cover_rose
from metprep.report.numbers import Numbers
from metprep.report.verdict import all_findings, verdict_text
from metprep.series.availability import shown_availability

_WORST_FIRST: tuple[Status, ...] = ("fail", "warn")


def cover_blocks(data: Numbers, locale: Language, *, signature: bool) -> list[Block]:
    """The verdict comes first. What passes takes one line."""
    credits = [item["text"] for item in data["notices"] if item["code"] == "dwd_attribution"]
    return [
        Paragraph(verdict_text(data, locale), style=data["verdict"]),
        *_to_decide(data, locale),
        Paragraph(_the_rest(data, locale)),
        Glance(_facts(data, locale), cover_rose(data, locale), locale("cover.rose")),
        Paragraph(" ".join([locale("overall.note"), *credits]), style="note"),
        *([Signature(locale.words("cover.signature"))] if signature else []),
    ]


def _to_decide(data: Numbers, locale: Language) -> list[Block]:
    rows, statuses = [], []
    for status in _WORST_FIRST:
        found = [finding_row(f, locale) for f in with_status(all_findings(data), status)]
        found += [_check_row(c, locale) for c in data["checks"] if c["status"] == status]
        rows += found
        statuses += [status] * len(found)
    return [Table("slw", rows, locale.words("audit.columns"), statuses=statuses)] if rows else []


def _check_row(check: CheckResult, locale: Language) -> list[str]:
    where = where_text(check, locale)
    text = locale(
        "overall.check",
        name=locale(f"check.{check['name']}"),
        value=value_text(check, locale) + (f" ({where})" if where else ""),
        limit=limit_text(check, locale),
        source=locale(f"verdict.{check['source']}"),
    )
    return [locale(f"status.{check['status']}"), locale("audit_topic.series"), text]


def _the_rest(data: Numbers, locale: Language) -> str:
    """What passed, and what was not checked, by topic."""
    passed = [check for check in data["checks"] if check["status"] == "pass"]
    parts = [
        f"{locale('check.' + check['name'])} ({value_text(check, locale)}; TA Luft)"
        for check in passed
        if check["source"] == "ta-luft"
    ]
    parts.append(locale("overall.own_rules", count=sum(c["source"] == "own" for c in passed)))
    findings = all_findings(data)
    if data["audit"]:
        parts.append(locale("overall.of_project", count=len(with_status(findings, "pass"))))
    text = locale("overall.passed", what="; ".join(parts))
    if not data["audit"]:
        return f"{text} {locale('overall.no_project')}"
    count = len(with_status(findings, "not-checked"))
    if count:
        text += " " + locale("overall.unchecked", count=count)
    return text


def _wind_field(data: Numbers, locale: Language) -> str:
    found = data["terrain"]
    if found is None:
        return ""
    models = {f"terrain.{found['flow']}": found["files"], "buildings.cover": found["buildings"]}
    return "; ".join(locale(key) for key, is_used in models.items() if is_used)


def _facts(data: Numbers, locale: Language) -> Table:
    site, place, wind = data["site"], data["location"], data["wind"]
    first, last = locale.time(data["period"]["first"]), locale.time(data["period"]["last"])
    height = round(site["anemometer_height"], 2)
    main, rain, distance = wind["main_direction"], data["precipitation"], place["distance"]
    available = shown_availability(data["availability"]["percent"])
    facts = {
        "project": data["project"],
        "author": data["author"],
        "station": place["station_label"] or locale("word.unknown"),
        "distance": "" if distance is None else f"{locale.number(distance, 1)} km",
        "period": locale("word.span", first=first, last=last),
        "rules": edition_name(data["provenance"]["rules"]),
        "site": locale("cover.site_values", z0=site["roughness_length"], height=height),
        "terrain": _wind_field(data, locale),
        "availability": f"{locale.number(available, 1)} %",
        "mean_speed": f"{locale.number(wind['mean_speed'], 2)} m/s",
    }
    if main is not None:
        facts["main_direction"] = locale(
            "cover.main_direction_value",
            name=sector_name(main["centre"], locale),
            degrees=main["centre"] or 360,
            share=main["percent"],
        )
    if rain:
        facts["rain"] = locale("cover.rain_value", total=rain["total"], hours=rain["hours"])
    return Table("lw", [[locale(f"cover.{key}"), value] for key, value in facts.items() if value])
