"""Nothing that the user gave is lost or changed without a word; in a real Chromium."""

import zipfile

from page_support import Tab, short_akterm
from support import saved
from terrain_support import project

KNOTS = "time,ws,wd\n2021-06-14 01:00,6,90\n2021-06-14 02:00,6,90\n"
SEARCH = {"search_latitude": "52,3", "search_longitude": "10,4", "search_year": "2022"}


def tab_with_a_described_table(open_tab):
    tab = open_tab()
    tab.add(saved("mast.csv", KNOTS))
    tab.choose("#field-timezone", "CET")
    tab.choose("#unit-1-2", "kn")
    tab.fill(sensor_height="12")
    return tab


def search(tab):
    tab.click("#fold-search summary")
    tab.fill(**SEARCH)
    tab.page.wait_for_selector("[data-action=fetch]")


def test_entries_hold_for_a_mended_copy_until_the_user_clears_them(open_tab):
    tab = tab_with_a_described_table(open_tab)
    tab.add(saved("mended.csv", KNOTS))
    tab.click("[data-name='mast.csv']")
    tab.reload()
    assert "Mean wind 3.1 m/s" in tab.text("#reading")
    assert tab.text("#entries") == (
        "Wind speed in kn Sensor height (m): 12 Time zone: CET (UTC+1 all year)"
    )
    tab.click("[data-action=clear-entries]")
    assert (list(tab.problems), tab.page.is_visible("#entries")) == (["timezone"], False)


def test_entries_outlast_the_last_file(open_tab):
    tab = tab_with_a_described_table(open_tab)
    tab.click("[data-name='mast.csv']")
    tab.add(saved("mended.csv", KNOTS))
    tab.click("[data-action=keep-entries]")
    assert "Mean wind 3.1 m/s" in tab.text("#reading")
    assert not tab.page.is_visible("#entries")


def test_example_asks_before_it_replaces_files_and_leaves_the_users_z0(open_tab):
    tab = open_tab()
    tab.add(short_akterm())
    tab.fill(z0="1")
    tab.click("[data-action=example]")
    assert tab.text("#losses") == "station.akterm"
    tab.page.keyboard.press("Escape")
    assert tab.names == ["station.akterm"]

    tab.click("[data-action=example]")
    tab.click("#question [value=yes]")
    tab.page.wait_for_selector(".files :text('example.akterm')")
    tab.add(short_akterm())
    assert (tab.names, tab.page.input_value("#field-z0")) == (["station.akterm"], "1")


def test_fetch_asks_about_files_and_entries_and_leaves_z0(open_tab, dwd):
    tab = tab_with_a_described_table(open_tab)
    tab.fill(z0="1")
    search(tab)
    tab.click("[data-action=fetch]")
    assert tab.text("#losses").startswith("mast.csv Wind speed in kn")
    tab.click("#question [value=yes]")
    tab.page.wait_for_selector("#reading :text('Windhagen')")
    tab.wait()
    assert (tab.text("#fold-reading .changed"), tab.page.input_value("#field-z0")) == ("", "1")


def test_file_that_is_dropped_during_a_fetch_outlives_cancel(
    open_tab, dwd, silent_server, monkeypatch
):
    tab = open_tab()
    search(tab)
    monkeypatch.setenv("METPREP_SERVER", silent_server.address)
    tab.page.click("[data-action=fetch]")
    with silent_server.accept():
        tab.page.set_input_files("#field-series", short_akterm())
        tab.click("[data-action=cancel]")
    assert tab.names == ["station.akterm"]
    assert "48 hours" in tab.text("#reading")


def test_reload_that_is_itself_reloaded_keeps_files_and_fields(open_tab):
    tab = open_tab()
    tab.add(short_akterm(), project(None, gh=None))
    tab.click("#fold-project summary")
    tab.fill(crs="EPSG:25832")
    # The server makes the new workspace, but the page never learns its key.
    answered = []
    tab.page.route("**/tabs?*", lambda route: answered.append(route.fetch()), times=1)
    tab.page.reload()
    while not answered:
        tab.page.wait_for_timeout(20)
    tab.reload()
    assert tab.names == ["station.akterm", "austal.txt"]
    assert tab.page.input_value("#field-crs") == "EPSG:25832"


def test_rules_of_2002_go_with_their_input_file(open_tab):
    tab = open_tab()
    tab.add(short_akterm(), project(None, "austal2000.txt", gh=None))
    assert "Rules TA Luft 2002" in tab.text("#site")
    tab.click("[data-name='austal2000.txt']")
    tab.fill(z0="0.2")
    assert "Rules TA Luft 2021" in tab.text("#site")


def test_examples_z0_gives_way_to_a_project(open_tab):
    tab = open_tab()
    tab.click("[data-action=example]")
    tab.add(project(None, gh=None, z0=1), role="project")
    assert "z₀ 1 m from the project" in tab.text("#site")


def test_real_file_that_is_dropped_replaces_the_example_and_its_z0(open_tab):
    tab = open_tab()
    tab.click("[data-action=example]")
    assert tab.page.input_value("#field-z0") == "0.2"
    drop = """text => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "dropped.akterm"));
        document.querySelector("h1").dispatchEvent(
            new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
    }"""
    tab.page.evaluate(drop, short_akterm().read_text("latin-1"))
    tab.wait()
    assert tab.names == ["dropped.akterm"]
    assert list(tab.problems) == ["z0"]


def test_fields_of_a_removed_map_no_longer_count(open_tab):
    tab = open_tab()
    tab.add(short_akterm(), saved("z0-utm.dmna", ""))
    tab.fill(stack_height="high")
    assert list(tab.problems) == ["stack_height"]
    tab.click("[data-name='z0-utm.dmna']")
    assert list(tab.problems) == ["z0"]


def test_change_of_language_keeps_files_and_fields(open_tab):
    tab = open_tab()
    tab.add(short_akterm())
    tab.fill(z0="abc")
    assert tab.problems == {"z0": "“abc” is not a number."}
    with tab.page.expect_navigation():
        tab.page.click("nav [lang=de]")
    tab.wait()
    assert "48 Stunden" in tab.text("#reading")
    assert tab.problems == {"z0": "„abc“ ist keine Zahl."}


def test_duplicated_tab_does_not_disturb_its_original(open_tab):
    first = open_tab()
    first.add(short_akterm())
    with first.page.expect_popup() as popup:  # it inherits the session's storage
        first.page.evaluate("() => void window.open(location.href)")
    second = Tab(popup.value)
    second.add(short_akterm("other.akterm", hours=24))
    second.click("[data-name='station.akterm']")
    first.fill(z0="0.2")
    assert "24 hours" in second.text("#reading")
    assert "48 hours" in first.text("#reading")
    assert first.download("akterm").read_bytes().count(b"\nAK ") == 48


def test_second_project_replaces_the_first_as_a_whole_and_says_so(open_tab):
    tab = open_tab()
    tab.add(project(name="austal (1).txt"), "ground.grid")
    assert "austal (1).txt was taken as austal.txt" in tab.text("#upload-series")
    with zipfile.ZipFile("plant.zip", "w") as archive:
        archive.writestr("austal.txt", "z0 1")
    tab.add("plant.zip")
    assert tab.names == ["plant/austal.txt"]
    assert "earlier project on this page (austal.txt, ground.grid)" in tab.text("#upload-series")
