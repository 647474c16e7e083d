"""What the page refuses, and what it outlasts."""

import gzip
import json
import os
import re
import signal
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import h5py
import netCDF4
import psutil
import pytest
from page_support import Client, short_akterm, text_of
from support import DATA, refused, saved
from terrain_support import arcinfo, project

from metprep.formats.files.source import Source
from metprep.formats.netcdf.reader import names_other_files
from metprep.web.files import Limits, is_plain_name
from metprep.web.server import PageServer
from metprep.web.workspace import Workspaces

SEARCH = {"search_latitude": "52", "search_longitude": "10"}


def stored_names(server, client):
    return sorted(path.name for path in (server.folder / client.tab).rglob("*") if path.is_file())


def test_server_listens_on_loopback_only(server):
    port = urlsplit(server.address).port
    sockets = [item for item in psutil.Process().net_connections() if item.laddr.port == port]
    assert [item.laddr.ip for item in sockets if item.status == "LISTEN"] == ["127.0.0.1"]


def test_each_server_has_a_long_token_of_its_own():
    tokens = {urlsplit(PageServer().address).path for _ in range(2)}
    assert [bool(re.fullmatch("/[0-9a-f]{32}/", token)) for token in tokens] == [True, True]


def test_port_in_use_is_refused(server):
    port = urlsplit(server.address).port
    with refused(f"cannot listen on port {port}"), PageServer(port):
        pass


@pytest.mark.parametrize("start", ["/", "/" + "0" * 32 + "/", "/%C3%BC/"])
@pytest.mark.parametrize(
    ("method", "path"), [("GET", ""), ("GET", "static/page.js"), ("POST", "tabs")]
)
def test_request_without_the_token_is_refused(client, start, method, path):
    assert client.request(method, path)[0].status == 200
    assert client.request(method, start + path)[0].status == 403


@pytest.mark.parametrize(
    ("header", "value", "status"),
    [
        ("Host", "localhost:{port}", 200),
        ("Host", "foreign.example:{port}", 403),
        ("Host", "127.0.0.1.foreign.example:{port}", 403),
        ("Host", "127.0.0.1", 403),
        ("Origin", "http://127.0.0.1:{port}", 200),
        ("Origin", "http://foreign.example", 403),
        ("Origin", "http://127.0.0.1:1", 403),
        ("Origin", "null", 403),
    ],
)
def test_foreign_host_or_origin_is_refused(client, header, value, status):
    headers = {header: value.format(port=client.address.port)}
    assert client.request("POST", "tabs", headers=headers)[0].status == status


def test_policy_allows_nothing_inline_and_nothing_from_elsewhere(client):
    policy = client.request("GET", "")[0].headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'")
    sources = {word for part in policy.split(";") for word in part.split()[1:]}
    assert sources == {"'none'", "'self'", "data:"}


@pytest.mark.parametrize("path", ["static/../routes.py", "static/..%2Froutes.py", "static/x"])
def test_no_file_but_the_static_ones_is_served(client, path):
    assert client.request("GET", path)[0].status == 404


@pytest.mark.parametrize(
    "name", ["../x", "a/b", "..\\x", "C:x", "/x", "..", ".ncrc", "", "a\0b", "a\nb", "x" * 151]
)
def test_upload_cannot_name_a_path(server, client, name):
    assert client.put(name, b"text")[0] == 400
    assert stored_names(server, client) == []


@pytest.mark.parametrize("name", ["NUL", "con.txt", "a.csv:stream", "a.csv."])
def test_names_that_windows_reserves_are_refused_there(name, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert not is_plain_name(name)


def test_upload_of_the_same_name_in_any_case_replaces_the_first_and_says_so(server, client):
    assert not client.put("Mast.csv", b"first")[1]["replaced"]
    assert client.put("mast.CSV", b"second")[1]["replaced"]
    assert stored_names(server, client) == ["mast.CSV"]


def test_limits_are_stated_on_the_page(client):
    page = text_of(client.request("GET", "")[1].decode())
    assert "At most 256 MiB a file, and 200 files or 1024 MiB in all" in page


def test_upload_that_is_declared_too_large_is_refused_before_it_is_sent(client):
    headers = {"Content-Length": str(256 * 2**20 + 1)}
    answer, body = client.request("PUT", client.path("files/series", name="a"), headers=headers)
    assert answer.status == 413
    assert "a is larger than 256 MiB" in body.decode()


def test_limits_hold_for_uploads_of_no_declared_size():
    with PageServer(limits=Limits(file_bytes=100, tab_bytes=150, tab_files=2)) as small:
        client = Client(small.address)
        sizes = {"large": 101, "first": 100, "too much": 51, "second": 1, "too many": 1}
        statuses = [client.put(name, iter([b"x" * size]))[0] for name, size in sizes.items()]
        assert statuses == [413, 200, 413, 200, 413]
        assert stored_names(small, client) == ["first", "second"]


@pytest.mark.parametrize(
    ("body", "status"), [("[]", 400), ("{", 400), (" " * 70_000, 413)], ids=["list", "cut", "long"]
)
def test_form_that_is_none_is_refused(client, body, status):
    assert client.request("POST", client.path("jobs/review"), body)[0].status == status


def test_of_too_many_tabs_a_closed_one_is_given_up(tmp_path):
    workspaces = Workspaces(tmp_path, Limits(tabs=2))
    oldest, closed = workspaces.open("")[0], workspaces.open("")[0]
    workspaces.get(closed).is_open = False
    newest = workspaces.open("")[0]
    assert {path.name for path in tmp_path.iterdir()} == {oldest, newest}


def test_of_too_many_open_tabs_the_one_longest_unused_is_given_up(tmp_path):
    workspaces = Workspaces(tmp_path, Limits(tabs=2))
    used, unused = workspaces.open("")[0], workspaces.open("")[0]
    workspaces.get(unused).last_used -= 1
    newest = workspaces.open("")[0]
    assert {path.name for path in tmp_path.iterdir()} == {used, newest}


def test_tab_cannot_fetch_the_download_of_another(server, client):
    client.add(short_akterm())
    path = client.run("download", output="akterm").events[-1]["download"]
    assert client.request("GET", client.path(path))[0].status == 200
    assert client.request("GET", Client(server.address).path(path))[0].status == 404


@pytest.mark.parametrize("beside", [[], ["zg00.dmna"]])
@pytest.mark.parametrize("way", [Path.resolve, lambda path: f"{'../' * 30}{path.resolve()}"])
def test_terrain_that_gh_names_elsewhere_is_not_read(client, way, beside):
    client.add(short_akterm(), project(gh=f'"{way(Path("ground.grid"))}"'))
    for name in beside:
        client.put(name, b"")
    for outcome in (client.run(), client.run("map"), client.run("download", output="library")):
        assert (beside or ["reads no other file"])[0] in "".join(outcome.problems.values())
        assert "terrain" not in outcome.html


def test_given_terrain_takes_the_place_of_one_that_gh_names_elsewhere(client):
    austal = project(gh=f'"{Path("ground.grid").resolve()}"')
    client.add(short_akterm(), austal, arcinfo("flat.grid", lambda x, y: 7))
    assert "from flat.grid lies between 7 and 7 m" in client.run().text("terrain")


def test_virtual_raster_is_not_followed(client):
    other = arcinfo("x.asc").resolve()
    source = f"<SimpleSource><SourceFilename>{other}</SourceFilename></SimpleSource>"
    band = f'<VRTRasterBand dataType="Float32" band="1">{source}</VRTRasterBand>'
    raster = saved("a.tif", f'<VRTDataset rasterXSize="41" rasterYSize="41">{band}</VRTDataset>')
    client.add(short_akterm(), project(None, gh="a.tif"), raster)
    assert "a.tif is no terrain file" in client.run().problems["project"]


def test_rows_that_a_register_names_elsewhere_are_not_read(client):
    rows = saved("rows.txt", "1111\n")
    header = f'data "{rows.resolve()}"\nartp "Z0"\nform "Z0%4s"\nclsi "0.01 0.02"\n'
    header += 'ggcs "UTM"\nxmin 32000000\nymin 5000000\ndelta 100\n*\n'
    client.add(short_akterm(), saved("z0-utm.dmna", header))
    stack = {"stack_latitude": "51", "stack_longitude": "9", "stack_height": "20"}
    assert "rows.txt is not beside it" in client.run(**stack).problems["land_cover"]


def test_table_of_classes_cannot_be_named_by_a_path(client):
    client.add(short_akterm(), saved("z0-utm.dmna", ""))
    table = saved("classes.csv", "1;0.1\n").resolve()
    assert "is not one of the choices" in client.run(classes=str(table)).problems["classes"]


def test_members_of_a_zip_are_not_unpacked(server, client):
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr("../../out.akterm", short_akterm().read_bytes())
    client.add("a.zip")
    assert "48 hours" in client.run().text("reading")
    assert list(server.folder.rglob("out.akterm")) == []


def netcdf_that_reads_another(way):
    """A file whose variable `foreign` has its values elsewhere."""
    for name in ("other.nc", "a.nc"):
        with netCDF4.Dataset(name, "w") as dataset:
            dataset.createVariable("own", "u1", [dataset.createDimension("x", 4)])[:] = 7
    with h5py.File("a.nc", "r+") as file:
        if way == "link":
            file["foreign"] = h5py.ExternalLink("other.nc", "/own")
        elif way == "storage":
            file.create_dataset("foreign", 4, "u1", external=str(saved("seven", "\7" * 4)))
        else:
            layout = h5py.VirtualLayout((4,), "u1")
            layout[:] = h5py.VirtualSource("other.nc", "own", shape=(4,))
            file.create_virtual_dataset("foreign", layout)
    with netCDF4.Dataset("a.nc") as dataset:
        assert dataset["foreign"][:].tolist() == [7] * 4
    return Path("a.nc").read_bytes()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_netcdf_that_reads_another_file_is_refused(client, way, pack):
    client.put("a.nc", pack(netcdf_that_reads_another(way)))
    assert "may take its values from other files" in client.run().problems["series"]


def test_netcdf_that_is_cut_short_is_named_as_damaged(client):
    client.put("a.nc", (DATA / "released" / "series-1.nc").read_bytes()[:9000])
    assert "a.nc is not readable as NetCDF" in client.run().problems["series"]


def test_ordinary_netcdf_files_name_no_others():
    paths = list(DATA.rglob("*.nc"))
    assert paths
    assert [path.name for path in paths if names_other_files(Source.on_disk(path))] == []


def process_behind(connection):
    """The one of this process's own children that is at the other end."""
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if connection.getpeername() in [item.laddr for item in child.net_connections()]:
                return child
    raise AssertionError("no child has this connection")


def test_worker_that_dies_ends_neither_the_server_nor_another_tab(
    server, client, silent_server, monkeypatch
):
    monkeypatch.setenv("METPREP_SERVER", silent_server.address)
    other = Client(server.address)
    for tab in (client, other):
        tab.add(short_akterm())
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(client.run, "stations", **SEARCH)
        with silent_server.accept() as connection:
            process_behind(connection).kill()
            assert "The work broke off" in waiting.result().problems["job"]
    assert "48 hours" in other.run().text("reading")
    assert "48 hours" in client.run().text("reading")


def test_long_work_in_one_tab_does_not_hold_up_another(server, client, silent_server, monkeypatch):
    monkeypatch.setenv("METPREP_SERVER", silent_server.address)
    other = Client(server.address)
    other.add(short_akterm())
    with client.connect() as asking:
        asking.request(
            "POST", client.address.path + client.path("jobs/stations"), json.dumps(SEARCH)
        )
        with silent_server.accept() as connection:
            assert "48 hours" in other.run().text("reading")
            connection.recv(4096)
            connection.setblocking(False)
            with pytest.raises(BlockingIOError):  # the first job is still waiting
                connection.recv(1)


@pytest.mark.skipif(sys.platform == "win32", reason="sends signals as POSIX does")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_end_leaves_no_process_and_no_folder(ending, tmp_path):
    temporary, number = tmp_path / "temporary", getattr(signal, ending)
    temporary.mkdir()
    # A test runner in the background may have passed these signals on as ignored.
    program = (
        "import signal; from metprep.cli.app import main; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); "
        "signal.signal(signal.SIGHUP, signal.SIG_DFL); main()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", program, "serve", "--no-browser"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(temporary)},
    ) as process:
        try:
            Client(re.search(r"http://\S+", process.stdout.readline())[0]).add(short_akterm())
            workers = psutil.Process(process.pid).children()
            assert [path.name for path in temporary.rglob("*.akterm")] == ["station.akterm"]
        finally:
            process.send_signal(number)
        assert (process.communicate(timeout=120)[1], process.returncode) == ("", 0)
    assert [worker.is_running() for worker in workers] == [False]
    assert list(temporary.iterdir()) == []
