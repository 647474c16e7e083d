"""The document as a self-contained HTML page and as an A4 PDF."""

import base64
import json
from dataclasses import asdict
from pathlib import Path

from metprep.report.blocks import Document

_HERE = Path(__file__).parent


def html(document: Document) -> bytes:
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


def pdf(document: Document) -> bytes:
    """Typst gets the document as data and never as markup, so no text can act as a command."""
    import matplotlib
    import typst

    content = json.dumps(asdict(document), ensure_ascii=False).encode(errors="replace").decode()
    fonts = Path(matplotlib.get_data_path()) / "fonts" / "ttf"  # those of the figures
    return bytes(
        typst.compile(
            str(_HERE / "page.typ"),
            sys_inputs={"document": content},
            font_paths=[str(fonts)],
            ignore_system_fonts=True,
        )
    )


def _data_url(svg: str) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
