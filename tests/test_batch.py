import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
import xarray as xr
from german import english_words_in
from maps import halves, raster
from support import EXAMPLE, METPREP, SAMPLES, SITE, cli, refused, saved
from terrain_support import akterm, arcinfo, hill, project

import metprep
from metprep.batch import jobs, schedule
from metprep.batch.schedule import Work
from metprep.core.notices import redirect_warnings

BATCH = [*METPREP, "batch"]


def stations(number, source=SAMPLES / "small.akterm"):
    return [shutil.copy(source, f"s{k:02d}.akterm") for k in range(number)]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def assert_undisturbed(number, source):
    expected = metprep.profiles(metprep.read(source), SITE)
    outputs = sorted(Path("out").glob("*.nc"))
    assert len(outputs) == number or number is None
    for path in outputs:
        xr.testing.assert_allclose(metprep.read(path), expected, rtol=1e-7)


@pytest.fixture
def in_this_process(monkeypatch):
    """Jobs run on threads, for tests of what a batch decides. Starting processes takes seconds."""
    monkeypatch.setattr(
        schedule, "ProcessPoolExecutor", lambda workers, *_, **__: ThreadPoolExecutor(workers)
    )


def tally(result):
    return result.stdout.splitlines()[-1]


def test_a_bad_station_stops_no_other():
    names = " ".join(stations(3))
    saved("s01.akterm", "AK broken")
    result = cli(f"batch {names} --z0 0.2 -o out")
    assert (result.exit_code, tally(result)) == (1, "2 done, 0 skipped, 1 failed")
    assert "s01.akterm, line 1" in result.stdout
    assert_undisturbed(2, "s00.akterm")


@pytest.mark.usefixtures("in_this_process")
def test_a_rerun_does_only_the_failed_and_the_damaged_jobs():
    command = f"batch {' '.join(stations(4))} --z0 0.2 -o out"
    saved("s01.akterm", "AK broken")
    cli(command)
    stations(2)
    saved("out/s02.nc", "damaged")
    assert tally(cli(command)) == "2 done, 2 skipped, 0 failed"
    assert_undisturbed(4, "s00.akterm")


@pytest.mark.usefixtures("in_this_process")
def test_a_rerun_with_another_option_does_every_job():
    names = " ".join(stations(2))
    cli(f"batch {names} --z0 0.2 -o out")
    assert tally(cli(f"batch {names} --z0 0.5 -o out --workers 1")) == "2 done, 0 skipped, 0 failed"


@pytest.fixture
def run_table(in_this_process):
    """Run a table of jobs as a German Excel saves it, beside a station with an umlaut."""
    Path("project").mkdir()
    shutil.copy(SAMPLES / "small.akterm", "project/ä b.akterm")

    def run(*rows):
        text = "\r\n".join(["Inputs;z0;no_spread;Output;options", *rows])
        table = saved("project/jobs.csv", text, "cp1252")
        return cli("batch {} --z0 0.1 --heights 10 --no-spread", table)

    return run


def test_a_cell_of_the_table_wins_over_the_common_option(run_table):
    run_table("ä b.akterm;0,5;ja;out/a.nc;")
    fields = metprep.read("project/out/a.nc")
    assert (fields["roughness_length"], fields["height"].values.tolist()) == (0.5, [10])


def test_an_empty_cell_takes_the_common_option(run_table):
    run_table("ä b.akterm|ä b.akterm;;;out/a.dmna;")
    assert "z0  0.10" in Path("project/out/a.dmna").read_text()


@pytest.mark.parametrize(("cell", "spread"), [("ja", 0), ("", 0), ("nein", 1)])
def test_a_cell_turns_a_common_switch_on_or_off(run_table, cell, spread):
    run_table(f"ä b.akterm;;{cell};out/a.nc;")
    assert metprep.read("project/out/a.nc").attrs["spread"] == spread


def test_the_options_cell_keeps_backslashes_and_blanks(run_table):
    run_table('ä b.akterm;1;;out/a.json;--title "C:\\x y"')
    assert json.loads(Path("project/out/a.json").read_text())["title"] == "C:\\x y"


def test_a_bad_cell_fails_only_its_job(run_table):
    result = run_table("ä b.akterm;rough;;out/a.dmna;", "ä b.akterm;1;;out/b.dmna;")
    assert tally(result) == "1 done, 0 skipped, 1 failed"
    assert "'rough' is not a number" in result.stdout


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("ä b.akterm;rau;;out/a.dmna;", "--z0: 'rau' ist keine Zahl"),
        ("ä b.akterm;1;;out/a.dmna;--unbekannt", "die Option --unbekannt gibt es nicht"),
        ("ä b.akterm;1;;out/a.dmna;--seed x", "--seed"),
    ],
)
def test_a_jobs_bad_option_is_named_in_german(run_table, monkeypatch, row, words):
    monkeypatch.setenv("METPREP_LANGUAGE", "de")
    said = run_table(row).stdout
    assert words in said
    assert english_words_in(said) == []


@pytest.mark.usefixtures("in_this_process")
def test_every_column_of_a_repeated_option_counts():
    rows = "".join(f"2021-06-01 0{hour}:00,36,3.1416,4\n" for hour in range(1, 4))
    saved("mast.csv", f"time,wind speed,wind direction,cloud cover\n{rows}")
    saved("jobs.csv", "inputs,output,unit,unit\nmast.csv,a.nc,speed=km/h,cloud_cover=okta\n")
    cli("batch jobs.csv --z0 0.2 --latitude 52 --longitude 10 --timezone UTC --no-spread")
    assert metprep.read("a.nc")["anemometer_speed"].values == pytest.approx([10, 10, 10])


def test_every_column_of_inputs_and_of_options_counts():
    table = "input,input,output,options,options\na.zip,b.zip|c.zip,a.nc,--z0 1,--year 2021\n"
    (job,) = jobs.jobs_from_table(saved("jobs.csv", table), [])
    assert [path.name for path in job.inputs] == ["a.zip", "b.zip", "c.zip"]
    assert job.options == ("--z0", "1", "--year", "2021")


def test_a_job_with_two_outputs_is_refused():
    table = saved("jobs.csv", "inputs,output,output\na.zip,a.nc,a.dmna\n")
    with refused("line 2: a job needs inputs, exactly one output"):
        jobs.jobs_from_table(table, [])


def test_a_repeated_german_header_is_no_job():
    table = saved("jobs.csv", "Eingabe;Ausgabe\na.zip;a.nc\nEingabe;Ausgabe\nb.zip;b.nc\n")
    assert [job.output.name for job in jobs.jobs_from_table(table, [])] == ["a.nc", "b.nc"]


def test_outputs_that_differ_only_in_case_collide_on_windows(monkeypatch):
    monkeypatch.setattr(jobs, "sys", SimpleNamespace(platform="win32"))
    with refused("2 jobs would write"):
        jobs.jobs_for_files([Path("north/Mast.csv"), Path("south/mast.csv")], "out")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("s00.akterm", "no table of jobs"),
        ("s00.akterm s01.akterm -o one.nc", "put {name} into it"),
        ("s00.akterm s00.akterm -o out", "2 jobs would write"),
        ("s00.akterm -o {name}.akterm", "both an input and an output"),
        ("s00.akterm -o out --workers 0", "at least 1"),
    ],
)
def test_a_batch_that_cannot_work_is_refused(arguments, message):
    stations(2)
    result = cli(f"batch {arguments}")
    assert result.exit_code == 1
    assert message in result.stderr


@pytest.mark.parametrize("victim", ["a worker", "the run"])
def test_a_kill_leaves_whole_files_and_a_rerun_completes_them(victim, request):
    command = [*BATCH, *stations(10, EXAMPLE), "--z0", "0.2", "-o", "out", "--workers", "2"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: any(Path("out").glob("*.nc")) and any(Path("out").glob(".*.part")))
        workers = [
            child
            for child in psutil.Process(process.pid).children()
            if "spawn_main" in " ".join(child.cmdline())
        ]
        (workers[0] if victim == "a worker" else process).kill()
    if victim == "a worker":
        assert process.returncode == 0  # its job was run again
    wait_until(
        lambda: not any(w.is_running() and w.status() != psutil.STATUS_ZOMBIE for w in workers)
    )
    assert_undisturbed(None, EXAMPLE)
    request.getfixturevalue("in_this_process")
    assert cli(" ".join(command[3:])).exit_code == 0
    assert_undisturbed(10, EXAMPLE)
    assert not any(Path("out").glob(".*.part"))


@pytest.fixture
def cluster(monkeypatch):
    """A scheduler on loopback: its `address`, and `start_worker`, which returns the process."""
    pytest.importorskip("distributed")
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(Path.cwd()))
    announcement = Path("cluster.json")
    with ExitStack() as stack:

        def start(role, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}"]
            command += ["--scheduler-file", announcement, "--host", "127.0.0.1"]
            command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", *arguments]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(end_with_children, psutil.Process(process.pid))
            return process

        start("scheduler", "--port", "0")
        wait_until(lambda: announcement.exists() and announcement.read_text().endswith("}"))
        address = json.loads(announcement.read_text())["address"]
        assert address.startswith("tcp://127.0.0.1:")
        # Dask's nanny gives up a worker that dies just as it starts, so the tests replace workers.
        start_worker = partial(start, "worker", "--no-nanny", "--nthreads", "3")
        yield SimpleNamespace(address=address, start_worker=start_worker)


def end_with_children(process):
    with suppress(psutil.NoSuchProcess):
        for member in [process, *process.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                member.kill()


def test_a_cluster_completes_the_batch_although_a_worker_dies(cluster):
    doomed, _ = cluster.start_worker(), cluster.start_worker()
    inputs = " ".join([*stations(8, EXAMPLE), saved("bad.akterm", "AK").name])
    command = [*BATCH, *f"{inputs} --z0 0.2 -o out --scheduler {cluster.address}".split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as run:
        try:
            wait_until(lambda: any(Path("out").glob("*.nc")))
            doomed.kill()
            summary = run.communicate(timeout=120)[0]
        finally:
            run.kill()
    assert run.returncode == 1
    assert summary.endswith(" 1 failed\n")
    assert_undisturbed(8, EXAMPLE)


def run_calls(calls, address):
    works = [Work(call, (), Path(f"{k}.nc").absolute(), ()) for k, call in enumerate(calls)]
    with redirect_warnings(lambda notice: None):
        return schedule.run_jobs(works, scheduler=address)


def test_a_job_that_kills_its_worker_takes_no_other_with_it(cluster):
    calls = [partial(time.sleep, 0.3), partial(os._exit, 1), partial(time.sleep, 0.3)]
    with ThreadPoolExecutor(1) as background:
        run = background.submit(run_calls, calls, cluster.address)
        cluster.start_worker().wait(120)  # it holds all three jobs
        cluster.start_worker().wait(120)  # it is given one at a time
        cluster.start_worker()
    assert [outcome.status for outcome in run.result()] == ["done", "failed", "done"]


def test_a_cluster_that_has_lost_all_workers_is_named_as_the_cause(cluster, monkeypatch):
    monkeypatch.setattr(schedule, "_RESTART_SECONDS", 0.1)
    cluster.start_worker()
    [outcome] = run_calls([partial(os._exit, 1)], cluster.address)
    (reason,) = outcome.messages
    assert reason.text() == "all workers of the cluster have died; start some, and rerun"


@pytest.mark.usefixtures("in_this_process")
def test_a_changed_input_in_the_options_cell_is_not_skipped():
    Path("project").mkdir()
    shutil.copy(SAMPLES / "small.akterm", "project/a.akterm")
    later = (SAMPLES / "small.akterm").read_text("utf-8").replace("2021 06", "2021 07")
    saved("project/b.akterm", later)
    table = saved("project/jobs.csv", "inputs;output;options\na.akterm;a.dmna;b.akterm --z0 0.2\n")
    assert cli("batch {}", table).stdout.endswith("1 done, 0 skipped, 0 failed\n")
    assert cli("batch {}", table).stdout.endswith("0 done, 1 skipped, 0 failed\n")
    saved("project/b.akterm", later.replace("2021 07", "2021 08"))
    assert cli("batch {}", table).stdout.endswith("1 done, 0 skipped, 0 failed\n")


@pytest.mark.usefixtures("in_this_process")
def test_the_options_cell_cannot_name_another_output():
    table = saved("jobs.csv", f"inputs;output;options\n{stations(1)[0]};a.nc;-o b.nc --z0 0.2\n")
    assert "must not name another output" in cli("batch {}", table).stdout


@pytest.mark.parametrize(("platform", "size"), [("win32", 61), ("linux", 100)])
def test_windows_gets_no_more_workers_than_it_can_wait_for(platform, size):
    assert schedule.pool_size(100, jobs=200, platform=platform) == size


@pytest.mark.usefixtures("in_this_process")
@pytest.mark.parametrize("option", ["", "--terrain ground.grid"])
def test_a_job_is_done_again_if_its_terrain_has_changed(option):
    akterm(), project()
    saved("jobs.csv", f"inputs,output,options\nmet.akterm,r.json,--austal austal.txt {option}\n")
    cli("batch jobs.csv")
    assert tally(cli("batch jobs.csv")) == "0 done, 1 skipped, 0 failed"
    arcinfo("ground.grid", lambda x, y: hill(x, y, 30))
    assert tally(cli("batch jobs.csv")) == "1 done, 0 skipped, 0 failed"


@pytest.mark.usefixtures("in_this_process")
def test_a_job_is_done_again_if_its_table_of_classes_has_changed():
    akterm(), project(None, gh=None, z0=None, uy=5_649_825), raster(halves(7, 7))
    options = "--austal austal.txt --land-cover map.tif --classes classes.csv"
    saved("jobs.csv", f"inputs,output,options\nmet.akterm,r.json,{options}\n")
    saved("classes.csv", "code,z0\n7,0.1\n")
    assert tally(cli("batch jobs.csv")) == "1 done, 0 skipped, 0 failed"
    saved("classes.csv", "code,z0\n7,0.5\n")
    assert tally(cli("batch jobs.csv")) == "1 done, 0 skipped, 0 failed"


def test_no_job_overwrites_the_table_of_jobs():
    table = saved("jobs.csv", f"inputs,output,z0\n{stations(1)[0]},jobs.csv,0.2\n").read_bytes()
    assert "both an input and an output" in cli("batch jobs.csv").stderr
    assert Path("jobs.csv").read_bytes() == table


def test_a_skipped_job_repeats_its_warnings_in_the_language_of_the_rerun(
    in_this_process, monkeypatch
):
    command = f"batch {stations(1)[0]} absent.akterm --z0 0.3 -o out"
    assert "rounded to the class 0.2 m; --exact-z0 keeps it" in cli(command).stdout
    monkeypatch.setenv("METPREP_LANGUAGE", "de")
    said = cli(command).stdout
    assert "0 done, 1 skipped, 1 failed" in said
    assert "auf die Klasse 0,2 m gerundet; mit --exact-z0 bleibt" in said
    assert "absent.akterm gibt es nicht" in said


def test_a_job_whose_receipt_has_only_english_warnings_is_done_again(in_this_process):
    command = f"batch {stations(1)[0]} --z0 0.3 -o out"
    cli(command)
    receipt = Path("out/.s00.nc.done")
    older = json.loads(receipt.read_text()) | {"format_version": 1, "warnings": ["rounded"]}
    del older["notices"]
    receipt.write_text(json.dumps(older))
    assert tally(cli(command)) == "1 done, 0 skipped, 0 failed"
