"""Build the manual as a searchable site in `build/site`. Any warning fails the build.

    python docs/site/build.py

The pages stay plain Markdown, so what a site needs is added to a copy of them: the README becomes
the home page, the examples are listed in the gallery, and each table of the API reference is
followed by the docstrings of its names.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES, SITE = ROOT / "build" / "manual", ROOT / "build" / "site"  # as in mkdocs.yml
GERMAN_PAGE = "schnellstart.html"
TABLE = re.compile(r"(?:^\|.*\n?)+", re.MULTILINE)
API_NAME = re.compile(r"^\| `(metprep\.[\w.]+)`", re.MULTILINE)
SCRIPT_LINK = re.compile(r"^Script: \[.*\]\(\.\./(examples/\w+\.py)\)$", re.MULTILINE)


def copy_pages() -> None:
    shutil.rmtree(PAGES, ignore_errors=True)
    shutil.copytree(ROOT / "docs", PAGES, ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    shutil.copytree(ROOT / "examples", PAGES / "examples", ignore=shutil.ignore_patterns("_*"))
    readme = (ROOT / "README.md").read_text("utf-8")
    (PAGES / "index.md").write_text(readme.replace("](docs/", "]("), "utf-8")
    for page in PAGES.glob("*.md"):
        markdown = page.read_text("utf-8")
        if page.name.startswith("api"):
            markdown = TABLE.sub(append_docstrings, markdown)
        markdown = SCRIPT_LINK.sub(append_listing, markdown)
        page.write_text(markdown.replace("](../examples/", "](examples/"), "utf-8")


def append_docstrings(table: re.Match[str]) -> str:
    """The table with its names as links, and an instruction to mkdocstrings for each name."""
    linked = API_NAME.sub(r"| [`\1`][\1]", table[0])
    return linked + "".join(
        f"\n::: {name}\n    options:\n      toc_label: {name.removeprefix('metprep.')}\n"
        for name in API_NAME.findall(table[0])
    )


def append_listing(link: re.Match[str]) -> str:
    return f"{link[0]}\n\n```python\n{(ROOT / link[1]).read_text('utf-8')}```"


def mark_the_german_page() -> None:
    """For browsers and screen readers."""
    html = (SITE / GERMAN_PAGE).read_text("utf-8")
    (SITE / GERMAN_PAGE).write_text(html.replace('<html lang="en"', '<html lang="de"', 1), "utf-8")


if __name__ == "__main__":
    copy_pages()
    command = [sys.executable, "-m", "zensical", "build", "--clean", "--strict"]
    if status := subprocess.run(command, cwd=ROOT, check=False).returncode:
        sys.exit(status)
    mark_the_german_page()
