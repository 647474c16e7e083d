import os

import pytest
from hypothesis import HealthCheck, settings
from support import EXAMPLE, SITE

import metprep

os.environ.setdefault("MPLBACKEND", "agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def example():
    return metprep.read(EXAMPLE)


@pytest.fixture
def two_days(example):
    return example.sel(time=slice("2021-07-01", "2021-07-02"))


@pytest.fixture
def fields(two_days):
    return metprep.profiles(two_days, SITE)
