"""Downloads from a server that is slow, cut, missing or refusing; the cache; proxies."""

import os
import ssl
from pathlib import Path

import pytest
import trustme
from dwd_server import DwdServer
from support import cli, refused, saved, warns

import metprep
from metprep.opendata.server import entries_of

WIND = "stundenwerte_FF_00101_20190101_20211231_hist.zip"
RAIN = "stundenwerte_RR_00101_20190101_20211231_hist.zip"


def fetch(folder="out", **options):
    return metprep.fetch(folder, station=101, year=2020, **options)


def cached_files():
    return [path for path in Path(os.environ["METPREP_CACHE"]).rglob("*") if path.is_file()]


def test_a_file_arrives_as_the_server_has_it(dwd):
    assert fetch()[0].read_bytes() == dwd.content(f"hourly/wind/historical/{WIND}")


def test_a_second_fetch_asks_only_for_the_listings(dwd):
    first = fetch()
    dwd.requests.clear()
    second = fetch("other")
    assert [path.read_bytes() for path in first] == [path.read_bytes() for path in second]
    assert {path[-1] for path in dwd.requests} == {"/"}


def test_a_file_that_the_listing_shows_as_changed_is_fetched_again(dwd):
    fetch()
    dwd.date = "02-Mar-2022 08:55"
    fetch()
    assert dwd.downloads().count(WIND) == 2


def test_a_damaged_copy_in_the_cache_is_replaced(dwd):
    whole = fetch()[0].read_bytes()
    next(path for path in cached_files() if path.name == WIND).write_bytes(whole[:100])
    assert fetch()[0].read_bytes() == whole


def test_the_cache_serves_with_a_warning_while_the_server_is_out_of_reach(dwd):
    fetch()
    dwd.faults["/"] = ["hung_up"] * 3
    dwd.requests.clear()
    with warns("cannot be reached, so its files are used as they were cached"):
        assert fetch("other")[0].name == WIND
    assert len(dwd.requests) == 3


@pytest.mark.parametrize(
    "fault", ["cut", "cut_unannounced", "hung_up", 503, b"<html>Log in</html>"]
)
def test_a_passing_fault_is_overcome(dwd, fault):
    dwd.faults[WIND] = [fault, fault]
    assert fetch()[0].read_bytes() == dwd.content(f"hourly/wind/historical/{WIND}")


@pytest.mark.parametrize(
    ("fault", "message", "attempts"),
    [
        ("cut", r"ends after \d+ of \d+ bytes \(3 attempts\)", 3),
        ("cut_unannounced", "no complete zip file", 3),
        ("huge", "larger than 512 MiB", 1),
        (500, "500 Internal Server Error", 3),
        (404, "404 Not Found", 1),
        (403, "403 Forbidden", 1),
    ],
)
def test_a_lasting_fault_is_named_and_leaves_no_file(dwd, fault, message, attempts):
    dwd.faults[RAIN] = [fault] * 9
    with refused(f"cannot fetch {dwd.address}.*{RAIN}: .*{message}"):
        fetch()
    assert dwd.downloads().count(RAIN) == attempts
    assert not Path("out").exists()
    assert [path for path in cached_files() if RAIN in path.name or path.name[0] == "."] == []


@pytest.mark.parametrize("fault", ["silent", "trickling"])
def test_a_slow_server_times_out(dwd, fault):
    dwd.faults["/"] = [fault] * 9  # from the first request on, so that a busy machine cannot matter
    with refused(r"too slow for the time-out of 0.05 s \(3 attempts\)"):
        fetch(timeout=0.05)


def test_a_copy_that_cannot_be_written_leaves_none_of_the_others(dwd):
    obstacle = Path("out", RAIN)
    obstacle.mkdir(parents=True)
    with refused("is a folder"):
        fetch()
    assert list(Path("out").iterdir()) == [obstacle]


def test_a_failed_fetch_leaves_an_earlier_file_as_it_was(dwd):
    Path("out").mkdir()
    earlier = saved(f"out/{WIND}", "earlier")
    dwd.faults[WIND] = ["cut"] * 3
    assert cli("fetch --station 101 -o out").exit_code == 1
    assert (list(Path("out").iterdir()), earlier.read_text()) == ([earlier], "earlier")


def test_a_cut_listing_is_not_taken_for_a_short_one(dwd):
    dwd.faults["cloudiness/historical/"] = ["cut_unannounced"] * 3
    with refused("the listing is cut short"):
        fetch()


def test_a_refused_connection_is_an_error_that_mentions_proxies(dwd, closed_address):
    result = cli(f"stations --latitude 52 --longitude 10 --server {closed_address}")
    assert result.exit_code == 1
    assert "refused (3 attempts)" in result.stderr
    assert "HTTPS_PROXY" in result.stderr


def test_an_address_without_the_dwds_folders_is_named(dwd):
    with refused("hourly/wind/ lists no station"):
        fetch(server=f"{dwd.address}hourly")


@pytest.mark.parametrize("address", ["dwd", "file:///data", "http://", "http://127.0.0.1:port/"])
def test_what_is_no_web_address_is_refused(address):
    with refused("is no address of a web server"):
        fetch(server=address)


def test_a_proxy_in_the_environment_is_used(dwd, closed_address, monkeypatch):
    monkeypatch.delenv("no_proxy")
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{dwd.server_port}")
    assert fetch(server=f"{closed_address}climate/")[0].name == WIND
    assert all(path.startswith(closed_address) for path in dwd.requests)


@pytest.fixture
def behind_a_proxy(dwd, monkeypatch):
    """A server whose certificate is from an authority that no system knows, and that one's own."""
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    server = DwdServer(tls)
    monkeypatch.setenv("METPREP_SERVER", server.address)
    yield authority.cert_pem.bytes()
    server.stop()


def test_a_certificate_that_cannot_be_verified_has_its_own_error(behind_a_proxy):
    with refused(r"certificate cannot be verified \([^\n]*\)\nhint: .* SSL_CERT_FILE") as caught:
        fetch()
    assert "attempts" not in str(caught.value)


@pytest.mark.parametrize("form", [bytes, lambda pem: ssl.PEM_cert_to_DER_cert(pem.decode())])
def test_the_remedy_for_a_certificate_works(behind_a_proxy, monkeypatch, form):
    monkeypatch.setenv("SSL_CERT_FILE", str(saved("firm.cer", form(behind_a_proxy))))
    assert fetch()[0].name == WIND


def test_a_trusted_certificate_of_another_name_is_refused(behind_a_proxy, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(saved("firm.cer", behind_a_proxy)))
    with refused("certificate cannot be verified"):
        fetch(server=os.environ["METPREP_SERVER"].replace("127.0.0.1", "localhost"))


def test_the_cache_does_not_hide_a_certificate_that_is_no_longer_trusted(
    behind_a_proxy, monkeypatch
):
    monkeypatch.setenv("SSL_CERT_FILE", str(saved("firm.cer", behind_a_proxy)))
    fetch()
    monkeypatch.setenv("SSL_CERT_FILE", "absent.cer")
    said = cli("fetch --station 101 --year 2020 -o out").stderr
    assert "absent.cer, which SSL_CERT_FILE names, gives no certificate" in said
    assert "nothing new can be fetched: the server's certificate cannot be verified" in said


def test_a_redirect_on_the_same_server_is_followed(dwd):
    dwd.faults[WIND] = ["moved"]
    assert fetch()[0].name == WIND


def test_a_redirect_to_another_server_is_not_followed(dwd):
    other = DwdServer()
    dwd.faults[WIND], dwd.elsewhere = ["moved_away"], f"http://127.0.0.1:{other.server_port}"
    with refused("302"):
        fetch()
    other.stop()
    assert other.requests == []


def test_only_plain_names_in_a_listing_count():
    names = ["../a.zip", "..%2Fa.zip", "..\\a.zip", "/a.zip", "C:a.zip", "b/a.zip", "./good.zip"]
    page = "\n".join(f'<a href="{name}">a.zip</a> today' for name in names)
    assert entries_of("folder", page.encode()) == [("folder", "good.zip", "today")]


def test_a_name_in_a_listing_cannot_lead_out_of_the_folder(dwd):
    name = "stundenwerte_FF_00101_20190101_20221231_hist.zip"
    dwd.more_links = [f"../{name}", f"..%2F{name}", f"..\\{name}"]
    files = fetch("inner/out")
    assert name not in " ".join(dwd.requests)
    assert sorted(Path().rglob("*.zip")) == sorted(files)


def test_progress_runs_from_nothing_to_all(dwd):
    shares = []
    fetch(progress=lambda name, share: name.endswith(WIND) and shares.append(share))
    assert (shares[0], shares[-1], sorted(shares)) == (0, 1, shares)
    assert len(shares) > 2


def test_a_folder_that_is_a_file_is_refused_before_going_online(dwd):
    with refused("out is a file"):
        fetch(saved("out", "text"))
    assert dwd.requests == []
