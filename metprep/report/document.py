"""The document model and its two renderers. Every string in it is plain text, and stays plain."""

import base64
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

_HERE = Path(__file__).parent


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


def render_pictures(pictures: Sequence[Picture]) -> list[bytes]:
    """Each picture with its legend as one PNG, in the resolution for print."""
    if not pictures:
        return []
    pages = _typeset("pictures.typ", list(map(asdict, pictures)), "png")
    return pages if isinstance(pages, list) else [pages]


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
