"""The site's z0 from a register or a raster."""

import gzip
import json
import shutil
from pathlib import Path

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from maps import halves, raster, reference
from matplotlib.figure import Figure
from support import DATA, cli, quiet, real, refused, saved, warns
from terrain_support import read_project

from metprep import site_roughness
from metprep.core.language import Language
from metprep.formats.land_cover.cutting import Points
from metprep.formats.land_cover.reading import cover_at
from metprep.plot.land_cover import draw_land_cover
from metprep.site.legends import CORINE_CODES, corine_legend
from metprep.site.roughness import Window

UTM, GK = DATA / "site" / "z0-utm.dmna", DATA / "site" / "z0-gk.dmna"
CASES = {case["name"]: case for case in json.loads((DATA / "site" / "cases.json").read_text())}
TIES = ("half-0.2-half-0.5", "half-1-half-1.5")
STACK = {"latitude": 51.0, "longitude": 9.0, "stack_height": 20}
# A straight border at half a radius from the centre cuts this share off a circle.
SEGMENT = 1 / 3 - np.sqrt(3) / (4 * np.pi)


def project(case="one-stack", name="austal.txt", **changes):
    entries = CASES[case]["input"] | changes
    lines = (f"{key} {' '.join(map(str, np.ravel(value)))}\n" for key, value in entries.items())
    return saved(name, "".join(lines))


def codes_of(found):
    return [notice["code"] for notice in found["notices"]]


def edited_register(old, new):
    assert old in GK.read_text()
    return saved("z0-gk.dmna", GK.read_text().replace(old, new, 1))


@quiet
@pytest.mark.parametrize("name", sorted(CASES.keys() - {"outside"}))
def test_the_mean_is_austal2000s(name):
    case = CASES[name]
    register = DATA / "site" / f"{case['register']}.dmna"
    old, new = (
        site_roughness(register, austal=project(name), rules=f"ta-luft-{year}")
        for year in (2002, 2021)
    )
    assert old["mean"] == pytest.approx(case["austal2000_mean"], abs=0.001)
    assert old["mean"] == pytest.approx(case["exact_mean_10h"], abs=1e-4)
    assert new["mean"] == pytest.approx(case["exact_mean_15h"], abs=1e-4)
    assert name in TIES or old["z0"] == case["austal2000_rounded"]
    assert sum(s["z0"] * s["percent"] / 100 for s in old["shares"]) == pytest.approx(old["mean"])


@given(
    st.floats(-300, 300),
    st.floats(-300, 300),
    st.floats(20, 600),
    st.floats(0, 7),
    st.floats(-1, 1),
)
def test_the_areas_of_any_cells_add_up_to_the_circle(x, y, radius, turn, shear):
    rotation = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    steps = rotation @ [[100, 40 * shear], [0, -60]]
    window = Window(np.zeros((60, 60), int), steps @ (-30, -30), steps)
    areas = window.around(np.array([x, y]), radius).areas_within(radius)
    assert areas.sum() == pytest.approx(np.pi * radius**2, rel=1e-8)


def test_a_source_outside_the_map_is_refused():
    with refused(r"the position at 50\.57\d+ N, 9\.08\d+ E lies outside z0-utm.dmna"):
        site_roughness(UTM, austal=project("outside"))


@pytest.mark.parametrize(
    ("case", "warning"),
    [
        ("cut-by-edge", r"no land cover in 45\.8 % of a circle"),
        ("digit-zero", "cells with the digit 0"),
        ("just-west-of-half", "close to 0.35 m, the limit between the classes 0.2 m and 0.5 m"),
        ("no-zone-prefix", "takes zone 32"),
    ],
)
@quiet
def test_what_is_doubtful_is_warned_of(case, warning):
    with warns(warning):
        site_roughness(UTM, austal=project(case))


@quiet
def test_an_austal2000_txt_implies_the_rules_of_2002():
    found = site_roughness(UTM, austal=project(name="austal2000.txt"))
    assert (found["rules"], found["sources"][0]["radius"]) == ("ta-luft-2002", 200)
    assert "project_rules" in codes_of(found)


@quiet
def test_a_project_whose_z0_is_of_another_class_is_warned():
    assert "stated_z0_differs" in codes_of(site_roughness(UTM, austal=project(z0=0.1)))
    assert "stated_z0_differs" not in codes_of(site_roughness(UTM, austal=project(z0=0.5)))


@quiet
def test_a_source_in_another_zone_is_converted():
    east, north = pyproj.Transformer.from_crs(25832, 25833).transform(503020, 5602470)
    found = site_roughness(UTM, austal=project(ux=33e6 + east, uy=north))
    assert found["mean"] == pytest.approx(CASES["one-stack"]["exact_mean_15h"], abs=1e-5)


@pytest.mark.parametrize(
    ("changes", "problem"),
    [({"xq": [0, 5]}, "`xq` has 2 value"), ({"hq": -3}, "`hq` must be between 0 and 1000")],
)
def test_impossible_sources_are_refused(changes, problem):
    with refused(problem):
        site_roughness(UTM, austal=project(**changes))


@pytest.mark.parametrize("given", [{}, {"latitude": 51}, {"austal": "a.txt", "stack_height": 9}])
def test_the_sources_are_given_in_exactly_one_way(given):
    with refused("one of two ways"):
        site_roughness(UTM, **given)


@quiet
def test_the_checksum_of_a_register_is_the_one_that_austal_logs():
    assert site_roughness(UTM, austal=project())["land_cover"]["checksum"] == "3a1d821a"


@quiet
def test_a_register_of_austal2000_is_warned_of_under_the_rules_of_2021(monkeypatch):
    monkeypatch.setattr("metprep.formats.land_cover.register.CHECKSUMS_OF_2002", ["3a1d821a"])
    assert "register_of_2002" in codes_of(site_roughness(UTM, austal=project()))
    old = site_roughness(UTM, austal=project(), rules="ta-luft-2002")
    assert "register_of_2002" not in codes_of(old)


@quiet
@pytest.mark.parametrize(
    ("entry", "rows", "named"),
    [
        ("", "z0-utm.dmnt", "z0-utm.dmna"),
        ("", "z0-utm.dmnt.gz", "z0-utm.dmnt.gz"),
        ('data "C:\\austal\\Rows.txt"\n', "rows.txt.gz", "z0-utm.dmna"),
    ],
)
def test_the_rows_of_a_register_are_found_beside_its_header(entry, rows, named):
    saved("z0-utm.dmna", entry + UTM.read_text().replace("delta", "delt"))
    packed = UTM.with_suffix(".dmnt.gz").read_bytes()
    saved(rows, packed if rows.endswith(".gz") else gzip.decompress(packed))
    assert site_roughness(named, austal=project())["land_cover"]["checksum"] == "3a1d821a"


def test_a_header_without_its_rows_is_refused():
    with refused("z0-utm.dmnt.gz is not beside it"):
        site_roughness(shutil.copy(UTM, "z0-utm.dmna"), austal=project())


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("j-,i+", "j+,i+", "`sequ` is not"),
        ("hghb  0 50", "hghb  0 51", "has 50 rows, but the header names 51"),
        ("4425436193", "442543619", "line 20: the row has 59 cells, not 60"),
        ("4425436193", "44254361x3", "line 20: a cell is not a digit"),
        ('"GK"', '"LAEA"', "`ggcs` is 'LAEA'"),
        ("xmin ", "x ", "is no roughness register"),
    ],
)
def test_a_damaged_register_is_refused(old, new, problem):
    with refused(problem):
        site_roughness(edited_register(old, new), austal=project("gk-own-strip"))


@quiet
@pytest.mark.parametrize(("third", "digits"), [("0.05", []), ("0,03", [["3"]])])
def test_a_header_with_other_classes_is_warned_of(third, digits):
    entries = f'clsi "0 1 2 3"\nclsd "0.00 m 0.01 m 0.02 m {third} m"\ndims'
    found = site_roughness(edited_register("dims", entries), austal=project("gk-own-strip"))
    notices = [n for n in found["notices"] if n["code"] == "register_classes_differ"]
    assert [notice["values"]["digits"] for notice in notices] == digits


@pytest.mark.parametrize(
    ("crs", "cell", "shift"),
    [
        ("EPSG:25832", 100, 150),
        ("EPSG:3035", 100, 150),
        ("EPSG:4326", 0.001, 150 / 70197.7),  # the length of a degree of longitude at 51 N
        ("EPSG:3857", 100, 150 * 111319.5 / 70197.7),
        ("+proj=utm +zone=32 +units=ft", 100, 150 * 0.9996 / 0.3048),
    ],
)
def test_the_circle_is_round_on_the_ground_in_any_coordinate_system(crs, cell, shift):
    path = raster(halves(1, 2), crs, cell, shift=(shift, 0))
    found = site_roughness(path, classes={1: 0.1, 2: 1.1}, **STACK)
    assert found["mean"] == pytest.approx(0.1 + SEGMENT, abs=1e-5)


def test_an_arcinfo_grid_is_read_with_its_projection_file():
    path = raster(halves(1, 2), name="map.asc", shift=(150, 0), driver="AAIGrid")
    found = site_roughness(path, classes={1: 0.1, 2: 1.1}, **STACK)
    assert found["mean"] == pytest.approx(0.1 + SEGMENT)


def test_an_arcinfo_grid_without_its_projection_file_is_refused():
    path = raster(halves(1, 2), name="map.asc", driver="AAIGrid")
    Path("map.prj").unlink()
    with refused("does not say in which coordinate system"):
        site_roughness(path, classes={1: 0.1, 2: 1.1}, **STACK)


def test_a_turned_raster_is_read_as_it_lies():
    path = raster(halves(1, 2), turn=90, shift=(0, 150))
    found = site_roughness(path, classes={1: 0.1, 2: 1.1}, **STACK)
    assert found["mean"] == pytest.approx(0.1 + SEGMENT)


@pytest.mark.parametrize("codes", [(211, 311), (12, 23)])
@pytest.mark.parametrize(("rules", "mean"), [("ta-luft-2021", 1.05), ("ta-luft-2002", 0.775)])
@quiet
def test_corine_has_the_classes_of_each_edition(codes, rules, mean):
    found = site_roughness(raster(halves(*codes), name="clc.tif"), rules=rules, **STACK)
    assert (found["mean"], found["land_cover"]["legend"]) == (mean, "corine")
    assert [share["codes"] for share in found["shares"]] == [[211], [311]]


def test_a_code_that_the_edition_lacks_is_warned_of():
    with warns("TA Luft 2021 lacks the CORINE codes 242;"):
        assert site_roughness(raster(halves(242, 112)), **STACK)["mean"] == 0.6


def test_corine_is_not_assumed_in_silence():
    with warns("map.tif is taken for CORINE"):
        site_roughness(raster(halves(12, 23)), **STACK)


@pytest.mark.parametrize(("codes", "cell"), [((3, 7), 100), ((21, 41), 30), ((10, 40), 100)])
def test_codes_that_could_be_anyones_are_refused(codes, cell):
    with refused("cannot tell what the codes of map.tif mean"):
        site_roughness(raster(halves(*codes), cell=cell), **STACK)


def test_worldcover_is_an_estimate():
    path = raster(halves(40, 50, 80), cell=10, name="ESA_WorldCover.tif")
    with warns("is an estimate"):
        found = site_roughness(path, **STACK)
    assert (found["mean"], found["land_cover"]["estimate"]) == (0.55, True)


@pytest.mark.parametrize(("empty", "dtype"), [(9, np.uint8), (np.nan, np.float32)])
def test_cells_without_data_are_left_out(empty, dtype):
    path = raster(halves(1, empty, dtype=dtype), nodata=empty)
    with warns("no land cover in 50.0 %"):
        assert site_roughness(path, classes={1: 0.5}, **STACK)["mean"] == 0.5


def test_a_code_that_the_users_table_lacks_is_refused():
    with refused("no z0 for these codes of the map: 2"):
        site_roughness(raster(halves(1, 2)), classes={1: 0.5}, **STACK)


@pytest.mark.parametrize(
    "table",
    [
        "1,0.1\n2,1.1\n",
        "Klassen\nCode;Rauigkeitslänge\n1;0,1\n2;1,1\n;\n",
        'name,value,z0 [m]\n"Acker, Wiese",1,0.1\nOrt,2,1.1\n',
        "# our survey\n1  0,1  field\n2  1,1  village, old\n",
        "name,code,z0,albedo\n,1,0.1,0.2\n,2,1.1,0.2\n",
        ";;\n;1;0.1\n;2;1.1\n",
        "1\t0.1 m\n2\t1.1 m\n",
    ],
)
def test_a_class_table_is_read_in_any_usual_layout(table):
    classes = saved("classes.csv", table, "cp1252")
    assert site_roughness(raster(halves(1, 2)), classes=classes, **STACK)["mean"] == 0.6


@pytest.mark.parametrize(
    ("table", "problem"),
    [
        ("1,1,5\n", "line 1: the row has more numbers"),
        ("1;0.1\n1;0.2\n", "line 2: the code 1 has a second"),
        ("1;0\n", "must be between"),
        ("1;0.1\nx;0.2\n", "the code 'x' is not a whole number"),
        ("code;z0\n", "holds no class"),
    ],
)
def test_a_doubtful_class_table_is_refused(table, problem):
    with refused(problem):
        site_roughness(raster(halves(1, 2)), classes=saved("classes.csv", table), **STACK)


def test_a_raster_that_points_to_other_files_is_refused():
    raster(halves(211, 311))
    source = "<SimpleSource><SourceFilename>map.tif</SourceFilename></SimpleSource>"
    band = f'<VRTRasterBand dataType="Int16" band="1">{source}</VRTRasterBand>'
    saved("link.tif", f'<VRTDataset rasterXSize="40" rasterYSize="40">{band}</VRTDataset>')
    with refused("link.tif is neither a raster"):
        site_roughness("link.tif", **STACK)


def test_too_many_cells_are_refused_before_they_are_read(monkeypatch):
    monkeypatch.setattr("metprep.formats.land_cover.cutting.MOST_CELLS", 1000)
    with refused("1,600 cells of map.tif would be needed"):
        site_roughness(raster(halves(211, 311)), **STACK)


@quiet
def test_the_map_shows_each_circle_and_the_shares():
    found = read_project(project("two-stacks"), rules="ta-luft-2002").survey_of(UTM)
    ax = Figure().add_subplot()
    draw_land_cover(ax, found.land.window, found.land.legend, found.numbers, Language("de"))
    circles = [(*circle.center, circle.radius) for circle in ax.patches]
    assert circles == [(0, 0, 120), (800, -500, 600)]
    share = Language("de").number(found.numbers["shares"][-1]["percent"], 1)
    assert ax.get_legend().get_texts()[0].get_text() == f"2 m  ({share} %)"


@quiet
def test_the_map_is_written_to_the_named_file():
    site_roughness(UTM, austal=project(), output="map.svg")
    assert "<image" in Path("map.svg").read_text()


def test_the_command_shows_the_shares_the_mean_and_the_class():
    printed = cli(
        f"roughness --land-cover {raster(halves(211, 311))} --austal {{}}",
        project(ux=32500000, uy=5649824.888),
    ).stdout
    assert "share          50.0 % with 2 m (code 311)\nmean          1.0500 m\n" in printed
    assert "z0            1 m (TA Luft 2021)" in printed


@quiet
def test_the_command_prints_what_the_function_returns():
    printed = json.loads(cli("roughness --land-cover {} --austal {} --json", UTM, project()).stdout)
    assert printed == site_roughness(UTM, austal="austal.txt")
    assert printed["format_version"] == 1


@pytest.mark.parametrize(
    ("z0", "in_2002", "in_2021"),
    [
        (0.01, "331 512", "331 512"),
        (0.02, "132 231 321 333 421 423 511 522", "333 421 423 511 522"),
        (0.05, "131 142 211 335 521", "131 132 142 335 521"),
        (0.1, "124 411 412 523", "124 211 231 334 411 412 523"),
        (0.2, "122 141 221 242 243 322 332", "122 141 221 321 322 332"),
        (0.5, "123 222 324", "123 222 324"),
        (1.0, "112 121 133 312", "112 121 133"),
        (1.5, "311 313", "312 313"),
        (2.0, "111", "111 311"),
    ],
)
def test_each_roughness_class_has_the_corine_codes_of_ta_luft(z0, in_2002, in_2021):
    for rules, codes in (("ta-luft-2002", in_2002), ("ta-luft-2021", in_2021)):
        legend = corine_legend(rules)
        found = {code for code, length in legend.z0.items() if length == z0} - legend.borrowed
        assert found == set(map(int, codes.split()))


def test_the_corine_tables_are_those_of_the_reference():
    for row in reference("corine-z0.csv"):
        code = CORINE_CODES[int(row["grid_code"]) - 1]
        assert code == int(row["clc_code"])
        for year in (2002, 2021):
            legend, listed = corine_legend(f"ta-luft-{year}"), row[f"ta_luft_{year}"]
            assert legend.z0[code] == float(listed or row["fill"])
            assert (code in legend.borrowed) == (not listed)


@quiet
@pytest.mark.parametrize("name", ["clc-aachen_clipped.tif", "clc-aachen_clipped-unflipped.tif"])
def test_real_corine_gives_the_reference_means(name):
    for row in reference("aachen-site-z0.csv"):
        place = {key: float(row[key]) for key in ("latitude", "longitude")}
        for year in (2002, 2021):
            found = site_roughness(
                real(f"land/{name}"),
                stack_height=float(row["height"]),
                rules=f"ta-luft-{year}",
                **place,
            )
            assert found["mean"] == pytest.approx(float(row[f"z0_{year}"]), abs=2e-4)


@quiet
def test_real_worldcover_is_recognised_and_credited():
    path = real("land/ESA_WorldCover_10m_2021_v200_N00E006_Map.tif")
    forest = site_roughness(path, latitude=0.25, longitude=6.6, stack_height=50)
    assert forest["z0"] == 1.5
    assert forest["land_cover"]["credit"].startswith("ESA WorldCover project 2021")


GROUND = DATA / "ground"


@quiet
def test_what_an_alpha_band_hides_is_no_land_cover():
    place = {"latitude": 51.557040, "longitude": 9.692384, "stack_height": 40}
    found = site_roughness(GROUND / "alpha_cover/corine_clip.tif", **place)
    assert found["mean"] == pytest.approx(0.8, abs=0.02)


def test_a_repeated_option_names_the_tiles_of_one_map():
    shutil.copytree(GROUND / "cover_tiles", ".", dirs_exist_ok=True)
    tiles = "--land-cover worldcover_a.tif --land-cover worldcover_b.tif"
    result = cli(f"roughness {tiles} --latitude 49.6 --longitude 9.0015 --stack-height 30 --json")
    found = json.loads(result.stdout)
    assert (round(found["mean"], 3), len(found["land_cover"]["files"])) == (0.587, 2)


def test_maps_on_different_lattices_are_not_joined():
    tiles = [raster(halves(211, 311)), raster(halves(211, 311), name="b.tif", shift=(30, 0))]
    with refused("map.tif and b.tif are no tiles of one map"):
        site_roughness(tiles, **STACK)


def test_a_register_is_not_joined_with_another_map():
    with refused("z0-utm.dmna is a register, which cannot be joined"):
        site_roughness([raster(halves(211, 311)), UTM], **STACK)


@pytest.mark.parametrize("table", [(GROUND / "class_numbers/klassen.csv").read_text(), "1;4\n2;8"])
def test_numbers_of_classes_are_not_taken_for_metres(table):
    with refused("look like the numbers of classes"):
        site_roughness(raster(halves(1, 2)), classes=saved("classes.csv", table), **STACK)


def test_whole_numbers_are_metres_if_their_heading_says_so():
    classes = saved("classes.csv", "Code;z0-Klasse [m]\n1;1\n2;3")
    assert site_roughness(raster(halves(1, 2)), classes=classes, **STACK)["mean"] == 2


@quiet
@pytest.mark.parametrize(("rules", "mean"), [("ta-luft-2021", 1.05), ("ta-luft-2002", 0.525)])
def test_of_a_column_for_each_edition_that_of_the_rules_counts(rules, mean):
    classes = GROUND / "class_numbers/two.csv"
    assert (
        site_roughness(raster(halves(1, 2)), classes=classes, rules=rules, **STACK)["mean"] == mean
    )


def test_two_columns_that_may_hold_z0_are_refused():
    classes = saved("classes.csv", "Code;z0 Winter;z0 Sommer\n1;0.1;0.2\n2;1;2")
    with refused("several columns may hold z0: 'z0 Winter' and 'z0 Sommer'"):
        site_roughness(raster(halves(1, 2)), classes=classes, **STACK)


def test_a_map_with_an_ellipsoid_and_no_datum_is_doubted():
    path = raster(halves(211, 311), "+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel")
    with warns("land cover may lie some hundred metres off"):
        site_roughness(path, **STACK)


def test_too_many_sources_are_refused(monkeypatch):
    monkeypatch.setattr("metprep.austal.roughness.MOST_SOURCES", 1)
    with refused("2 sources are too many"):
        site_roughness(UTM, austal=project("two-stacks"))


def test_many_points_get_their_codes_and_those_off_the_map_none():
    x, y = pyproj.Transformer.from_crs(4326, 25832, always_xy=True).transform(9, 51)
    points = Points("EPSG:25832", x + np.array([-50.0, 1950, 2050]), np.full(3, y))
    codes, _, _ = cover_at(raster(halves(211, 311)), points, "ta-luft-2021")
    assert codes.tolist() == [211, 311, -1]
