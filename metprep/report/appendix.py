"""The report's appendix: each check, and the tables and figures behind the body's sentences."""

from metprep.austal.audit.findings import with_status
from metprep.core.language import Language
from metprep.core.messages import message
from metprep.core.rules import CLASS_NAMES, edition_name
from metprep.plot.wind_rose import step_names
from metprep.quality.checks import CheckResult
from metprep.quality.wording import limit_text, value_text
from metprep.report import figures
from metprep.report.audit_chapter import as_sentence, finding_table
from metprep.report.document import Block, Paragraph, Section, Table
from metprep.report.layer_numbers import Percentiles
from metprep.report.numbers import Numbers, RoughnessNumbers
from metprep.report.series_numbers import AvailabilityNumbers, YearNumbers
from metprep.report.verdict import all_findings
from metprep.series.availability import shown_availability
from metprep.stability.energy_balance import ENERGY_BALANCE
from metprep.wind.best_estimate.coefficients import BEST_ESTIMATE

_MOST_LISTED_MONTHS = 24


def checks_section(data: Numbers, locale: Language) -> Section:
    """All that page one only counts, and what each check of the series measures."""
    checks = data["checks"]
    rows = [
        [
            locale(f"status.{check['status']}"),
            locale(f"check.{check['name']}"),
            value_text(check, locale),
            limit_text(check, locale),
            locale(f"verdict.{check['source']}"),
        ]
        for check in checks
    ]
    definitions = [[locale(f"check.{c['name']}"), _definition(c, locale)] for c in checks]
    blocks: list[Block] = []
    if data["audit"]:
        findings = with_status(all_findings(data), "not-checked", "pass")
        blocks += finding_table(findings, locale, caption=locale("plausibility.of_project"))
        blocks.append(Paragraph(locale("audit.limits"), style="note"))
    header, statuses = locale.words("verdict.columns"), [check["status"] for check in checks]
    blocks += [
        Paragraph(locale("plausibility.summary")),
        Table("swrrl", rows, header, locale("plausibility.of_series"), statuses),
        Table(
            "lw",
            definitions,
            locale.words("plausibility.definition_columns"),
            locale("plausibility.definitions"),
        ),
    ]
    return Section(locale("plausibility.heading"), blocks)


def _definition(check: CheckResult, locale: Language) -> str:
    text = locale(f"definition.{check['name']}")
    if check["fail_limit"] in (None, check["limit"]):
        return text
    limit = f"{locale.number(check['fail_limit'])} {check['unit']}"
    return f"{text} {locale('plausibility.fails_beyond', limit=limit)}"


def availability_section(data: Numbers, locale: Language) -> Section:
    """By month, hour by hour, the longest gaps, and each substitution."""
    found = data["availability"]
    gaps = [
        [locale.time(gap["first"]), locale.time(gap["last"]), str(gap["hours"])]
        for gap in found["longest_gaps"]
    ]
    flags = [
        [
            locale(f"flag.{name}"),
            str(flag["count"]),
            locale.number(100 * flag["count"] / found["hours"], 2),
        ]
        for name, flag in found["flags"].items()
        if flag["count"]
    ]
    blocks: list[Block] = [
        _by_month(found, locale),
        figures.treatment_picture(data, locale),
        Table("wwr", gaps, locale.words("availability.gap_columns"), locale("availability.gaps"))
        if gaps
        else Paragraph(locale("availability.no_gaps")),
    ]
    if flags:
        blocks.append(
            Table(
                "wrr",
                flags,
                locale.words("availability.flag_columns"),
                locale("availability.flags"),
            )
        )
    return Section(locale("availability.heading"), blocks)


def _by_month(found: AvailabilityNumbers, locale: Language) -> Table:
    months, names = found["by_month"], locale.words("format.months")
    if len(months) <= _MOST_LISTED_MONTHS:
        tallies = {figures.month_name(key, locale): tally for key, tally in months.items()}
        rows = [
            [
                name,
                str(tally["hours"]),
                str(tally["complete"]),
                str(tally["filled"]),
                str(tally["invalid"]),
                locale.number(shown_availability(tally["percent"]), 1),
            ]
            for name, tally in (tallies | {locale("word.total"): found}).items()
        ]
        header = locale.words("availability.month_columns")
        return Table("wrrrrr", rows, header, locale("availability.by_month"), totals=1)
    percent = {month: shown_availability(tally["percent"]) for month, tally in months.items()}
    rows = [
        [year]
        + [locale.number(percent.get(f"{year}-{month:02d}"), 1) for month in range(1, 13)]
        + [locale.number(shown_availability(tally["percent"]), 1)]
        for year, tally in found["by_year"].items()
    ]
    header = [locale("availability.year"), *names, locale("word.total")]
    return Table("w" + "r" * 13, rows, header, locale("availability.matrix"))


def climate_section(data: Numbers, locale: Language) -> Section:
    """The classes' roses and cycles, the speeds by class, and the precipitation."""
    blocks: list[Block] = [figures.class_rose_picture(data, locale), _steps_by_class(data, locale)]
    fit, rain = data["wind"]["weibull"], data["precipitation"]
    if fit:
        scale, shape = locale.number(fit["scale"], 2), locale.number(fit["shape"], 2)
        blocks.append(Paragraph(locale("wind.weibull", scale=scale, shape=shape)))
    blocks.append(figures.cycle_picture(data, locale))
    if rain:
        blocks.append(figures.rain_picture(rain, locale))
    return Section(locale("wind.details"), blocks)


def _steps_by_class(data: Numbers, locale: Language) -> Table:
    by_class = list(data["classes"]["hours"].values())
    total = sum(by_class)

    def share(hours: int) -> str:
        return locale.number(100 * hours / total, 1)

    table = [*zip(*data["classes"]["by_speed_step"].values(), strict=True), by_class]
    rows = [
        [name, *map(str, counts), str(sum(counts)), share(sum(counts))]
        for name, counts in zip([*step_names(locale), locale("word.total")], table, strict=True)
    ]
    rows.append([locale("wind.share"), *map(share, by_class), share(total), ""])
    header = [locale("wind.step"), *CLASS_NAMES, locale("word.total"), locale("wind.share")]
    return Table("w" + "r" * 8, rows, header, locale("wind.joint"), totals=2)


def boundary_layer_section(data: Numbers, locale: Language) -> Section:
    """Parameters and profiles by class, and how good the solution is."""
    layer = data["boundary_layer"]

    def span(values: Percentiles, decimals: int) -> str:
        low, middle, high = (
            locale.number(value, decimals)
            for value in (values["p10"], values["median"], values["p90"])
        )
        return middle if low == high else f"{middle} ({low}\N{EN DASH}{high})"

    by_class = [
        [
            name,
            str(values["hours"]),
            span(values["anemometer_speed"], 1),
            locale.number(values["obukhov_length"]["median"], 0),
            span(values["friction_velocity"], 2),
            span(values["mixing_height"], 0),
        ]
        for name, values in layer["by_class"].items()
    ]
    differences = [
        [
            str(row["height"]),
            locale.number(row["speed_mean"], 1),
            locale.number(row["speed_largest"], 1),
            locale.number(row["direction_mean"], 1),
            locale.number(row["direction_largest"], 1),
        ]
        for row in layer["two_layer_minus_numerical"]
    ]
    residual = _in_powers_of_ten(layer["largest_residual"], locale)
    blocks: list[Block] = [
        Paragraph(locale("layer.summary", hours=layer["hours"], residual=residual)),
        Table("wrrrrr", by_class, locale.words("layer.class_columns"), locale("layer.by_class")),
        figures.profile_picture(data, locale),
        Table(
            "wrrrr",
            differences,
            locale.words("layer.difference_columns"),
            locale("layer.difference"),
        ),
    ]
    return Section(locale("layer.heading"), blocks)


def _in_powers_of_ten(value: float, locale: Language) -> str:
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.1e}".split("e")
    power = str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{locale.number(float(mantissa), 1)} · 10{power}"


def year_section(found: YearNumbers, locale: Language) -> Section:
    """Both methods, with the whole ranking."""
    years = found["years"]

    def ranked(year: str, key: str, decimals: int) -> str:
        """A year's score, with its rank among the years."""
        sign = -1 if key == "hits" else 1  # of hits, more is better
        better = sum(sign * (other[key] - years[year][key]) < -1e-9 for other in years.values())
        return f"{locale.number(years[year][key], decimals)} ({better + 1})"

    decimals = {"chi_square": 2, "hits": 2, "direction_score": 0, "speed_score": 0, "score": 0}
    rows = [[year, *(ranked(year, key, decimals[key]) for key in decimals)] for year in years]
    blocks: list[Block] = [
        Paragraph(tie_text(found, locale) or locale("year.method_a", year=found["method_a"])),
        Paragraph(locale("year.method_b", year=found["method_b"])),
        Table("wrrrrr", rows, locale.words("year.columns"), locale("year.ranking")),
    ]
    left_out = [
        f"{year} ({locale.number(shown_availability(share), 1)} %)"
        for year, share in found["left_out"].items()
    ]
    if left_out:
        blocks.append(Paragraph(locale("year.left_out", years=", ".join(left_out))))
    return Section(locale("year.heading"), [*blocks, Paragraph(locale("year.caveat"))])


def tie_text(found: YearNumbers, locale: Language) -> str:
    """That the choice between two years shows nothing; empty if there are more."""
    if len(found["years"]) != 2:
        return ""
    tie = message("year_of_two", year=str(found["method_a"] or found["method_b"]))
    return as_sentence(tie.text(locale.code))


def method_section(data: Numbers, locale: Language) -> Section:
    """What was done, what it is not, and the references."""
    origin = data["provenance"]
    names = {"rules": edition_name(origin["rules"]), "model": locale(f"model.{origin['wind']}")}
    ground = "with_terrain" if data["terrain"] else "terrain"
    parts = (
        "series",
        "energy_balance" if ENERGY_BALANCE in origin["stability_sources"] else "stability",
        "best_estimate" if origin["wind"] == BEST_ESTIMATE else ground,
        "standards",
    )
    blocks: list[Block] = [Paragraph(locale(f"method.{part}", **names)) for part in parts]
    blocks += [Paragraph(text, style="note") for text in locale.words("method.references")]
    return Section(locale("method.heading"), blocks)


def land_cover_section(data: RoughnessNumbers, locale: Language) -> Section:
    """The shares of the roughness lengths, and which map it was."""
    shares = [
        [
            ", ".join(map(str, share["codes"])),
            locale.number(share["z0"]),
            locale.number(share["percent"], 1),
        ]
        for share in data["shares"]
    ]
    files = [[file["name"], file["sha256"]] for file in data["land_cover"]["files"]]
    blocks: list[Block] = [
        Table("wrr", shares, locale.words("roughness.share_columns"), locale("roughness.shares")),
        Table("wc", files, locale.words("terrain.file_columns"), locale("provenance.inputs")),
    ]
    return Section(locale("roughness.details"), blocks)
