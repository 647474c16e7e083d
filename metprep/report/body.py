"""The report's body, in the order of a permit's chapter on meteorology.

Its sentences are meant to be taken over, so each is complete without the tables of the appendix.
"""

from collections import Counter
from collections.abc import Sequence

from metprep.core.language import Language
from metprep.core.notices import Notice
from metprep.core.rules import edition_name
from metprep.formats.land_cover.reading import LandCover
from metprep.grid.cold_air.wording import verdict_text
from metprep.plot.land_cover import draw_land_cover
from metprep.quality.wording import sector_name
from metprep.report import figures
from metprep.report.appendix import tie_text
from metprep.report.audit_chapter import as_sentence, file_blocks, finding_sentences
from metprep.report.canvas import one_panel
from metprep.report.document import Block, Paragraph, Picture, Section
from metprep.report.numbers import Numbers
from metprep.report.provenance import checksum_table
from metprep.report.station_map import location_pictures
from metprep.report.terrain_chapter import library_text
from metprep.report.verdict import all_findings
from metprep.series.availability import shown_availability
from metprep.site.geography import NEAR_STATION, SECTOR_WIDTH

_MOST_SOURCES = 4  # whose cold air the body tells


def place_section(data: Numbers, locale: Language) -> Section:
    """The station, the site, and how far apart they are."""
    found, station = data["location"], data["station"]
    label = found["station_label"]
    sentences = [locale("place.station", name=label) if label else locale("place.no_name")]
    if found["station"]:
        sentences.append(locale("place.station_at", **found["station"]))
    else:
        sentences.append(locale("place.no_position"))
    if station["elevation"] is not None:
        sentences.append(locale("place.elevation", metres=station["elevation"]))
    if station["sensor_height"] is not None:
        sentences.append(locale("place.sensor", metres=round(station["sensor_height"], 2)))
    if found["site"]:
        sentences.append(locale("place.site_at", **found["site"]))
    if found["distance"] is not None and found["bearing"] is not None:
        centre = round(found["bearing"] / SECTOR_WIDTH) * SECTOR_WIDTH % 360
        direction = sector_name(centre, locale)
        sentences.append(locale("place.distance", distance=found["distance"], direction=direction))
        if found["distance"] > NEAR_STATION:
            sentences.append(locale("place.far"))
    sentences += _said(data, locale, "audit_elevations")
    sentences.append(locale("method.transfer"))
    return Section(locale("place.heading"), [_joined(sentences), *location_pictures(found, locale)])


def period_section(data: Numbers, locale: Language) -> Section:
    """The hours, their availability, the choice of the year, and the rain."""
    found, years, rain = data["availability"], data["representative_year"], data["precipitation"]
    counts = {key: found[key] for key in ("hours", "complete", "filled", "invalid")}
    percent = locale.number(shown_availability(found["percent"]), 1)
    sentences = [
        locale("period.span", **data["period"]),
        locale("availability.summary", percent=percent, **counts),
        locale("period.enough" if _status_of(data, "availability") == "pass" else "period.too_few"),
    ]
    if years and data["provenance"]["year"] == (years["method_a"] or years["method_b"]):
        listed = list(years["years"])
        sentences.append(
            locale("period.representative", year=data["provenance"]["year"], years=listed)
        )
        sentences.append(tie_text(years, locale))
    else:
        sentences.append(locale("period.not_ranked"))
    blocks: list[Block] = [_joined(sentences)]
    if rain:
        total, largest = locale.number(rain["total"], 1), locale.number(rain["largest"], 1)
        wet = locale(
            "wind.rain", hours=rain["hours"], wet=rain["wet_hours"], total=total, largest=largest
        )
        blocks.append(_joined([wet, *_said(data, locale, "audit_rain_missing")]))
    return Section(locale("period.heading"), blocks)


def wind_section(data: Numbers, locale: Language) -> Section:
    """The roses, the speeds and the classes."""
    wind = data["wind"]
    rose, main = wind["roses"]["all"], wind["main_direction"]
    share = {name: 100 * hours / rose["hours"] for name, hours in data["classes"]["hours"].items()}
    weak = next(check["value"] for check in data["checks"] if check["name"] == "weak_wind")
    counts = {"hours": rose["hours"], "calm": rose["calm"], "variable": rose["variable"]}
    sentences = [locale("wind.summary", mean=locale.number(wind["mean_speed"], 2), **counts)]
    if main is not None:
        name, degrees = sector_name(main["centre"], locale), main["centre"] or 360
        sentences.append(locale("wind.main", name=name, degrees=degrees, share=main["percent"]))
    is_rare = _status_of(data, "weak_wind") == "pass"
    sentences += [
        locale("wind.weak" if is_rare else "wind.often_weak", share=weak),
        locale(
            "wind.classes",
            stable=share["I"] + share["II"],
            neutral=share["III/1"] + share["III/2"],
            unstable=share["IV"] + share["V"],
        ),
    ]
    pictures = figures.rose_picture(data, locale), figures.distribution_picture(data, locale)
    return Section(locale("wind.heading"), [_joined(sentences), *pictures])


def roughness_section(data: Numbers, land: LandCover | None, locale: Language) -> Section:
    """z0 and d0, and the land cover if a map was given."""
    site, mapped = data["site"], data["roughness"]
    z0, given = site["roughness_length"], site["given_z0"]
    sentences = [locale("roughness.used", z0=z0, d0=round(site["displacement_height"], 4))]
    if given is not None and given != z0:
        sentences.append(locale("roughness.rounded", given=float(given)))
    if mapped is None or land is None:
        sentences.append(locale("roughness.no_map"))
        return Section(locale("roughness.heading"), [_joined(sentences)])
    facts, rules = mapped["land_cover"], edition_name(mapped["rules"])
    values = {"name": facts["name"], "mean": mapped["mean"], "z0": mapped["z0"], "rules": rules}
    sentences += [locale("roughness.summary", **values), *_said(data, locale, "audit_z0_differs")]
    if facts["estimate"]:
        sentences.append(as_sentence(Notice("roughness_estimated").text(locale.code)))
    panel = one_panel(
        lambda ax: draw_land_cover(ax, land.window, land.legend, mapped, locale), height=3.2
    )
    blocks: list[Block] = [_joined(sentences), Picture([panel], locale("roughness.map"))]
    if facts["credit"]:
        blocks.append(Paragraph(facts["credit"], style="note"))
    return Section(locale("roughness.heading"), blocks)


def anemometer_section(data: Numbers, locale: Language) -> Section:
    """The height at which the wind applies and, with a wind library, the place."""
    site, terrain = data["site"], data["terrain"]
    height, source = round(site["anemometer_height"], 2), site["anemometer_height_source"]
    sentences = [locale("anemometer.height", height=height), locale(f"anemometer.{source}")]
    if terrain:
        given, found = terrain["anemometer"], terrain["substitute_position"]
        sentences.append(locale("anemometer.position", **given))
        if found is None:
            sentences.append(locale("terrain.no_substitute"))
        elif (found["xa"], found["ya"]) == (given["xa"], given["ya"]):
            sentences.append(locale("anemometer.is_substitute", **found))
        else:
            sentences.append(locale("terrain.substitute", **found))
    doubts = [f for f in all_findings(data) if f["topic"] == "anemometer" and f["status"] == "warn"]
    sentences += _said(data, locale, *(finding["code"] for finding in doubts))
    return Section(locale("anemometer.heading"), [_joined(sentences)])


def buildings_section(data: Numbers, locale: Language) -> Section:
    """Whether the buildings count, and how they are taken. The appendix has their tables."""
    terrain = data["terrain"]
    found = terrain["buildings"] if terrain else None
    sentences = []
    if terrain and found:
        highest = max(building["height"] for building in found["buildings"])
        sentences.append(locale("plant.buildings", count=len(found["buildings"]), height=highest))
        treated = Counter(source["treatment"] for source in found["sources"])
        for treatment, count in treated.items():
            which = "plant.some_sources" if len(treated) > 1 else "plant.every_source"
            sources = locale(which, count=count, total=treated.total())
            sentences.append(locale(f"plant.{treatment}", sources=sources))
        sentences.append(locale("plant.model"))
    own = [f for f in all_findings(data) if f["topic"] == "buildings"]
    sentences += finding_sentences([f for f in own if not found or f["status"] != "pass"], locale)
    if terrain and found and not terrain["files"]:
        sentences.append(library_text(data, locale))
    return Section(locale("buildings.heading"), [_joined(sentences)])


def cold_air_section(data: Numbers, locale: Language) -> Section:
    """Why there is no screening, or what it found for each source."""
    assert data["cold_air"] is not None
    found = data["cold_air"]["screening"]
    if found is None:
        sentences = [locale(f"cold_air.{data['cold_air']['status']}")]
    else:
        numbered = list(enumerate(found["sources"], start=1))[:_MOST_SOURCES]
        sentences = [
            locale("plant.cold_air"),
            *(verdict_text(number, source, locale) for number, source in numbered),
        ]
        sides = found["domain"]["cut_sides"]
        if sides:
            sentences.append(locale("cold_air.catchment_cut", sides=sides))
        sentences.append(locale("cold_air.in_short"))
    return Section(locale("cold_air.heading"), [_joined(sentences)])


def files_section(data: Numbers, locale: Language) -> Section:
    """The check sums, and the command that verifies them."""
    origin, audit = data["provenance"], data["audit"]
    blocks = file_blocks(audit, locale) if audit else []
    listed = {file["sha256"] for file in audit["files"]} if audit else set()
    inputs = [item for item in origin["inputs"] if item["sha256"] not in listed]
    if inputs:
        blocks.append(checksum_table(inputs, locale))
    if not origin["inputs"]:
        key = "changed_inputs" if origin["changed_after_reading"] else "no_inputs"
        blocks.append(Paragraph(locale(f"provenance.{key}")))
    command = origin["checking_command"]
    if command:
        lead = locale("provenance.audit_command" if audit else "provenance.command")
        blocks += [Paragraph(lead), Paragraph(command, style="code")]
    return Section(locale("audit.files_heading"), blocks)


def _status_of(data: Numbers, name: str) -> str:
    return next(check["status"] for check in data["checks"] if check["name"] == name)


def _said(data: Numbers, locale: Language, *codes: str) -> list[str]:
    """The findings of these codes, as sentences."""
    return finding_sentences([f for f in all_findings(data) if f["code"] in codes], locale)


def _joined(sentences: Sequence[str]) -> Paragraph:
    return Paragraph(" ".join(filter(None, sentences)))
