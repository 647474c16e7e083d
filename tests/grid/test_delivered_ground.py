"""Terrain as delivered: masked, in feet, with sidecars, holes and zeros, and in many tiles."""

import gzip
import hashlib
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio
from ground_support import EXPECTED, HEIGHTS, POINTS, geotiff, xyz
from support import DATA, quiet, refused, saved, warns
from terrain_support import EAST, NORTH, arcinfo, hill, read_project

from metprep.core.notices import unspoken_notices
from metprep.flow.mesh import Extent
from metprep.formats.rasters import delivery, open_terrain
from metprep.formats.rasters import xyz as xyz_format
from metprep.grid.ground import MapFrame, read_ground

CASES = DATA / "ground"
GRID = Extent(EAST - 800, NORTH - 600, 100, 16, 12)
FEET = [(x, y, round(z / 0.3048, 4)) for x, y, z in POINTS]
WEB_PAGE = '\n<!DOCTYPE html>\n<html lang="de">\n<body>Zurück zum Downloadportal</body>\n</html>\n'


def read(*paths, grid=GRID, crs="EPSG:25832", zone=32, terrain_crs=None):
    """The ground, and the codes of its notices."""
    with unspoken_notices() as notices:
        files = open_terrain([Path(path) for path in paths], terrain_crs)
        found = read_ground(files, MapFrame(crs, 0, 0, zone), [grid])
    return found, {notice.code for notice in notices} - {"terrain_system_assumed"}


def assert_is_the_hill(*paths, notices=(), within=1e-3, **options):
    found, codes = read(*paths, **options)
    np.testing.assert_allclose(found.heights[0], EXPECTED, atol=within)
    assert codes == set(notices)


def ground_of_project(case, terrain, **options):
    project = read_project(
        CASES / case / "austal.txt", terrain=(CASES / case / terrain,), **options
    )
    return project.domain.grounds[0].ground


@pytest.mark.parametrize(
    ("case", "files", "crs", "middle", "notices"),
    [
        ("alpha_ground", "first.tif second.tif", 25832, (548000, 5712000, 265), ""),
        ("datum_alarm", "ground.tif", 26913, (388000, 3905000, 1820), ""),
        (
            "ground_in_band_one",
            "landscape.tif",
            25832,
            (548000, 5712000, 265),
            "terrain_first_band",
        ),
        ("prj_feet", "ground.asc", 32616, (642000, 4105000, 210), "terrain_unit_converted"),
        ("prj_keywords", "ground.asc", 25832, (548000, 5712000, 265), ""),
        ("small_holes", "ground.tif", 25832, (548000, 5712000, 265), "terrain_holes_filled"),
    ],
)
def test_a_delivered_file_gives_the_hill_that_it_was_made_of(case, files, crs, middle, notices):
    east, north, base = middle
    paths = [CASES / case / name for name in files.split()]
    found, codes = read(*paths, grid=Extent(east - 400, north - 400, 50, 16, 16), crs=f"EPSG:{crs}")
    x, y = np.meshgrid(*[np.arange(-400, 401, 50)] * 2)
    right = base + 0.02 * x + 45 * np.exp(-((x - 60) ** 2 + (y + 40) ** 2) / 125000)
    np.testing.assert_allclose(found.heights[0], right, atol=1.5)
    assert codes == set(notices.split())


@pytest.mark.parametrize(
    ("case", "terrain", "options", "span"),
    [
        ("sliver_tile", "tiles", {}, (213, 260)),
        ("tile_folder", "tiles", {}, (213, 260)),
        ("world_file", "ground.tif", {}, (213, 260)),
        ("utm_ground_in_gk", "ground.xyz", {"terrain_crs": "EPSG:25832"}, (213, 260)),
        ("xyz_unit", "feet.csv", {}, (1226, 1271)),
    ],
)
def test_a_project_gets_the_right_span_of_heights(case, terrain, options, span):
    ground = ground_of_project(case, terrain, **options)
    assert (ground.min(), ground.max()) == pytest.approx(span, abs=2)


def test_an_srtm_tile_has_its_hill_at_the_source():
    ground = ground_of_project("srtm_hgt", "N50E009.hgt.zip")
    assert ground[8, 8] == ground.max() == pytest.approx(360, abs=1)


def test_eastings_without_the_strip_of_a_gauss_krueger_project_are_doubted():
    with warns("lack the number of the Gauss-Krüger strip 3, so they may be UTM"):
        ground_of_project("utm_ground_in_gk", "ground.xyz")


def test_the_zone_in_front_of_the_eastings_does_not_matter_in_another_system():
    grid, options = Extent(3500000, 5601700, 50, 4, 4), {"crs": "EPSG:31467", "zone": 3}
    found = [
        read(saved("a.xyz", xyz(form)), grid=grid, terrain_crs="EPSG:25832", **options)[0].heights
        for form in ("{} {} {}", "32{} {} {}")
    ]
    np.testing.assert_allclose(*found)


def test_a_file_keeps_its_own_system_whatever_is_given():
    assert_is_the_hill(geotiff("a.tif"), terrain_crs="EPSG:25833")


def test_an_unknown_system_for_the_terrain_is_refused():
    with refused("is no known coordinate system"):
        read(geotiff("a.tif"), terrain_crs="UTM please")


def test_a_datum_that_is_only_an_ellipsoid_is_doubted():
    crs = "+proj=tmerc +lon_0=9 +k=0.9996 +x_0=500000 +ellps=bessel"
    assert read(geotiff("a.tif", crs=crs), grid=GRID._replace(y0=NORTH, ny=4))[1] == {
        "terrain_datum_unknown"
    }


# Units and sidecars


@pytest.mark.parametrize(
    "text",
    [
        xyz("{},{},{}", "x,y,z [ft]\n", FEET),
        xyz("{} {} {}", "x [m] y [m] z [ft]\n", FEET),
        xyz("{};{};{}", "x;y;z\nm;m;feet\n", FEET),
        xyz("{2},{0},{1}", "elev_ft,easting_m,northing_m\n", FEET),
    ],
    ids=range(4),
)
def test_a_heading_gives_the_unit_of_the_heights(text):
    assert_is_the_hill(saved("a.csv", text), notices=["terrain_unit_converted"])


def test_a_prj_of_keywords_gives_the_unit_of_the_heights():
    saved("a.PRJ", "Projection UTM\nZone 32\nDatum WGS84\nUnits METERS\nZunits FEET\nParameters\n")
    path = arcinfo("a.asc", lambda x, y: hill(x, y) / 0.3048)
    assert_is_the_hill(path, notices=["terrain_unit_converted"], within=0.01)


@pytest.mark.parametrize("text", ["UTM, I think", "Projection POLYHEDRAL\nParameters\n"])
def test_a_prj_that_cannot_be_understood_is_named(text):
    saved("a.prj", text)
    with refused("a.prj describes no coordinate system"):
        read(arcinfo("a.asc"))


def zipped(name, *paths):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for path in paths:
            archive.write(path)
    return name


def auxiliary(band, more=""):
    return f'<PAMDataset>{more}<PAMRasterBand band="1">{band}</PAMRasterBand></PAMDataset>'


@pytest.mark.parametrize("is_packed", [False, True])
def test_scale_and_offset_in_an_aux_xml_are_applied(is_packed):
    geotiff("a.tif", (HEIGHTS - 100) * 10)
    saved("a.tif.aux.xml", auxiliary("<Offset>100</Offset><Scale>0.1</Scale>"))
    assert_is_the_hill(zipped("a.zip", "a.tif", "a.tif.aux.xml") if is_packed else "a.tif")


def test_an_aux_xml_of_statistics_leaves_the_files_own_scale():
    with rasterio.open(geotiff("a.tif", HEIGHTS * 10), "r+") as file:
        file.scales = [0.1]
    saved("a.tif.aux.xml", auxiliary('<Metadata><MDI key="STATISTICS_MEAN">1</MDI></Metadata>'))
    assert_is_the_hill("a.tif")


def with_a_wrong_west(value):
    return np.where(np.arange(41) < 15, value, HEIGHTS)


def test_a_mark_of_voids_in_an_aux_xml_counts():
    saved("a.tif.aux.xml", auxiliary("<NoDataValue>199.9</NoDataValue>"))
    assert_is_the_hill(geotiff("a.tif", with_a_wrong_west(199.9).astype("f4")), geotiff("b.tif"))


@pytest.mark.parametrize("is_inside", [True, False])
def test_what_a_mask_hides_is_a_void(is_inside):
    path = geotiff("a.tif", with_a_wrong_west(150))
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=is_inside), rasterio.open(path, "r+") as file:
        file.write_mask(with_a_wrong_west(0) > 0)
    assert Path("a.tif.msk").exists() != is_inside
    assert_is_the_hill(path, geotiff("b.tif"))


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_tiff_that_nothing_places_is_refused():
    with refused("a.tif does not say where it lies"):
        read(geotiff("a.tif", crs=None, transform=None))


def test_a_picture_is_refused():
    profile = {"crs": "EPSG:25832", "transform": rasterio.Affine.scale(50, -50), "dtype": "uint8"}
    with rasterio.open("a.tif", "w", "GTiff", 4, 4, 3, **profile):
        pass
    with refused("a.tif is a picture"):
        read("a.tif")


@quiet
def test_no_sidecar_leads_the_reader_to_an_address(dwd):
    overview = f'<MDI key="OVERVIEW_FILE">/vsicurl/{dwd.address}b.tif</MDI>'
    entries = f'<Metadata domain="OVERVIEWS">{overview}</Metadata>'
    saved("a.tif.aux.xml", auxiliary("<Scale>0.1</Scale>", entries))
    saved("b.prj", dwd.address)
    saved("c.tif.aux.xml", auxiliary("", f"<SRS>{dwd.address}</SRS>"))
    assert_is_the_hill(geotiff("a.tif", HEIGHTS * 10))
    with refused("b.prj describes no"):
        read(arcinfo("b.asc"))
    with refused("c.tif.aux.xml is damaged"):
        read(geotiff("c.tif"))
    assert dwd.requests == []


# Holes and zeros


def fine_plane(change, **profile):
    """A slope on points 5 m apart, with 200 m at the grid's middle."""
    x, y = np.meshgrid(np.arange(-1000, 1001, 5.0), np.arange(1000, -1001, -5.0))
    values = change(x, y, 200 + 0.1 * x - 0.05 * y)
    return geotiff("a.tif", values, EAST - 1002.5, NORTH + 1002.5, 5, **profile)


@pytest.mark.parametrize("west", [0, -820], ids=["inside", "on the grid's border"])
def test_a_hole_of_several_cells_is_filled_from_its_sides(west):
    path = fine_plane(
        lambda x, y, z: np.where((x > west) & (x < west + 70) & (abs(y) < 90), np.nan, z)
    )
    found, codes = read(path, grid=Extent(EAST - 800, NORTH - 200, 20, 50, 20))
    x, y = np.meshgrid(np.arange(-800, 201, 20), np.arange(-200, 201, 20))
    # The first corners also count the points beyond the grid, where nothing is filled.
    np.testing.assert_allclose(found.heights[0][:, 1:], (200 + 0.1 * x - 0.05 * y)[:, 1:])
    assert codes == {"terrain_holes_filled"}


@pytest.mark.parametrize(
    "is_void", [lambda x, y: np.hypot(x, y) < 45, lambda x, y: x < -790], ids=["wide", "an edge"]
)
def test_any_other_void_is_refused(is_void):
    with refused("a.tif has a void at"):
        read(fine_plane(lambda x, y, z: np.where(is_void(x, y), np.nan, z)))


def test_an_edge_that_is_filled_with_zeros_is_refused_with_its_place():
    with refused(r"ground.tif has a void at 522\d+, 563\d+, .* filled with 0"):
        ground_of_project("zero_edges", "ground.tif")


def test_zeros_are_found_in_a_file_of_another_system():
    path = fine_plane(
        lambda x, y, z: np.where(x > 500, 0, z),
        crs="+proj=tmerc +lon_0=9 +k=0.99961 +x_0=500000 +ellps=GRS80",
    )
    with refused("filled with 0"):
        read(path)


def test_another_tile_supplies_the_ground_below_a_filling_of_zeros():
    first = geotiff("a.tif", with_a_wrong_west(0))
    assert_is_the_hill(first, geotiff("b.tif"), notices=["terrain_zeros_left_out"])


@pytest.mark.parametrize(
    ("shape", "lowest", "notices"),
    [
        (lambda x, y, z: np.maximum(z - 200, 0), 0, set()),
        (lambda x, y, z: np.round((z - 200) / 20), -5.5, set()),
        (lambda x, y, z: np.where(x < 0, 0, 40), 0, {"terrain_zeros_doubtful"}),
        (lambda x, y, z: 0 * z, 0, {"terrain_all_zero"}),
    ],
    ids=["coast", "polder", "cliff", "open sea"],
)
def test_real_sea_level_stays_ground(shape, lowest, notices):
    found, codes = read(fine_plane(lambda *place: shape(*place).astype(float)))
    assert (found.heights[0].min(), codes) == (pytest.approx(lowest, abs=0.3), notices)


# Tiles


def tile_text(west, south, width=200, height=200, step=2):
    x, y = np.meshgrid(np.arange(west, west + width, step), np.arange(south, south + height, step))
    return xyz(
        "{:.2f} {:.2f} {:.2f}",
        points=zip(EAST + x.ravel(), NORTH + y.ravel(), 200 + x.ravel() / 10, strict=True),
    )


@pytest.mark.parametrize("page", [WEB_PAGE, WEB_PAGE.lstrip()], ids=["below", "in the last line"])
def test_a_web_page_at_the_end_of_a_tile_is_left_out(page):
    assert_is_the_hill(saved("a.xyz", xyz() + page))


@pytest.mark.parametrize("text", ["", WEB_PAGE], ids=["empty", "only a web page"])
def test_a_tile_without_points_is_passed_over_with_a_notice(text):
    Path("dgm/north").mkdir(parents=True)
    saved("dgm/a.xyz", text)
    saved("dgm/licence.txt", "Stand 12 2021\nDatenlizenz Deutschland")
    saved("dgm/north/b.txt", xyz())
    assert_is_the_hill("dgm", notices=["terrain_passed_over"])


def test_an_empty_file_among_those_that_are_named_is_passed_over():
    assert_is_the_hill(saved("a.xyz", ""), geotiff("b.tif"), notices=["terrain_passed_over"])


def test_a_tile_of_one_column_within_the_grid_counts():
    sliver = saved("a.xyz", xyz(points=[point for point in POINTS if point[0] == EAST]))
    assert_is_the_hill(sliver, saved("b.xyz", xyz(points=[p for p in POINTS if p[0] != EAST])))


def test_a_text_gives_the_same_ground_in_many_blocks(monkeypatch):
    monkeypatch.setattr(delivery, "_BLOCK", 50)
    assert_is_the_hill(arcinfo("a.asc"))
    text = xyz(heading="Title\nx y z\n").replace("\n", "\r\n")
    assert_is_the_hill(saved("a.xyz", text + WEB_PAGE))
    with refused("line 1684: '1 2' is not easting"):
        read(saved("a.xyz", text + "\r\n1 2"))


@pytest.fixture
def parsed(monkeypatch):
    """The names of the tables that were read whole."""
    names, read_all = [], xyz_format.PointTable.read

    def counted(table):
        raster = read_all(table)
        names.append(raster.name.rpartition("/")[2])
        return raster

    monkeypatch.setattr(xyz_format.PointTable, "read", counted)
    monkeypatch.setattr(xyz_format, "_FIRST_ROWS", 2**13)
    return names


@pytest.mark.parametrize("form", ["folder", "gzips", "zips", "one zip", "zips in a zip"])
def test_of_many_tiles_only_the_one_that_is_needed_is_read(parsed, form):
    Path("dgm").mkdir()
    for number in range(9):
        text = tile_text(number % 3 * 200, number // 3 * 200, step=4).encode()
        path = saved(f"dgm/{number}.xyz", gzip.compress(text, 1) if form == "gzips" else text)
        if form.startswith("zips"):
            zipped(f"dgm/{number}.zip", path)
            path.unlink()
    given = zipped("all.zip", *Path("dgm").iterdir()) if form.endswith("zip") else "dgm"
    found, _ = read(given, grid=Extent(EAST + 260, NORTH + 260, 20, 4, 4))
    np.testing.assert_allclose(found.heights[0], [[226, 228, 230, 232, 234]] * 5)
    assert (parsed, len(found.files), len(found.paths)) == (["4.xyz"], 1, 1)


def test_a_tile_whose_first_rows_mislead_is_still_found(parsed):
    narrow_then_wide = tile_text(0, 0, 40, 100) + "\n" + tile_text(0, 100, 200, 100)
    paths = saved("a.xyz", narrow_then_wide), saved("b.xyz", tile_text(200, 0))
    found, _ = read(*paths, grid=Extent(EAST + 140, NORTH + 140, 20, 4, 1))
    np.testing.assert_allclose(found.heights[0], [[214, 216, 218, 220, 222]] * 2)


def state_of_tiles(names_are_off_by=0):
    """7 x 7 tiles of 1 km, each as high as 100 m plus the last digits of its kilometres."""
    Path("dgm").mkdir()
    for east in range(500, 507):
        for north in range(5600, 5607):
            name = f"dgm/dgm1_32_{east + names_are_off_by}_{north}_1_nw_20{east % 3 + 20}.tif"
            values = np.full((20, 20), 100.0 + east % 10 * 10 + north % 10)
            geotiff(name, values, east * 1000, (north + 1) * 1000)
    return Extent(503_400, 5_604_400, 100, 2, 2)


def test_tiles_whose_names_put_them_far_away_are_not_opened(monkeypatch):
    grid, opened, start = state_of_tiles(), set(), delivery.Delivered.start
    monkeypatch.setattr(
        delivery.Delivered, "start", lambda file, size: opened.add(file.name) or start(file, size)
    )
    found, _ = read("dgm", grid=grid)
    needed = Path("dgm/dgm1_32_503_5604_1_nw_2022.tif")
    np.testing.assert_allclose(found.heights[0], 134)
    assert found.files == [(needed.name, hashlib.sha256(needed.read_bytes()).hexdigest())]
    assert len(opened) == 4 + 3  # those around the grid, and the outermost


def test_names_that_do_not_tell_the_place_are_not_trusted():
    np.testing.assert_allclose(read("dgm", grid=state_of_tiles(20))[0].heights[0], 134)


def test_of_a_large_zip_only_the_tiles_that_are_used_are_hashed(monkeypatch):
    monkeypatch.setattr(delivery, "_LARGEST_HASHED_ZIP", 0)
    zipped("all.zip", geotiff("a.tif"), geotiff("far.tif", west=0))
    digest = hashlib.sha256(Path("a.tif").read_bytes()).hexdigest()
    assert read("all.zip")[0].files == [("all.zip/a.tif", digest)]


# Limits


def test_a_very_fine_raster_is_refused_before_it_is_read():
    affine = rasterio.Affine(0.04, 0, EAST - 1000, 0, -0.04, NORTH + 1000)
    layout = {"tiled": True, "sparse_ok": True, "crs": "EPSG:25832", "transform": affine}
    with rasterio.open("a.tif", "w", "GTiff", 50_000, 50_000, 1, dtype="int16", **layout):
        pass
    with refused("the terrain is too fine for this grid"):
        read("a.tif")


def test_a_text_beyond_the_limit_is_refused_in_words_of_terrain():
    with saved("a.xyz", tile_text(0, 0) + "\n").open("r+b") as file:
        file.truncate(2**30 + 1)
    with refused("more than 1024 MiB, the limit for such a file of terrain"):
        read("a.xyz")


def test_too_many_files_are_refused(monkeypatch):
    monkeypatch.setattr(delivery, "MOST_FILES", 1)
    zipped("all.zip", geotiff("a.tif"), geotiff("b.tif"))
    for path in (".", "all.zip"):
        with refused("holds more than 1 files, the limit for tiles"):
            read(path)
