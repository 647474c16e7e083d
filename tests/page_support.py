"""Two ways to use the local page in tests, and inputs for it."""

import html
import http.client
import io
import json
import re
import shlex
import zipfile
from contextlib import chdir, closing
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import pypdf
from project_support import hilly_project
from support import EXAMPLE, cli

from metprep.formats.austal import dmna
from metprep.formats.files.source import Source

TABLE = "Zeit;Kanal 1;Kanal 2;Bedeckung\n" + "".join(
    f"{day}.06.2021 {hour:02d}:00;{9 + hour},5;{200 + 3 * hour};{hour % 9}\n"
    for day in (14, 15)
    for hour in range(24)
)
# Waiting for a selector would look only twice a second.
_UNTIL_AT_REST = """async () => {
    const deadline = Date.now() + 120e3;
    while (document.querySelector("main").ariaBusy !== "false") {
        if (Date.now() > deadline) throw new Error("the page is still busy");
        await new Promise((resolve) => setTimeout(resolve, 20));
    }
}"""


def short_akterm(name="station.akterm", hours=48):
    """The first hours of the example, as a file."""
    lines = EXAMPLE.read_bytes().splitlines(keepends=True)
    start = next(k for k, line in enumerate(lines) if line.startswith(b"AK"))
    Path(name).write_bytes(b"".join(lines[: start + hours]))
    return Path(name)


def plant(folder="plant", **entries):
    """A hilly project that metprep has run on, with a library and with hourly emissions."""
    Path(folder).mkdir()
    with chdir(folder):
        hilly_project(**{"so2": "?", "xa": None, "ya": None} | entries)
        cli("project . met.akterm --edit --report report.json")
        table = dmna.read_table(Source.on_disk(Path("zeitreihe.dmna")))
        assert not table.columns["01.so2"].values.any()
        series = Path("zeitreihe.dmna").read_bytes()
        Path("zeitreihe.dmna").write_bytes(series.replace(b"0.000e+00", b"2.500e+00"))
        Path("notes").mkdir()
        Path("notes", "Erläuterung.txt").write_text("mine")
    return Path(folder)


def unpacked(archive, target="new"):
    """The one folder in a zip of the page."""
    with zipfile.ZipFile(io.BytesIO(archive) if isinstance(archive, bytes) else archive) as packed:
        packed.extractall(target)
    (folder,) = Path(target).iterdir()
    return folder


def run_commands(script, containing=""):
    """Run those of the page's commands that have this text, in the current folder."""
    lines = [line for line in script.split("\n") if containing in line]
    assert lines
    for line in lines:
        program, *words = shlex.split(line)
        result = cli(shlex.join(words))
        assert (program, result.exit_code) == ("metprep", 0), result.output


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup.replace("<dd>", " "))).split())


def words_of(pdf):
    return "".join(page.extract_text() for page in pypdf.PdfReader(io.BytesIO(pdf)).pages)


class Client:
    """Speaks to the server as the page's script does."""

    def __init__(self, address, language="en", previous=""):
        self.address, self.language = urlsplit(address), language
        self.tab = json.loads(self.request("POST", f"tabs?previous={previous}")[1])["tab"]

    def connect(self):
        return closing(http.client.HTTPConnection(self.address.netloc, timeout=120))

    def request(self, method, path, body=None, headers=None):
        """The answer and its body. A path without a leading slash gets the token."""
        with self.connect() as connection:
            target = path if path.startswith("/") else self.address.path + path
            connection.request(method, target, body, headers or {})
            with connection.getresponse() as answer:
                return answer, answer.read()

    def path(self, rest, **query):
        return f"tabs/{self.tab}/{rest}?{urlencode(query | {'language': self.language})}"

    def put(self, name, content, role="series"):
        """The status of an upload, and its event."""
        answer, body = self.request("PUT", self.path(f"files/{role}", name=name), content)
        return answer.status, json.loads(body)

    def add(self, *paths, role="series"):
        for path in map(Path, paths):
            status, event = self.put(path.name, path.read_bytes(), role)
            assert status == 200, event
        return event

    def add_folder(self, folder):
        """The status and the event of a folder's upload."""
        paths = sorted(path for path in Path(folder).rglob("*") if path.is_file())
        listing = json.dumps([[path.as_posix(), path.stat().st_size] for path in paths])
        body = b"".join([listing.encode(), b"\n", *(path.read_bytes() for path in paths)])
        answer, event = self.request("PUT", self.path("folder", name=folder), body)
        return answer.status, json.loads(event)

    def run(self, kind="review", **form):
        body = self.request("POST", self.path(f"jobs/{kind}"), json.dumps(form))[1]
        return Outcome([json.loads(line) for line in body.splitlines()])

    def download(self, output, **form):
        outcome = self.run("download", output=output, **form)
        assert outcome.problems == {}
        return self.request("GET", self.path(outcome.events[-1]["download"]))[1]


class Outcome:
    """What a job has shown."""

    def __init__(self, events):
        self.events = events
        self.html = {key: part for event in events for key, part in event.get("html", {}).items()}
        problems = [event["problem"] for event in events if "problem" in event]
        self.problems = {problem["field"]: text_of(problem["html"]) for problem in problems}

    def text(self, element):
        return text_of(self.html[element])

    @property
    def commands(self):
        """Those for a POSIX shell."""
        script = re.search(r'id="command-(?:any|posix)">(.*?)</pre>', self.html["commands"], re.S)
        return html.unescape(re.sub(r"<[^>]*>", "", script[1]))


class Tab:
    """The page in a browser. Each action waits until the page is at rest again."""

    def __init__(self, page):
        self.page = page
        self.wait()

    def wait(self):
        self.page.wait_for_selector("main", state="attached")
        self.page.evaluate(_UNTIL_AT_REST)

    def add(self, *paths, role="series"):
        self.page.set_input_files(f"#field-{role}", paths)
        self.wait()

    def add_folder(self, folder):
        self.page.set_input_files("#field-folder", folder)
        self.page.wait_for_selector(f"#files-project :text('{folder}/')")
        self.wait()

    def reload(self):
        self.page.reload()
        self.wait()

    @property
    def names(self):
        """Those in the lists of files."""
        return self.page.locator(".files .name").all_inner_texts()

    def fill(self, **fields):
        for name, text in fields.items():
            self.page.fill(f"#field-{name}", text)
        self.page.keyboard.press("Enter")
        self.wait()

    def choose(self, selector, value):
        self.page.select_option(selector, value)
        self.wait()

    def click(self, selector):
        self.page.click(selector)
        self.wait()

    def download(self, output):
        with self.page.expect_download() as download:
            self.page.click(f"#download-{output}")
        return Path(download.value.path())

    def text(self, selector):
        return " ".join(self.page.inner_text(selector).split())

    @property
    def commands(self):
        return self.page.text_content("#command-any, #command-posix")

    @property
    def problems(self):
        """The texts of the problems that are in sight, by their fields."""
        slots = self.page.locator(".slot:visible").all()
        return {s.get_attribute("id").removeprefix("problem-"): s.inner_text() for s in slots}
