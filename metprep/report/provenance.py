"""The section on notices, settings, station and site."""

from collections.abc import Mapping

from metprep.core.language import Language
from metprep.core.notices import StoredNotice, restore_notice
from metprep.core.rules import edition_name
from metprep.quality.overview import ListedInput
from metprep.report.document import Block, Paragraph, Section, Table
from metprep.report.numbers import Numbers
from metprep.report.run_numbers import StationChange
from metprep.stability.cloud_scheme import STANDARD_HEIGHT, STANDARD_Z0

_MOST_COMMENTS = 8


def provenance_section(data: Numbers, locale: Language) -> Section:
    """All that a reviewer needs to repeat the run."""
    blocks: list[Block] = [
        *notice_table(data["notices"], locale),
        _settings(data, locale),
        _place(data, locale),
    ]
    station = data["station"]
    heights = station["effective_heights"]
    if heights:
        z0_name, height_name = locale.words("provenance.height_rows")
        header = [z0_name, *map(locale.number, station["roughness_classes"])]
        row = [height_name, *(locale.number(height, 1) for height in heights)]
        blocks.append(Table("w" + "r" * len(heights), [row], header, locale("provenance.heights")))
    else:
        blocks.append(Paragraph(locale("provenance.no_heights")))
    if station["changes"]:
        blocks.append(_changes(station["changes"], locale))
    return Section(locale("provenance.heading"), blocks)


def checksum_table(inputs: list[ListedInput], locale: Language) -> Table:
    """Each file with its format and its SHA-256."""

    def format_name(name: str) -> str:
        if name == "table":
            return locale("provenance.table_format")
        return name.upper().removesuffix("-METADATA")

    rows = [[item["name"], format_name(item["format"]), item["sha256"]] for item in inputs]
    return Table("wlc", rows, locale.words("provenance.input_columns"), locale("provenance.inputs"))


def notice_table(notices: list[StoredNotice], locale: Language) -> list[Block]:
    """The notices, without their advice: that is for the user and not for the reviewer."""
    rows = [
        [locale(f"provenance.{item['level']}"), restore_notice(item).text(locale.code)]
        for item in notices
    ]
    header, caption = locale.words("provenance.notice_columns"), locale("provenance.notices")
    return [Table("lw", rows, header, caption)] if rows else []


def _changes(changes: list[StationChange], locale: Language) -> Table:
    rows = [
        [
            locale.time(change["time"]),
            locale(f"change.{change['variable']}"),
            "; ".join(map(locale.number, change["before"])),
            "; ".join(map(locale.number, change["after"])),
        ]
        for change in changes
    ]
    header = locale.words("provenance.change_columns")
    return Table("llww", rows, header, locale("provenance.changes"))


def _settings(data: Numbers, locale: Language) -> Table:
    origin = data["provenance"]
    treated = locale("provenance.already_treated") if origin["already_conditioned"] else None
    spread = "word.yes" if origin["steps_known"] else "provenance.unknown_steps"
    sources = origin["stability_sources"].items()
    assumed_utc, disputed = origin["assumed_utc_hours"], origin["disputed_hours"]
    facts = {
        "version": f"metprep {data['metprep_version']}",
        "rules": edition_name(origin["rules"]),
        "wind": locale(f"model.{origin['wind']}"),
        "spread": treated or locale(spread if origin["spread"] else "word.no"),
        "seed": None if treated else str(origin["seed"]),
        "stability": "; ".join(
            f"{locale(f'source.{name}')} ({count} h)" for name, count in sources
        ),
        "year": str(origin["year"] or ""),
        "timezone": str(origin["read_options"].get("timezone", "")),
        "assumed_utc": f"{assumed_utc} h" if assumed_utc else None,
        "disputed": f"{disputed} h" if disputed else None,
        "comments": " / ".join(origin["comments"][:_MOST_COMMENTS]),
    }
    return _facts(facts, "settings", locale)


def _place(data: Numbers, locale: Language) -> Table:
    station, site = data["station"], data["site"]
    derived = any(
        name.startswith("klug-manier") for name in data["provenance"]["stability_sources"]
    )

    def metres(value: float | None, assumed: float | None = None) -> str:
        if value is not None:
            return f"{locale.number(round(value, 4))} m"
        if assumed and derived:
            return locale("provenance.assumed", value=assumed)
        return locale("word.unknown")

    def sourced(text: str, source: str) -> str:
        return f"{text} ({locale('source.' + source)})"

    position = locale("word.unknown")
    place = data["location"]["station"]
    if place is not None:
        position = f"{locale.number(place['latitude'])}°; {locale.number(place['longitude'])}°"
    z0, given = site["roughness_length"], site["given_z0"]
    roughness = metres(z0)
    if given is not None and given != z0:
        roughness = locale("provenance.rounded", z0=z0, given=float(given))
    coriolis = f"{locale.number(1e4 * site['coriolis_parameter'], 3)} · 10⁻⁴ s⁻¹"
    facts = {
        "position": position,
        "elevation": metres(station["elevation"]),
        "sensor_height": metres(station["sensor_height"], STANDARD_HEIGHT),
        "station_z0": metres(station["z0"], STANDARD_Z0),
        "z0": roughness,
        "d0": metres(site["displacement_height"]),
        "anemometer_height": sourced(
            metres(site["anemometer_height"]), site["anemometer_height_source"]
        ),
        "coriolis": sourced(coriolis, site["coriolis_source"]),
    }
    return _facts(facts, "place", locale)


def _facts(facts: Mapping[str, str | None], caption: str, locale: Language) -> Table:
    rows = [[locale(f"provenance.{key}"), value] for key, value in facts.items() if value]
    return Table("lw", rows, caption=locale(f"provenance.{caption}"))
