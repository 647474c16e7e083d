"""A document as data, and as HTML, PDF or a zip of its parts. Its strings all stay plain text."""

import base64
import csv
import io
import json
import re
import zipfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

from metprep.core.language import Language

_HERE = Path(__file__).parent
_A_FORMULA = re.compile(r"[=+@\t\r]|-(?![\d.,]+$)")  # how a spreadsheet would begin one


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: str = "plain"  # or "note", "code", or a status for the verdict
    kind: str = "paragraph"


@dataclass(frozen=True)
class Table:
    """`columns` has a letter for each: l(eft), w(ide and left), r(ight), c(ode) or s(tatus)."""

    columns: str
    rows: list[list[str]]
    header: list[str] = field(default_factory=list)
    caption: str = ""
    statuses: Sequence[str] = ()  # one per row, for the status column
    totals: int = 0  # rows at the end that sum up the others
    kind: str = "table"


@dataclass(frozen=True)
class Picture:
    """Panels as SVG, `across` of them to a row where there is room."""

    panels: list[str]
    caption: str
    across: int = 1
    legend: str = ""  # an SVG that serves all panels
    kind: str = "picture"


@dataclass(frozen=True)
class Signature:
    labels: list[str]
    kind: str = "signature"


@dataclass(frozen=True)
class Glance:
    """A table with one figure, as SVG, beside it. Neither is numbered."""

    table: Table
    figure: str
    description: str
    kind: str = "glance"


Block: TypeAlias = Paragraph | Table | Picture | Signature | Glance


@dataclass(frozen=True)
class Section:
    heading: str
    blocks: list[Block]


@dataclass(frozen=True)
class Document:
    language: str
    title: str
    author: str
    footer: str
    words: dict[str, str]  # those that the renderers add themselves
    cover: list[Block]
    sections: list[Section]
    appendix: list[Section]


def render_html(document: Document) -> bytes:
    """One page that loads nothing from anywhere."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["data_url"] = _data_url
    return environment.get_template("page.html").render(document=document).encode(errors="replace")


def render_pdf(document: Document) -> bytes:
    """An A4 PDF. Typst gets the document as data, so no text in it can act as a command."""
    return bytes(_typeset("page.typ", asdict(document), "pdf"))


def render_parts(document: Document) -> bytes:
    """A zip of the text, the tables as CSV, and the figures, each under its number."""
    locale = Language(document.language)
    figure, table = document.words["figure"], document.words["table"]
    files: dict[str, bytes] = {}
    pictures: list[Picture] = []
    text = [document.title]
    tables = unnumbered = 0
    headed = [(s.heading, s.blocks) for s in (*document.sections, *document.appendix)]
    for heading, blocks in [("", document.cover), *headed]:
        text.append(heading)
        for block in (b.table if isinstance(b, Glance) else b for b in blocks):
            if isinstance(block, Paragraph):
                text.append(block.text)
            elif isinstance(block, Picture):
                pictures.append(block)
                text.append(f"{figure} {len(pictures)}: {block.caption}")
            elif isinstance(block, Table) and block.caption:
                tables += 1
                files[f"{table}-{tables:02d}.csv"] = _as_csv(block, locale)
                text.append(f"{table} {tables}: {block.caption}")
            elif isinstance(block, Table):
                unnumbered += 1
                files[f"{table}-00-{unnumbered}.csv"] = _as_csv(block, locale)
    for number, (picture, png) in enumerate(zip(pictures, _as_pngs(pictures), strict=True), 1):
        files[f"{figure}-{number:02d}.png"] = png
        for panel, svg in enumerate(filter(None, [*picture.panels, picture.legend]), start=1):
            files[f"svg/{figure}-{number:02d}-{panel}.svg"] = svg.encode()
    files["text.txt"] = "\r\n\r\n".join(filter(None, text)).encode("utf-8-sig", "replace")
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in sorted(files.items()):
            archive.writestr(zipfile.ZipInfo(name.lower()), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _typeset(layout: str, data: object, format: Literal["pdf", "png"]) -> Any:
    import matplotlib
    import typst

    content = json.dumps(data, ensure_ascii=False).encode(errors="replace").decode()
    fonts = Path(matplotlib.get_data_path()) / "fonts" / "ttf"  # those of the figures
    return typst.compile(
        str(_HERE / layout),
        sys_inputs={"document": content},
        font_paths=[str(fonts)],
        ignore_system_fonts=True,
        format=format,
        ppi=300,
    )


def _data_url(svg: str) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()


def _as_pngs(pictures: Sequence[Picture]) -> list[bytes]:
    """Each picture with its legend as one PNG, in the resolution for print."""
    if not pictures:
        return []
    pages = _typeset("pictures.typ", list(map(asdict, pictures)), "png")
    return pages if isinstance(pages, list) else [pages]


def _as_csv(table: Table, locale: Language) -> bytes:
    """As a spreadsheet of that language opens it. A user's text must not become a formula."""
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=";" if locale("format.decimal_mark") == "," else ",")
    for row in filter(None, [table.header, *table.rows]):
        writer.writerow(f"'{cell}" if _A_FORMULA.match(cell) else cell for cell in row)
    return stream.getvalue().encode("utf-8-sig", "replace")
