"""AKS, GRAL and CSV."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import EXAMPLE, SITE, WIND, cli, quiet, saved, series_of, warns

import metprep


def aks(path="out.aks"):
    lines = Path(path).read_text("cp1252").splitlines()
    assert "TA-LUFT" in lines[2]
    assert lines[3:5] == ["JAHR", "ALLE FAELLE"]
    table = np.array([[int(cell) for cell in line.split()] for line in lines[5:]])
    assert table.shape == (54, 36)
    assert table.sum() == 100_000
    return table.reshape(6, 9, 36)


def test_an_aks_holds_the_frequencies_of_the_series(example):
    assert cli("convert {} -o out.aks", EXAMPLE).exit_code == 0
    classes = metprep.hourly_parameters(example, SITE)["stability_class"].to_series()
    assert_allclose(
        aks().sum(axis=(1, 2)), 1e5 * classes.value_counts(normalize=True).sort_index(), atol=40
    )


def test_a_pure_west_wind_is_in_column_27():
    lines = [f"AK 1 2021 06 01 {h} 00 1 1 270 40 1 3 1 -999 9\n" for h in range(24)]
    cli("convert {} -o out.aks", saved("west.akterm", "".join(lines)))
    assert aks()[2, 4, 26] == 100_000


def test_edges_of_sectors_and_steps():
    metprep.write(series_of([1.8, 1.9, 10.0, 10.1], [5, 6, 15, 16]), "out.aks")
    assert np.argwhere(aks()[2]).tolist() == [[1, 35], [2, 0], [7, 0], [8, 1]]


def test_the_first_step_is_shared_like_the_second_and_weak_wind_warns():
    with warns("below 1 m/s in 20.0 %"):
        metprep.write(series_of([0.8, 1.5, 1.5, 1.5, 1.5], [10, 90, 90, 90, 180]), "out.aks")
    assert aks()[2, 0, [0, 8, 17]].tolist() == [0, 15000, 5000]


@quiet
def test_gral():
    series = series_of(
        [0.5, 1, 2, 3, 4, 5.25, np.nan],
        [270] * 5 + [0.2, 0],
        [1, 2, 3, 4, 5, 6, 1],
        start="2017-01-01",
    )
    metprep.write(series.assign_attrs(station_name="a\nb"), "out.met")
    lines = Path("out.met").read_text().splitlines()
    assert lines[::5] == ["01.01.2017,00:00,0.7,270,7", "01.01.2017,05:00,5.3,360,1"]
    assert [line[-1] for line in lines] == list("764321")


@pytest.mark.parametrize(
    ("language", "dialect"), [("en", {}), ("de", {"sep": ";", "decimal": ","})]
)
def test_the_csv_of_hourly_parameters(example, language, dialect):
    assert cli(f"convert {{}} --z0 0.2 --language {language} -o out.csv", EXAMPLE).exit_code == 0
    hours, table = metprep.hourly_parameters(example, SITE), pd.read_csv("out.csv", **dialect)
    assert_allclose(table["friction_velocity [m/s]"], hours["friction_velocity"], atol=5e-5)
    assert_allclose(table["obukhov_length [m]"], hours["obukhov_length"])
    assert table["flags"][0] == "direction_spread speed_spread"
    assert metprep.read("out.csv")[WIND].equals(hours[WIND])


def test_no_cell_can_become_a_formula():
    series = series_of([3, 3], obukhov_length=[-np.inf, -20]).assign_attrs(station_name="=1+1")
    metprep.write(metprep.hourly_parameters(series, SITE), "out.csv")
    assert "=" not in Path("out.csv").read_text("utf-8")
    assert pd.read_csv("out.csv")["obukhov_length [m]"].tolist() == [-99999, -20]
