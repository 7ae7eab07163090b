"""Limits on memory and threads, resuming, and a Dask cluster of real processes on loopback."""

import signal
import socket
import subprocess
import sys
import tracemalloc
from pathlib import Path

import pytest
from support.jobs import cluster, interrupt, wait_for
from support.scenarios import SPOTLIGHT, platform, scenario

SLOW = "backproject rc.h5 --method exact --grid -400:400:0.3,-400:400:0.3"
LONG_APERTURE = scenario(illumination=SPOTLIGHT, radar={"prf_hz": 1000})


def same(first, second):
    return Path(first).read_bytes() == Path(second).read_bytes()


@pytest.mark.slow
def test_products_larger_than_the_memory_allowed(bisar, save):
    receiver = platform([-3500, -1500, 1500], [0, 150, 0])
    save(
        scenario(
            receiver=receiver, recording={"pulses": 2048, "first_pulse_s": -4, "samples": 4096}, noise={"snr_db": 20}
        )
    )
    stages = [
        "simulate s.yaml -o raw.h5",
        "rangecomp raw.h5 -o rc.h5",
        "lrcmc rc.h5 -o straight.h5",
        "omegak rc.h5 -o radar.h5",
        "nlcs straight.h5 -o radar.h5",
        "register radar.h5 -o ground.h5",
        "backproject rc.h5 -o image.h5",
        "compare ground.h5 image.h5 --max-difference -25",
    ]
    for line in stages:
        bisar(line, "--memory", "40MB")  # this loads the stage's code, which is not counted
        tracemalloc.start()
        bisar(line, "--memory", "40MB")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 40e6 < Path("raw.h5").stat().st_size, line


def test_the_number_of_threads_changes_nothing(chain):
    chain("lrcmc rc.h5 -o straight.h5")
    for line in ("backproject rc.h5", "nlcs straight.h5"):
        chain(f"{line} --threads 1 -o one.h5")
        chain(f"{line} --threads 5 -o five.h5")
        assert same("one.h5", "five.h5")


@pytest.fixture
def long_job(bisar, save):
    save(LONG_APERTURE)
    bisar("simulate s.yaml -o raw.h5")
    bisar("rangecomp raw.h5 -o rc.h5")
    return bisar


@pytest.mark.slow
def test_a_killed_run_resumes_unless_its_input_has_changed(long_job):
    interrupt(SLOW, signal.SIGKILL, 5e6)
    journal = Path(".image.h5.resume").read_bytes()
    Path(".image.h5.resume").write_bytes(journal[:-7])
    assert "Resuming" in long_job(f"{SLOW} -o image.h5").err
    assert not list(Path().glob(".*"))

    Path("image.h5").rename("resumed.h5")
    Path(".image.h5.resume").write_bytes(journal)
    long_job("rangecomp raw.h5 -o rc.h5")
    assert "Resuming" not in long_job(f"{SLOW} -o image.h5").err
    long_job("compare resumed.h5 image.h5 --max-difference -300")


def test_ctrl_c_leaves_no_journal(long_job):
    interrupt(SLOW, signal.SIGINT, 5e6)
    assert not list(Path().glob(".*"))


@pytest.mark.slow
def test_a_cluster_gives_the_local_result_even_if_a_worker_dies(long_job, tmp_path):
    with cluster(tmp_path) as (address, workers):
        long_job("lrcmc rc.h5 -o straight.h5")
        for line in ("simulate s.yaml", "rangecomp raw.h5", "nlcs straight.h5"):
            long_job(f"{line} -o here.h5")
            subprocess.run(["bisar", *line.split(), "--scheduler", address, "-o", "there.h5"], check=True)
            assert same("here.h5", "there.h5")

        with subprocess.Popen(["bisar", *SLOW.split(), "--scheduler", address, "-o", "there.h5"]) as run:
            wait_for(Path(".there.h5.resume").exists)
            workers[0].kill()
            assert run.poll() is None
        assert run.returncode == 0
    long_job(f"{SLOW} -o here.h5")
    long_job("compare there.h5 here.h5 --max-difference -100")


@pytest.mark.slow
def test_an_unreachable_scheduler_is_a_clear_error(chain):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        failed = subprocess.run(
            ["bisar", "rangecomp", "raw.h5", "--scheduler", address, "-o", "x.h5"],
            capture_output=True,
            text=True,
            check=False,
        )
    assert (failed.returncode, failed.stderr.count("\n")) == (1, 1)
    assert f"{address} cannot be reached" in failed.stderr
    assert not Path("x.h5").exists()


def test_a_signal_that_lands_in_a_finaliser_still_stops_the_command():
    script = """
import signal, time, weakref
from bisarcli.cli import main

def command():
    watcher = weakref.ref(victim := {0}, lambda _: signal.raise_signal(signal.SIGTERM))
    del victim
    time.sleep(20)
    return 0

main.main = command
main.run()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (128 + signal.SIGTERM, b"")
