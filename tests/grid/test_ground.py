"""Terrain files in every format give the same ground, or an error that names the cause."""

import gzip
import http.server
import threading
import tracemalloc
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
from fuzzing import PIECES, mutated
from ground_support import EXPECTED, GRID, HEIGHTS, POINTS, geotiff, xyz
from hypothesis import given, settings
from hypothesis import strategies as st
from support import quiet, refused, saved, warns
from terrain_support import EAST, NORTH, REFERENCE, arcinfo, hill, project, read_project

import metprep
from metprep.grid.domain import domain_of_grid

DMNA = f"xmin -1000\nymin -1000\ndelta 50\nrefx {32e6 + EAST}\nrefy {NORTH}\n"
DMNA += "dims 2\nlowb 0 0\nhghb 40 40\n"


def ground(*paths, grid=GRID):
    return domain_of_grid(grid, [Path(path) for path in paths]).meshes[0].ground


def in_another_system(
    name, crs, step, place=("EPSG:25832", EAST, NORTH), turn=0, columns=slice(None)
):
    """The hill on 120 x 120 points of that system, some 20 m apart."""
    system, east, north = place
    there = pyproj.Transformer.from_crs(system, crs, always_xy=True)
    affine = rasterio.Affine.translation(*there.transform(east, north)) @ rasterio.Affine.rotation(
        turn
    )
    affine @= rasterio.Affine.scale(step, -step) @ rasterio.Affine.translation(-60, -60)
    x, y = there.transform(*affine @ np.meshgrid(*[np.arange(120) + 0.5] * 2), direction="INVERSE")
    affine @= rasterio.Affine.translation(columns.start or 0, 0)
    return geotiff(name, hill(x - east, y - north)[:, columns], crs=crs, transform=affine)


def rows(values):
    return "\n".join(" ".join(map(str, row)) for row in values)


def test_an_arcinfo_grid_is_resampled_as_by_austal():
    np.testing.assert_allclose(ground(arcinfo("a.grid")), EXPECTED, atol=1e-6)


def test_a_coarse_source_is_interpolated_bilinearly():
    plane = ground(arcinfo("a.grid", lambda x, y: 300 + 0.1 * x - 0.05 * y, step=250))
    np.testing.assert_allclose(
        plane,
        300 + np.add.outer(-0.05 * np.arange(-600, 601, 100), 0.1 * np.arange(-800, 801, 100)),
    )


@pytest.mark.parametrize(
    "change",
    [
        str.upper,
        lambda text: text.replace(".", ","),
        lambda text: text.replace(" ", "\t").replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("NODATA_value -9999\n", ""),
        lambda text: text.replace("-9999", "-3.4028234663852886e+38"),
        lambda text: text.replace("-9999", "nan"),
        lambda text: text.replace("xllcorner 32498975", "xllcenter 32499000"),
        lambda text: text.replace("xllcorner 32", "xllcorner "),
        lambda text: text.replace("0 1", "0\n1"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_other_spellings_of_an_arcinfo_grid_give_the_same_ground(change):
    np.testing.assert_allclose(
        ground(saved("b", change(arcinfo("a").read_text()))), EXPECTED, atol=1e-6
    )


@pytest.mark.parametrize(
    "text",
    [
        xyz(),
        xyz(points=POINTS[::-1]),
        xyz("32{} {} {}"),
        xyz("{},{},{}", "x,y,z\nm,m,m\n"),
        xyz("{}, {}, {}"),
        xyz("{};{};{}", "Gelände\nRechts;Hoch;Höhe\n").replace(".", ","),
        xyz("{}.00 {}.00 {}").replace(".", ","),
        xyz("{1} {0} {2}", "Hochwert Rechtswert Höhe\n"),
        xyz("P1;{2};{0};;{1}", "Punkt;Höhe [m];Ostwert;Bemerkung;Nordwert\n").replace(".", ","),
        xyz(points=POINTS[1:]),
    ],
    ids=range(10),
)
def test_a_table_of_points_in_any_spelling_gives_the_same_ground(text):
    np.testing.assert_allclose(ground(saved("a.xyz", text, "cp1252")), EXPECTED, atol=1e-6)


@pytest.mark.parametrize(
    ("order", "values"),
    [('sequ "j-,i+"', HEIGHTS), ('sequ "j+,i-"', HEIGHTS[::-1, ::-1]), ("", HEIGHTS[::-1].T)],
)
def test_a_dmna_grid_in_any_order_gives_the_same_ground(order, values):
    np.testing.assert_allclose(
        ground(saved("a.dmna", f"{DMNA}{order}\n*\n{rows(values)}\n***")), EXPECTED, atol=1e-6
    )


def test_a_binary_dmna_grid_gives_the_same_ground():
    HEIGHTS[::-1].T.astype("<f4").tofile("a.dmnb")
    np.testing.assert_allclose(
        ground(saved("a.dmna", f'{DMNA}mode "binary"\n*\n')), EXPECTED, atol=1e-4
    )


def test_a_projects_own_terrain_file_is_taken_as_it_is():
    folder = REFERENCE / "accepted"
    mesh = read_project(folder / "austal2000.txt").domain.meshes[0]
    np.testing.assert_array_equal(
        mesh.ground[::-1], np.loadtxt(folder / "zg00.dmna", skiprows=11, comments="*")
    )


@pytest.mark.parametrize(
    ("crs", "prefix"), [("EPSG:25832", 0), ("EPSG:4647", 32e6), ("EPSG:25832+7837", 0)]
)
def test_a_geotiff_in_the_grids_projection_is_resampled_as_by_austal(crs, prefix):
    np.testing.assert_allclose(
        ground(geotiff("a.tif", west=prefix + EAST - 1025, crs=crs)), EXPECTED, atol=1e-6
    )


def with_unit(name, unit):
    with rasterio.open(name, "r+") as file:
        file.units = [unit]
    return name


def test_a_geotiffs_scale_and_offset_are_applied_in_its_unit():
    geotiff("a.tif", np.round((HEIGHTS / 0.3048 - 500) * 100).astype("int32"))
    with rasterio.open("a.tif", "r+") as file:
        file.scales, file.offsets, file.units = [0.01], [500], ["ft"]
    np.testing.assert_allclose(ground("a.tif"), EXPECTED, atol=0.002)


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        ("metre", 1),
        ("m a.s.l.", 1),
        ("Feet", 0.3048),
        ("US survey foot", 1200 / 3937),
        ("Foot_US", 1200 / 3937),
        ("ftUS", 1200 / 3937),
        ("Dezimeter", 0.1),
        ("centimetres", 0.01),
        ("mm", 0.001),
    ],
)
def test_a_geotiffs_unit_is_known_in_its_usual_spellings(unit, metres):
    path = with_unit(geotiff("a.tif", HEIGHTS / metres), unit)
    np.testing.assert_allclose(ground(path), EXPECTED, atol=1e-6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: with_unit(geotiff("a.tif"), "degree"), "in 'degree', which is no length"),
        (lambda: geotiff("a.tif", HEIGHTS.astype("uint8")), "as a shaded relief does"),
        (
            lambda: in_another_system("a.tif", "+proj=utm +zone=32 +datum=WGS84 +units=ft", 60),
            "coordinates in foot and names no unit for its heights",
        ),
    ],
    ids=["unknown unit", "8 bits", "a system in feet"],
)
def test_a_geotiff_that_may_not_hold_metres_gets_a_warning(make, message):
    with warns(message):
        ground(make())


def test_a_geotiff_may_have_umlauts_and_the_signs_of_an_address_in_its_name():
    path = Path(geotiff("a.tif")).rename("Gelände #1 & 50%!.tif")
    np.testing.assert_allclose(ground(path), EXPECTED, atol=1e-6)


@pytest.mark.parametrize(
    ("crs", "step", "turn"),
    [
        ("EPSG:4326", 2.5e-4, 0),
        ("EPSG:3035", 20, 0),
        ("EPSG:31467", 20, 0),
        ("EPSG:25833", 20, 0),
        ("EPSG:25832", 20, 30),
    ],
)
def test_a_geotiff_in_another_system_is_transformed(crs, step, turn):
    # The coarse lattice of EXPECTED smooths the summit 0.3 m less than a fine one does.
    np.testing.assert_allclose(
        ground(in_another_system("a.tif", crs, step, turn=turn)), EXPECTED, atol=0.4
    )


def test_a_geotiff_in_the_southern_hemisphere_is_transformed():
    place = "EPSG:32756", 330_000, 6_250_000
    grid = metprep.grid.Grid(place[0], (place[1] - 800, place[2] - 600), 100, (16, 12))
    np.testing.assert_allclose(
        ground(in_another_system("a.tif", "EPSG:4326", 2.5e-4, place), grid=grid),
        EXPECTED,
        atol=0.4,
    )


def test_the_terrain_tells_a_project_its_hemisphere():
    geotiff("a.tif", crs="EPSG:32734")
    domain = read_project(project(None, gh="a.tif", ux=34e6 + EAST)).domain
    assert (domain.frame.crs, round(domain.latitude)) == ("EPSG:32734", -40)


def packed(name):
    with zipfile.ZipFile("packed.zip", "w") as archive:
        for path in Path().glob(name):
            archive.write(path)
    return "packed.zip"


def in_capitals():
    Path("b.prj").rename("B.PRJ")
    return "b.asc"


@pytest.mark.parametrize(
    "as_delivered",
    [
        lambda: "b.asc",
        in_capitals,
        lambda: saved("b.asc.gz", gzip.compress(Path("b.asc").read_bytes(), 1)),
        lambda: in_capitals() and packed("[bB].*"),
    ],
    ids=["plain", "capitals", "gzip", "zip"],
)
def test_an_arcinfo_grid_takes_its_system_from_the_prj_file(as_delivered):
    with rasterio.open(in_another_system("a.tif", "EPSG:31467", 20)) as file:
        keys = ("width", "height", "count", "dtype", "crs", "transform")
        profile = {key: file.profile[key] for key in keys}
        with rasterio.open("b.asc", "w", "AAIGrid", decimal_precision=3, **profile) as copy:
            copy.write(file.read())
    np.testing.assert_allclose(ground(as_delivered()), EXPECTED, atol=0.4)


@pytest.fixture
def tiles():
    Path("tiles").mkdir()
    return [
        geotiff(
            f"tiles/{row}-{column}.tif",
            HEIGHTS[row : row + 21, column : column + 20 + column],
            EAST - 1025 + 50 * column,
            NORTH + 1025 - 50 * row,
        )
        for row in (20, 0)
        for column in (20, 0)
    ]


@pytest.mark.parametrize("given_as", ["files", "folder", "zip"])
def test_tiles_give_the_ground_of_the_whole(tiles, given_as):
    saved("tiles/licence.txt", "free")
    paths = {"files": tiles, "folder": ["tiles"], "zip": [packed("tiles/*")]}[given_as]
    np.testing.assert_allclose(ground(*paths), EXPECTED, atol=1e-6)


def test_tiles_in_two_systems_are_joined():
    west = in_another_system("west.tif", "EPSG:25832", 20, columns=slice(0, 65))
    east = in_another_system("east.tif", "EPSG:25833", 20, columns=slice(55, None))
    np.testing.assert_allclose(ground(west, east), EXPECTED, atol=0.4)


def test_a_missing_tile_is_named_by_its_place(tiles):
    with refused(r"the 3 terrain files do not cover the grid at 500000, 5599950"):
        ground(*tiles[1:])


def test_a_huge_file_is_read_by_window():
    affine = rasterio.Affine(50, 0, EAST - 1025 - 50 * 30_000, 0, -50, NORTH + 1025 + 50 * 30_000)
    layout = {
        "tiled": True,
        "sparse_ok": True,
        "bigtiff": "yes",
        "crs": "EPSG:25832",
        "transform": affine,
    }
    with rasterio.open("a.tif", "w", "GTiff", 60_000, 60_000, 1, dtype="float64", **layout) as file:
        file.write(HEIGHTS, 1, window=((30_000, 30_041), (30_000, 30_041)))
    tracemalloc.start()
    found, peak = ground("a.tif"), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(found, EXPECTED, atol=1e-6)
    assert peak < 2**24


@pytest.mark.parametrize("other", [False, True])
def test_many_windows_give_the_same_ground_as_one(monkeypatch, other):
    path = in_another_system("a.tif", "EPSG:3035", 20) if other else geotiff("a.tif")
    whole = ground(path)
    monkeypatch.setattr("metprep.flow.raster._WINDOW", 1000)
    np.testing.assert_allclose(ground(path), whole, atol=1e-9)


@pytest.mark.parametrize(
    ("mark", "declared"), [(-9999, -9999), (0, 0), (np.nan, None), (-32768, None)]
)
def test_a_void_in_the_grid_is_refused(mark, declared):
    values = HEIGHTS.copy()
    values[18, 23] = mark
    with refused("a.tif has a void at 500150, 5600100"):
        ground(geotiff("a.tif", values, nodata=declared))


@pytest.mark.parametrize("mark", ["0", "0.0000000000000000", "0.0e+00", "0,0"])
def test_an_arcinfo_grids_mark_of_a_void_counts_in_any_spelling(mark):
    path = arcinfo("a", lambda x, y: np.where((x == 150) & (y == 100), 0, hill(x, y)))
    with refused("a has a void at 500150, 5600100"):
        ground(saved("a", path.read_text().replace("-9999", mark)))


def test_a_void_outside_the_grid_does_no_harm():
    values = HEIGHTS.copy()
    values[:, 3] = -9999
    np.testing.assert_allclose(
        ground(geotiff("a.tif", values))[:, 1:], np.array(EXPECTED)[:, 1:], atol=1e-6
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: arcinfo("a", reach=750),
            r"a does not cover the grid at 499200, 5599400(.|\n)*499250 to 500750",
        ),
        (lambda: arcinfo("a", east=33_000_000 + EAST), "does not cover"),
        (lambda: in_another_system("a", "EPSG:3035", 5), "a does not cover"),
        (lambda: saved("a", b""), "a is empty"),
        (lambda: saved("a", Path(geotiff("b")).read_bytes()[:900]), "not readable as GeoTIFF"),
        (lambda: saved("a", arcinfo("b").read_text()[:-100]), "heights, not 41 x 41"),
        (
            lambda: saved("a", arcinfo("b").read_text().replace("190.0", "19O.0", 1)),
            r"line 7: '19O.0\d*' is not a number",
        ),
        (lambda: saved("a", xyz() + "\n1 2"), "line 1682: '1 2' is not easting"),
        (lambda: saved("a", xyz() + f"\n{EAST} {NORTH} 1"), "another height"),
        (lambda: saved("a", xyz() + f"\n{EAST + 17.3} {NORTH} 1"), "not form a regular grid"),
        (lambda: saved("a", "?" + xyz()), r"line 1: '.499000' is not a number"),
        (lambda: saved("a", "x y z"), "holds no record"),
        (lambda: saved("a", "Dear reader"), "no terrain file that metprep knows"),
        (lambda: "a", "a does not exist"),
        (lambda: ".", "holds no terrain file"),
        (lambda: "a" * 300, "cannot read aaa|aaa does not exist"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(make, message):
    with refused(message):
        ground(make())


def test_no_file_leads_the_reader_to_an_address():
    asked = []

    class Counter(http.server.BaseHTTPRequestHandler):
        def log_message(self, *arguments):
            asked.append(arguments)

    with http.server.HTTPServer(("127.0.0.1", 0), Counter) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        virtual = (
            '<VRTDataset rasterXSize="41" rasterYSize="41">'
            '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
            '<VRTRasterBand dataType="Byte" band="1"><SimpleSource><SourceFilename>'
            f"/vsicurl/http://127.0.0.1:{server.server_port}/b.tif"
            "</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
        )
        try:
            with refused("no terrain file"):
                ground(saved("virtual.tif", virtual))
            geotiff("a.tif")
            saved("a.tif.msk", virtual)
            np.testing.assert_allclose(ground("a.tif"), EXPECTED, atol=1e-6)
        finally:
            server.shutdown()
    assert asked == []


@quiet
@pytest.mark.parametrize("kind", ["arcinfo", "xyz", "dmna", "austal.txt"])
def test_a_mutated_text_gives_a_sound_ground_or_our_error(kind):
    small = arcinfo("a", step=500)
    whole = {
        "arcinfo": small.read_text(),
        "xyz": xyz(points=[p for p in POINTS if p[0] % 500 == p[1] % 500 == 0]),
        "dmna": DMNA.replace("40 40", "4 4").replace("delta 50", "delta 500")
        + f"*\n{rows(HEIGHTS[::10, ::10])}\n***",
        "austal.txt": project(None, gh="a", hh="0 10 50", os="NOSTANDARD").read_text(),
    }[kind].encode()
    edit = st.tuples(
        st.sampled_from([0, 1, 1, 2, 3, 4]), st.floats(0, 1), st.integers(0, len(PIECES))
    )
    taken = []

    @settings(max_examples=120)
    @given(st.lists(edit, min_size=1, max_size=3))
    def mutate(edits):
        path = saved("mutated", mutated(whole, edits))
        try:
            with warnings.catch_warnings(action="error", category=RuntimeWarning):
                found = (
                    read_project(path).domain.meshes[0].ground
                    if kind == "austal.txt"
                    else ground(path)
                )
        except metprep.MetprepError:
            return
        taken.append(found)
        assert ((found >= -500) & (found <= 9000)).all()

    mutate()
    assert len(taken) >= 3
