import hashlib
import json
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from support import DATA, EXAMPLE, SAMPLES, SITE, WIND, cf_errors, cli, quiet, refused, saved

import metprep
from metprep.formats.netcdf import layout, reader, writer
from metprep.layer import fields as fields_module


# The checker is slow. With a position and with K, these two have every variable between them.
@pytest.mark.parametrize("options", ["--wind numerical --latitude -40", "--rules ta-luft-2002"])
def test_the_file_passes_the_cf_checker(options):
    assert (
        cli(f"profiles {{}} --z0 0.2 {options} -o out.nc", DATA / "stress-rain.akterm").exit_code
        == 0
    )
    assert cf_errors("out.nc") == []


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("netcdf") / "out.nc"
    metprep.write(metprep.profiles(metprep.read(EXAMPLE), SITE, [10, 100]), path)
    with netCDF4.Dataset(path) as opened:
        yield opened


def test_the_file_names_its_conventions_and_its_format(file):
    assert (file.Conventions, file.metprep_format_version) == ("CF-1.11", 2)


def test_the_file_names_the_settings_of_its_run(file):
    settings = file.rules, file.wind, file.turbulence, file.seed
    assert settings == ("ta-luft-2021", "two-layer", "vdi-2002-prfmod", 11111)


def test_the_file_has_the_checksum_of_its_input(file):
    assert json.loads(file.inputs)[0]["sha256"] == hashlib.sha256(EXAMPLE.read_bytes()).hexdigest()


def test_fields_are_single_precision_and_compressed_by_zlib(file):
    assert (file["u"].dtype, file["u"].filters()["zlib"]) == (np.float32, True)


@pytest.mark.parametrize("name", ["time", "height", "time_bounds"])
def test_a_coordinate_has_no_fill_value(file, name):
    assert "_FillValue" not in file[name].ncattrs()


def test_each_stamp_ends_its_bounds(file):
    assert_array_equal(file[file["time"].bounds][:].T, [file["time"][:] - 1, file["time"][:]])


def test_the_flags_have_their_meanings(file):
    flag = file["quality_flag"]
    meanings = dict(zip(flag.flag_meanings.split(), flag.flag_masks, strict=True))
    assert meanings["gap_filled"] == metprep.Flag.GAP_FILLED


@pytest.mark.parametrize("value", [None, {"a": 1}, [[1, 2], [3]]], ids=str)
def test_an_attribute_that_netcdf_cannot_hold_is_stored_as_text(fields, value):
    fields["u"].attrs["remark"] = value
    metprep.write(fields.assign_attrs(remark=value), "out.nc")
    again = metprep.read("out.nc")
    assert again.attrs["remark"] == again["u"].attrs["remark"] == str(value)


def test_a_variables_own_fill_value_is_stored_as_missing(fields):
    fields["u"][0, 0], fields["u"].attrs["_FillValue"] = -9999, -9999
    metprep.write(fields, "out.nc")
    assert metprep.read("out.nc")["u"].isnull().sum() == 1


def test_emissions_are_not_dropped_in_silence(fields):
    with refused("only a DMNA file has emission columns"):
        metprep.write(fields, "out.nc", emissions=SAMPLES / "series.dmna")


def test_an_edit_of_a_large_result_does_not_reach_its_fields(two_days, fields, monkeypatch):
    monkeypatch.setattr(fields_module, "_LARGEST_IN_MEMORY", 0)
    lazy = metprep.profiles(two_days, SITE)
    lazy["friction_velocity"].values[:] = 1
    assert_allclose(lazy["wind_speed"], fields["wind_speed"])


def test_read_gives_back_all_that_was_written(example):
    fields = metprep.profiles(example, SITE, [0, 10, 100])
    metprep.write(fields, "out.nc")
    again = metprep.read("out.nc")
    xr.testing.assert_allclose(again, fields, rtol=1e-7)
    assert again["u"].isnull().any()
    metprep.write(again, "again.nc")
    xr.testing.assert_equal(metprep.read("again.nc"), again)


@quiet
@pytest.mark.parametrize("path", [DATA / "stress.akterm", SAMPLES / "series.dmna"])
def test_a_series_can_be_stored_too(path):
    series = metprep.read(path)
    metprep.write(series, "series.nc")
    xr.testing.assert_equal(
        metprep.profiles(metprep.read("series.nc"), SITE), metprep.profiles(series, SITE)
    )


def test_our_file_as_input_is_not_treated_twice_but_takes_a_new_site(fields, two_days):
    metprep.write(fields, "out.nc")
    assert cli("profiles out.nc -o same.nc").exit_code == 0
    xr.testing.assert_equal(metprep.read("same.nc"), metprep.read("out.nc"))
    rough = metprep.Site(z0=1)
    xr.testing.assert_equal(
        metprep.profiles(metprep.read("out.nc"), rough), metprep.profiles(two_days, rough)
    )


@quiet
def test_a_new_sensor_height_replaces_the_stored_anemometer_height(fields):
    metprep.write(fields, "out.nc")
    assert metprep.profiles(metprep.read("out.nc", sensor_height=40))["anemometer_height"] == 40


def test_a_run_on_our_file_names_that_file_as_its_input():
    cli("profiles {} --timezone CET --z0 0.2 -o out.nc", SAMPLES / "mast.csv")
    cli("report out.nc -o r.json")
    command = json.loads(Path("r.json").read_text())["provenance"]["command"]
    assert command.startswith("metprep report out.nc --rules")


def test_a_dataset_that_xarray_has_stored_can_be_read(fields):
    fields.to_netcdf("plain.nc")
    xr.testing.assert_equal(metprep.profiles(metprep.read("plain.nc")), fields)


def test_a_large_result_is_lazy_and_streams_to_the_same_values(two_days, fields, monkeypatch):
    monkeypatch.setattr(fields_module, "_LARGEST_IN_MEMORY", 0)
    monkeypatch.setattr(fields_module, "_BLOCK", 140)
    monkeypatch.setattr(writer, "_SLAB", 30000)
    monkeypatch.setattr(reader, "_LARGEST_LOADED", 0)
    lazy, shares = metprep.profiles(two_days, SITE), []
    metprep.write(lazy, "out.nc", progress=shares.append)
    assert lazy["u"].chunks[0][0] == 7
    assert len(set(shares)) > 3
    assert shares == sorted(shares)
    assert shares[-1] == 1
    with metprep.read("out.nc") as again:
        assert again["u"].chunks
        xr.testing.assert_allclose(again, fields, rtol=1e-7)


def test_components_speed_and_direction_agree(fields):
    assert_allclose(np.hypot(fields["u"], fields["v"]), fields["wind_speed"], atol=1e-12)
    at_anemometer = metprep.profiles(fields, SITE, [fields["anemometer_height"]]).isel(height=0)
    assert_allclose(
        at_anemometer[["wind_speed", "wind_from_direction"]].to_dataarray(),
        fields[WIND].to_dataarray(),
        rtol=1e-7,
    )


def test_a_file_that_was_cut_short_is_refused(fields):
    metprep.write(fields, "out.nc")
    with refused("cut.nc is not readable as NetCDF"):
        metprep.read(saved("cut.nc", Path("out.nc").read_bytes()[:5000]))


def test_a_later_format_is_refused(fields):
    metprep.write(fields, "out.nc")
    with netCDF4.Dataset("out.nc", "a") as file:
        file.metprep_format_version = 3
    with refused("format version 3"):
        metprep.read("out.nc")


@pytest.fixture
def of_every_kind(example):
    """Doubles, codes with gaps, profiles, a map and a 3D field."""
    example["anemometer_speed"][5:9] = np.nan
    fields = metprep.profiles(example.isel(time=slice(4099)), SITE, [10, 100])
    random = np.random.default_rng(1)
    return fields.assign(
        surface_altitude=(("y", "x"), random.random((67, 71))),
        mean_wind=(("height", "y", "x"), random.random((2, 67, 71))),
        by_sector=(("sector", "height", "y", "x"), random.random((3, 2, 67, 71))),
    )


def test_our_own_compression_gives_the_file_that_the_library_would(of_every_kind, monkeypatch):
    monkeypatch.setattr(layout, "_CHUNK", 1000)
    monkeypatch.setattr(layout, "_TILE", 32)
    metprep.write(of_every_kind, "own.nc")
    monkeypatch.setitem(sys.modules, "h5py", None)  # as if it failed to load
    metprep.write(of_every_kind, "library.nc")
    own, library = (xr.load_dataset(name, decode_cf=False) for name in ("own.nc", "library.nc"))
    xr.testing.assert_identical(own, library)
    assert (own["stability_class"] == -1).any()
    assert Path("own.nc").read_bytes() != Path("library.nc").read_bytes()


def test_the_netcdf_library_can_change_a_file_that_we_compressed(of_every_kind):
    metprep.write(of_every_kind, "out.nc")
    with netCDF4.Dataset("out.nc", "a") as file:
        file["u"][0, 0] = 7
    assert metprep.read("out.nc")["u"][0, 0] == 7


@pytest.mark.parametrize("folder", ["Plön", "Łódź"], ids=["in the code page", "beyond it"])
def test_a_folder_that_the_library_cannot_spell_gets_its_file(of_every_kind, folder, monkeypatch):
    monkeypatch.setattr(writer, "_CODE_PAGE", "cp1252")
    Path(folder).mkdir()
    metprep.write(of_every_kind, Path(folder, "Süd.nc"))
    assert [path.name for path in Path(folder).iterdir()] == ["Süd.nc"]
    xr.testing.assert_allclose(metprep.read(Path(folder, "Süd.nc")), of_every_kind, rtol=1e-7)


def test_on_windows_a_name_without_umlauts_is_tried_first(monkeypatch):
    monkeypatch.setattr(writer, "_CODE_PAGE", "cp1252")
    Path("Plön").mkdir()
    monkeypatch.chdir("Plön")
    relative, *_, absolute = writer._names_of(Path("a.nc").absolute())
    assert relative.isascii()
    assert b"Pl\xf6n" in absolute
