import os
import socket
import sys

import numpy as np
import pytest
import xarray as xr
from dwd_server import DwdServer
from hypothesis import HealthCheck, settings
from support import EXAMPLE, SITE
from threadpoolctl import threadpool_limits

import metprep

os.environ.setdefault("MPLBACKEND", "agg")
# pytest's workers fill the cores already, and idle BLAS threads spin while they wait for one.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
threadpool_limits(1, "blas")
# Many tests start a process, and each would compile the whole package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ.pop("METPREP_LANGUAGE", None)
os.environ.pop("SSL_CERT_FILE", None)
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
_SLOWEST_FILES = ("test_browser.py", "test_batch.py", "test_grid.py", "test_safe_writing.py")


def pytest_collection_modifyitems(items):
    """A worker takes a whole file, so the slowest go first, or the others would wait for them."""
    items.sort(key=lambda item: item.path.name not in _SLOWEST_FILES)


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _no_figure_is_left_open():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(scope="session")
def closed_address():
    """A port on loopback that is ours, and that refuses every connection."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}/"


@pytest.fixture(autouse=True)
def _never_online(closed_address, tmp_path_factory, monkeypatch):
    """No test, docstring or page of the manual reaches the DWD, a proxy or the user's cache."""
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("METPREP_SERVER", closed_address)
    monkeypatch.setenv("METPREP_CACHE", str(tmp_path_factory.getbasetemp() / "unused-cache"))
    connect = socket.create_connection

    def on_loopback_only(address, *arguments, **keywords):
        if address[0] not in ("127.0.0.1", "::1", "localhost"):
            pytest.fail(f"a test tried to reach {address[0]}")
        return connect(address, *arguments, **keywords)

    monkeypatch.setattr(socket, "create_connection", on_loopback_only)


@pytest.fixture
def dwd(_never_online, tmp_path_factory, monkeypatch):
    """The server that stands in for the DWD's, with an empty cache."""
    server = DwdServer()
    monkeypatch.setenv("METPREP_SERVER", server.address)
    monkeypatch.setenv("METPREP_CACHE", str(tmp_path_factory.mktemp("cache")))
    monkeypatch.setattr("metprep.opendata.server.PAUSES", (0, 0))
    yield server
    server.stop()


@pytest.fixture
def three_years(example):
    """The files of 2021 to 2023. In the last, the anemometer is at 35 m for every roughness."""
    for year in (2021, 2022, 2023):
        part = example.assign_coords(
            time=example["time"] + np.timedelta64(8760 * (year - 2021), "h")
        )
        if year == 2023:
            part["effective_heights"] = xr.full_like(part["effective_heights"], 35)
        metprep.write(part, f"{year}.akterm")
    return ["2021.akterm", "2022.akterm", "2023.akterm"]


@pytest.fixture
def example():
    return metprep.read(EXAMPLE)


@pytest.fixture
def two_days(example):
    return example.sel(time=slice("2021-07-01", "2021-07-02"))


@pytest.fixture
def fields(two_days):
    return metprep.profiles(two_days, SITE)
