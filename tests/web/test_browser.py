"""The whole way through the page, in a real Chromium."""

import re
import sys
from pathlib import Path

import pytest
from dwd_server import archive
from page_support import TABLE, plant, run_commands, short_akterm, unpacked
from project_support import column, entries, weather
from support import cli, saved
from terrain_support import akterm, contents, project


def dmna_of(arguments):
    assert cli(f"convert {arguments} -o expected.dmna").exit_code == 0
    return Path("expected.dmna").read_bytes()


def assert_dmna_is_that_of(tab, arguments):
    """The download, the command line's file and that of the shown command are the same bytes."""
    downloaded = tab.download("dmna").read_bytes()
    assert downloaded == dmna_of(arguments)
    run_commands(tab.commands, "zeitreihe.dmna")
    assert Path("zeitreihe.dmna").read_bytes() == downloaded


def test_akterm_goes_the_whole_way(open_tab):
    tab = open_tab()
    tab.add(short_akterm("Görlitz Süd.akterm"))
    assert "2021-01-01 00:00 to 2021-01-02 23:00 48 hours" in tab.text("#reading")
    assert tab.page.is_visible("#rose")
    assert list(tab.problems) == ["z0"]

    tab.fill(z0="0,5")
    assert tab.problems == {}
    assert "2021-01-02 12:00" in tab.text("#profile")
    tab.click("[data-action=later]")
    assert "2021-01-02 13:00" in tab.text("#profile")
    assert_dmna_is_that_of(tab, "'Görlitz Süd.akterm' --z0 0.5")


def test_dwd_zips_go_the_whole_way_in_german(open_tab):
    for code in ("FF", "N"):
        Path(f"{code}.zip").write_bytes(archive(101, code, "2020-12-30", "2021-01-02"))
    tab = open_tab("de-DE")
    tab.add("N.zip")
    assert "Windgeschwindigkeit" in tab.problems["series"]
    tab.add("FF.zip")
    assert "101 Feldheim (Flugplatz)" in tab.text("#reading")
    assert "an der Station z₀ = 0,1 m angenommen" in tab.text("#reading-notices")

    tab.choose("#field-year", "2021")
    tab.choose("#field-rules", "ta-luft-2002")
    tab.click("#reading-notices [data-field=station_z0]")
    tab.page.keyboard.type("0,05")
    tab.fill(z0="0,2")
    options = "--year 2021 --rules ta-luft-2002 --station-z0 0.05 --z0 0.2"
    assert_dmna_is_that_of(tab, f"N.zip FF.zip {options}")


def test_table_is_corrected_at_the_fields_that_its_errors_name(open_tab):
    tab = open_tab(width=380)
    tab.add(saved("mast.csv", TABLE, "cp1252"))
    assert "14.06.2021 00:00 9,5 200 0" in tab.text("#tables")
    assert list(tab.problems) == ["timezone"]
    tab.choose("#field-timezone", "CET")
    assert list(tab.problems) == ["columns"]
    tab.choose("#meaning-1-2", "speed")
    tab.choose("#meaning-1-3", "direction")
    assert "Mean wind 21.0 m/s" in tab.text("#reading")
    tab.choose("#unit-1-2", "km/h")
    assert "Mean wind 5.8 m/s" in tab.text("#reading")

    tab.fill(latitude="52,5", longitude="13,4", z0="0,1")
    assert tab.page.evaluate("document.documentElement.scrollWidth") <= 380
    columns = "--column speed=2 --column direction=3 --unit speed=km/h"
    place = "--timezone CET --latitude 52.5 --longitude 13.4 --z0 0.1"
    assert_dmna_is_that_of(tab, f"mast.csv {columns} {place}")


def test_broken_files_are_named_and_the_page_goes_on(open_tab):
    Path("cut.zip").write_bytes(archive(101, "FF", "2021-01-01", "2021-01-02")[:300])
    lines = short_akterm().read_text("latin-1").splitlines()
    saved("station.akterm", "\n".join([*lines[:9], "AK 99999 nonsense", *lines[10:]]))
    tab = open_tab()
    tab.add("cut.zip")
    assert "cut.zip is damaged or cut short" in tab.problems["series"]
    assert not tab.page.is_visible("#downloads")

    tab.click("[data-action=remove]")
    tab.add("station.akterm")
    assert "station.akterm, line 10" in tab.problems["skip_invalid"]
    tab.click("#field-skip_invalid")
    tab.fill(z0="0.2")
    assert_dmna_is_that_of(tab, "station.akterm --skip-invalid --z0 0.2")


def test_existing_project_with_emissions_and_a_library_becomes_the_new_one(open_tab):
    old_fields = {path.name for path in (plant() / "lib").iterdir()}
    tab = open_tab()
    tab.add_folder("plant")
    assert tab.names[:-1] == ["plant/austal.txt", "plant/lib/", "plant/zeitreihe.dmna"]
    assert "plant/met.akterm" in tab.text("#own-weather")

    # The same hours from another station, all in one class.
    rows = re.sub(r"(?m)^(AK(?: +\S+){11}) +\d", r"\1 3", weather().read_text())
    tab.add(saved("other.akterm", rows))
    tab.fill(z0="0,5")
    tab.reload()
    assert "renewed zeitreihe.dmna" in tab.text("#plan")
    assert "renewed lib" in tab.text("#plan")
    assert tab.text("#lines").startswith("z0 0.5 d0 3 ha 19")

    folder = unpacked(tab.download("project"))
    assert column("01.so2", folder / "zeitreihe.dmna") == [2.5] * 48
    fields = {path.name for path in (folder / "lib").iterdir()}
    assert fields < old_fields
    assert {name[:2] for name in fields if name.startswith("w")} == {"w3"}
    assert {"xa", "ya"} < entries(folder / "austal.txt").keys()
    run_commands(tab.commands, "metprep project")
    assert contents(folder) == contents("plant")


def test_substitute_position_is_shown_before_any_download(open_tab):
    tab = open_tab()
    tab.add(short_akterm(hours=2), project(xa=None, ya=None), "ground.grid")
    assert "z₀ 0.1 m from the project" in tab.text("#site")
    assert tab.text("#lines").split()[-4::2] == ["xa", "ya"]


def test_folder_that_is_dropped_is_taken_with_its_subfolders(open_tab):
    folder, tab = plant(gh=None).resolve(), open_tab()
    data = {"items": [], "files": [str(folder)], "dragOperationsMask": 1}
    mouse = tab.page.context.new_cdp_session(tab.page)
    for step in ("dragEnter", "dragOver", "drop"):
        mouse.send("Input.dispatchDragEvent", {"type": step, "x": 400, "y": 200, "data": data})
    tab.page.wait_for_selector("#plan li")
    assert (unpacked(tab.download("project")) / "notes" / "Erläuterung.txt").read_text() == "mine"


def test_mast_is_asked_for_its_position_and_gets_a_neighbours_cloud(open_tab, dwd):
    rows = "".join(f"2021-06-14T{hour:02d}:00Z,3,{10 * hour + 10}\n" for hour in range(24))
    tab = open_tab()
    tab.add(saved("mast.csv", f"time,ws,wd\n{rows}"))
    assert "Wind read for 100.0 % of the hours" in tab.text("#reading")
    assert "Availability" not in tab.text("#reading")
    assert tab.page.is_visible("#step-read #problem-latitude .request")

    tab.fill(latitude="52,06", longitude="10,06")
    assert "Cloud none was read" in tab.text("#reading")
    tab.click("#supplement-cloud")
    assert "Cloud read for 100.0 % of the hours Rain none was read" in tab.text("#reading")
    assert "Feldheim" in tab.text("#cloud-notices")


def test_map_follows_the_hour_and_escape_leaves_no_picture_of_another(open_tab):
    tab = open_tab()
    tab.add(akterm((3, 3)), project(), "ground.grid")
    tab.click("#field-map")
    at_one = tab.page.get_attribute("#map img", "src")
    assert "2021-06-01 01:00" in tab.text("#map")
    tab.click("[data-action=earlier]")
    assert "2021-06-01 00:00" in tab.text("#map")
    assert tab.page.get_attribute("#map img", "src") != at_one

    tab.page.route("**/jobs/profile?*", lambda route: None)  # it never answers
    tab.page.click("[data-action=later]")
    tab.page.keyboard.press("Escape")
    tab.wait()
    assert tab.page.locator("#step-look figure").count() == 0


def test_figures_are_legible_on_a_narrow_page_and_can_be_enlarged(open_tab):
    tab = open_tab("de-DE", width=380)
    tab.add(akterm((3, 3)), project(), "ground.grid")
    tab.click("#field-map")
    font_sizes = """labels => labels.map((label) =>
        parseFloat(getComputedStyle(label).fontSize) * label.getScreenCTM().a)"""
    assert min(tab.page.eval_on_selector_all("main svg text", font_sizes)) >= 11
    # The map has 200 dots per inch, and its usual labels have 10 pt.
    scale = tab.page.eval_on_selector("#map img", "i => i.width / i.naturalWidth")
    assert 10 / 72 * 200 * scale >= 11
    assert tab.page.evaluate("document.documentElement.scrollWidth") <= 380

    tab.click("#map [data-action=enlarge]")
    assert tab.page.eval_on_selector("#enlarged img", "i => i.width") >= 700


def test_button_stays_under_the_mouse_while_results_arrive(open_tab):
    tab = open_tab()
    tab.add(short_akterm())
    tab.page.fill("#field-z0", "0,3")  # its results, with a profile, come in above the button
    tab.page.hover("#download-akterm")
    top = "() => document.getElementById('download-akterm').getBoundingClientRect().top"
    place = tab.page.evaluate(top)
    tab.wait()
    assert tab.page.is_visible("#profile figure")
    assert tab.page.evaluate(top) == pytest.approx(place, abs=3)


def test_click_counts_although_results_arrive_while_the_button_is_down(open_tab):
    tab = open_tab()
    tab.add(short_akterm())
    tab.page.fill("#field-z0", "0,2")
    tab.page.hover("#download-akterm")
    tab.page.mouse.down()
    tab.page.wait_for_timeout(1500)
    with tab.page.expect_download() as download:
        tab.page.mouse.up()
    assert download.value.suggested_filename == "metprep-station.akterm"


def test_station_is_found_and_fetched_by_keyboard(open_tab, dwd):
    tab = open_tab()
    keys = tab.page.keyboard
    tab.page.focus("#fold-search summary")
    keys.press("Enter")
    for text in ("52,3", "10,4", "2022"):
        keys.press("Tab")
        keys.type(text)
    keys.press("Enter")
    tab.page.wait_for_selector("[data-action=fetch]")
    assert "wind 2019–2022 · gusts 2019–2022" in tab.text("#stations li")  # noqa: RUF001
    for key in ("Tab", "Tab", "Enter"):
        keys.press(key)
    tab.page.wait_for_selector("#rose")
    tab.wait()
    assert "102 Windhagen/Süd Period (UTC) 2022-01-01" in tab.text("#reading")
    assert "Feldheim" in tab.text("#fetch-notices")
    run_commands(tab.commands)
    assert Path("station.akterm").read_bytes() == tab.download("akterm").read_bytes()


def test_download_is_stopped_by_a_change_while_it_is_made(open_tab):
    tab = open_tab()
    tab.add(short_akterm())
    tab.fill(z0="1")
    downloads = []
    tab.page.on("download", lambda download: downloads.append(download))
    # In one turn of the script, so that the file cannot be ready before the change.
    tab.page.evaluate("""() => {
        document.getElementById("download-dmna").click();
        const field = document.getElementById("field-z0");
        field.value = "0,1";
        field.dispatchEvent(new Event("input", {bubbles: true}));
    }""")
    tab.wait()
    assert (downloads, tab.page.is_visible("#abandoned")) == ([], True)
    assert_dmna_is_that_of(tab, "station.akterm --z0 0.1")
    assert not tab.page.is_visible("#abandoned")


def test_long_work_shows_progress_and_is_cancelled(open_tab, dwd, silent_server, monkeypatch):
    monkeypatch.setenv("METPREP_SERVER", silent_server.address)
    tab = open_tab()
    tab.click("#fold-search summary")
    tab.page.fill("#field-search_latitude", "52")
    tab.page.fill("#field-search_longitude", "10")
    tab.page.click("#field-search")
    with silent_server.accept() as waiting_worker:
        tab.page.wait_for_selector("#working:has-text('Asking the DWD') progress")
        tab.click("[data-action=cancel]")
        assert tab.problems == {"job": "Cancelled."}
        silent_server.wait_until_closed(waiting_worker)

    monkeypatch.setenv("METPREP_SERVER", dwd.address)
    tab.click("[data-action=retry]")
    assert "Feldheim" in tab.text("#stations")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such file names")
def test_names_and_headings_stay_text(open_tab):
    markup = "<img src=x onerror=alert(1)>"
    tab = open_tab()
    tab.add(saved(f"{markup}.csv", TABLE.replace("Kanal 1", markup)))
    assert tab.text(".files .name") == f"{markup}.csv"
    assert tab.text("thead th:nth-of-type(2)") == markup
    assert tab.problems["timezone"].startswith(markup)
    assert tab.page.locator("main img").count() == 0
