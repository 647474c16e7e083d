"""A document's figures, tables and sentences as single files in a zip, for a user's own text."""

import csv
import io
import re
import zipfile

from metprep.core.language import Language
from metprep.report.document import Document, Glance, Paragraph, Picture, Table, render_pictures

_A_FORMULA = re.compile(r"[=+@\t\r]|-(?![\d.,]+$)")  # how a spreadsheet would begin one


def render_parts(document: Document) -> bytes:
    """Figures and tables bear the numbers that they have in the document."""
    locale = Language(document.language)
    figure, table = document.words["figure"], document.words["table"]
    files: dict[str, bytes] = {}
    pictures: list[Picture] = []
    text, tables, others = [document.title], 0, 0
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
                others += 1
                files[f"{table}-00-{others}.csv"] = _as_csv(block, locale)
    for number, (picture, png) in enumerate(
        zip(pictures, render_pictures(pictures), strict=True), 1
    ):
        files[f"{figure}-{number:02d}.png"] = png
        for panel, svg in enumerate(filter(None, [*picture.panels, picture.legend]), start=1):
            files[f"svg/{figure}-{number:02d}-{panel}.svg"] = svg.encode()
    files["text.txt"] = "\r\n\r\n".join(filter(None, text)).encode("utf-8-sig", "replace")
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in sorted(files.items()):
            archive.writestr(zipfile.ZipInfo(name.lower()), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _as_csv(table: Table, locale: Language) -> bytes:
    """As a spreadsheet of that language opens it. A user's text must not become a formula."""
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=";" if locale("format.decimal_mark") == "," else ",")
    for row in filter(None, [table.header, *table.rows]):
        writer.writerow(f"'{cell}" if _A_FORMULA.match(cell) else cell for cell in row)
    return stream.getvalue().encode("utf-8-sig", "replace")
