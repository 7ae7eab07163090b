"""Products on disk and in pipes."""

import errno
import json
import os
import pickle
import pty
import resource
import shutil
import signal
import subprocess
import sys
import time
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
import yaml
from support.scenarios import scenario, track_text

import bisarcli
from bisarcli.product.model import Deferred


def shell(line, **options):
    return subprocess.run(
        ["bash", "-o", "pipefail", "-c", line], capture_output=True, text=True, check=False, **options
    )


def snapshot():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def test_other_tools_read_a_product(chain):
    with h5py.File("image.h5") as file:
        assert file["data"].dtype == np.complex64
        assert [dimension[0].name for dimension in file["data"].dims] == ["/y", "/x"]
        assert file["x"].attrs["units"] == "m"
    with xarray.open_dataset("rc.h5", engine="h5netcdf") as opened:
        assert opened["data"].dims == ("slow_time", "delay")
        assert opened["delay"].attrs["units"] == "s"
    assert yaml.safe_load(Path("image.geom.yaml").read_text())["radar"]["bandwidth_hz"] == 100e6


def test_a_pipeline_gives_the_same_bytes_as_files_and_leaves_nothing(chain, tmp_path):
    Path("spool").mkdir()
    line = "bisar simulate < s.yaml | bisar rangecomp - -o - | tee teed.h5 | bisar backproject > piped.h5"
    assert shell(line, env=os.environ | {"TMPDIR": str(tmp_path / "spool")}).returncode == 0
    assert Path("teed.h5").read_bytes() == Path("rc.h5").read_bytes()
    assert shell("bisar compare <(cat piped.h5) - < image.h5").stdout == "-300.00 dB\n"
    assert not list(Path("spool").iterdir())


def test_info_tells_the_history_without_paths(chain, tmp_path):
    info = json.loads(chain("info image.h5 --json").out)
    assert (info["kind"], info["format_version"]) == ("ground_image", 1)
    assert [step["stage"] for step in info["history"]] == ["simulate", "rangecomp", "backproject"]
    assert "bistatic_angle_deg" in chain("info raw.h5").out
    assert str(tmp_path).encode() not in Path("image.h5").read_bytes()


def test_an_edited_sidecar_wins(chain):
    sidecar = yaml.safe_load(Path("rc.geom.yaml").read_text())
    Path("rc.geom.yaml").write_text(yaml.safe_dump(sidecar))
    assert "edited" not in chain("info rc.h5").err
    for role in ("transmitter", "receiver"):
        sidecar[role]["position_m"][0] += 3
    Path("rc.geom.yaml").write_text(yaml.safe_dump(sidecar))
    assert "edited sidecar rc.geom.yaml" in chain("backproject rc.h5 -o moved.h5").err
    peak = json.loads(chain("measure moved.h5 --json --peaks 1").out)["targets"][0]
    np.testing.assert_allclose(peak["position_m"], [4.3, -0.6, 0], atol=0.02)


def test_a_missing_sidecar_is_no_loss_and_a_foreign_one_is_refused(chain):
    Path("rc.geom.yaml").unlink()
    assert chain("info rc.h5").err == ""
    shutil.copy("raw.geom.yaml", "rc.geom.yaml")
    assert "belongs to another product" in chain("info rc.h5", status=1).err


def test_no_output_replaces_an_input(chain):
    Path("link.h5").symlink_to("raw.h5")
    shutil.copy("s.yaml", "out.geom.yaml")
    before = snapshot()
    for line in (
        "rangecomp raw.h5 -o raw.h5",
        "rangecomp raw.h5 -o link.h5",
        "simulate s.yaml -o s.yaml",
        "simulate out.geom.yaml -o out.h5",
        "rangecomp raw.h5 -o raw.hdf5",
    ):
        assert "would be overwritten" in chain(line, status=1).err
    assert "would be overwritten" in shell("bisar rangecomp -o raw.h5 < raw.h5").stderr
    assert snapshot() == before


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            "backproject raw.h5 -o x.h5",
            "raw.h5: backproject reads range-compressed echoes, and this is raw echoes. Run rangecomp first.",
        ),
        ("measure raw.h5", "Run rangecomp, then backproject first"),
        ("rangecomp image.h5 -o x.h5", "earlier stage"),
        ("rangecomp s.yaml -o x.h5", "not a bisar product"),
        ("simulate raw.h5 -o x.h5", "HDF5 product"),
        ("rangecomp raw.h5 -o nowhere/x.h5", "does not exist"),
        ("backproject rc.h5 --grid -1e5:1e5:0.01,-1e5:1e5:0.01 -o x.h5", "PB of disk"),
        ("rangecomp raw.h5 --memory 2kB -o x.h5", "of memory"),
        ("show raw.h5 -o x.h5", "not a picture format"),
    ],
)
def test_refusals_change_nothing(chain, line, message):
    before = snapshot()
    assert message in chain(line, status=1).err
    assert snapshot() == before


@pytest.mark.parametrize(
    "line", ["backproject rc.h5 --grid 1:2", "rangecomp raw.h5 --window triangle", "focus", "compare - -"]
)
def test_wrong_usage(bisar, line):
    assert "Usage" in bisar(line, status=2).err


def test_an_empty_or_cut_pipe(chain):
    assert "standard input: it is empty" in shell("true | bisar rangecomp -o x.h5").stderr
    cut = shell("bisar rangecomp -o x.h5 < <(head -c 90000 raw.h5)")
    assert (cut.returncode, "truncated" in cut.stderr, Path("x.h5").exists()) == (1, True, False)


def test_damage_anywhere_is_noticed_or_harmless(chain):
    whole = Path("raw.h5").read_bytes()
    wanted = bisarcli.read_product("rc.h5")
    random = np.random.default_rng(8)
    noticed = 0
    for number, place in enumerate([*random.integers(9000, size=40), *random.integers(len(whole), size=10)]):
        damaged = bytearray(whole)
        damaged[place] ^= 0x10
        Path(f"{number}.h5").write_bytes(damaged)
        try:
            found = bisarcli.rangecomp(bisarcli.read_product(f"{number}.h5"))
            np.testing.assert_array_equal(found.data[...], wanted.data[...])
            assert found.acquisition == wanted.acquisition
        except bisarcli.BisarError:
            noticed += 1
    assert noticed >= 15


def test_a_product_cannot_lead_to_other_files(chain):
    with h5py.File("raw.h5", "r+") as file:
        del file["data"]
        file["data"] = h5py.ExternalLink("rc.h5", "data")
    assert "is a link" in chain("info raw.h5", status=1).err


def test_a_full_disk_leaves_the_earlier_output(chain):
    before = snapshot()

    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    failed = shell("bisar rangecomp raw.h5 --window hamming -o rc.h5", preexec_fn=small_files)
    assert (failed.returncode, failed.stderr.count("\n")) == (1, 1)
    assert "rc.h5 cannot be written" in failed.stderr
    assert snapshot() == before


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_killed_stage_leaves_the_earlier_output(chain, save, number):
    save(scenario(clutter=[{"x_m": [-50, 50], "y_m": [-900, 900], "scatterers": 1e6}]), "slow.yaml")
    before = snapshot()
    command = ["bisar", "simulate", "slow.yaml", "-o", "raw.h5"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        while not any(path.stat().st_size for path in Path().glob(".raw.h5.*")):
            assert process.poll() is None
            time.sleep(0.01)
        process.send_signal(number)
        assert process.stderr.read().strip() == b""
    assert process.returncode in (128 + number, -number)
    assert {
        name: contents for name, contents in snapshot().items() if number != signal.SIGKILL or name[0] != "."
    } == before
    chain("simulate s.yaml -o raw.h5")
    assert snapshot() == before


SIGNAL_AT_EACH_WRITE = """
import itertools, os, signal, sys
import bisarcli.cli.crop, bisarcli.prepare.crop, bisarcli.product.store
from bisarcli.cli import main
from bisarcli.product import hdf5

number = int(sys.argv.pop(1))
signal.signal(signal.SIGINT, signal.default_int_handler)
write = hdf5._Sink.write
for chosen in itertools.count():
    calls = itertools.count()

    def signalling(sink, data):
        if next(calls) == chosen:
            os.write(2, b"signalled\\n")
            signal.raise_signal(number)
        return write(sink, data)

    hdf5._Sink.write = signalling
    if os.fork() == 0:  # which spares each run the imports
        main.run()
    status = os.waitstatus_to_exitcode(os.wait()[1])
    print(status, len(os.listdir()), flush=True)
    if status != 128 + number:
        break
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_in_any_write_that_hdf5_makes_stops_the_stage_cleanly(chain, number):
    """HDF5 writes through Python methods, where a signal's handler may run. An exception there crashes it."""
    files = len(snapshot())
    command = [sys.executable, "-c", SIGNAL_AT_EACH_WRITE, str(int(number)), "crop", "image.h5"]
    done = subprocess.run([*command, "--grid", "0:5,0:5", "-o", "x.h5"], capture_output=True, text=True, check=True)
    *stopped, unsignalled = done.stdout.splitlines()
    assert set(stopped) == {f"{128 + number} {files}"}
    assert unsignalled == f"0 {files + 2}"
    messages = [line for line in done.stderr.splitlines() if line and "Kept" not in line]  # click ends the line of ^C
    assert messages == ["signalled"] * len(stopped)


def test_a_closed_pipe_ends_quietly(chain):
    assert shell("bisar rangecomp raw.h5 | head -c 10 > /dev/null").stderr == ""


def test_a_terminal_gets_progress_and_no_binary(chain):
    leader, follower = pty.openpty()
    refused = subprocess.run(["bisar", "rangecomp", "raw.h5"], stdout=follower, stderr=subprocess.PIPE, check=False)
    assert refused.returncode == 1
    assert b"terminal" in refused.stderr
    subprocess.run(
        ["bisar", "rangecomp", "raw.h5", "-o", "x.h5"], stderr=follower, env=os.environ | {"TERM": "xterm"}, check=True
    )
    assert b"rangecomp" in os.read(leader, 10000)
    os.close(leader)
    os.close(follower)


def test_help_imports_nothing_heavy():
    code = "import sys; from bisarcli.cli.main import main; main(['--help']); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=False).returncode == 0


@pytest.mark.slow
def test_two_first_runs_share_the_kernel_cache_outside_the_install(chain, tmp_path):
    environment = os.environ | {"BISAR_CACHE": str(tmp_path / "cache")}
    both = "bisar simulate s.yaml -o a.h5 & bisar simulate s.yaml -o a.h5 && wait $!"
    assert shell(both, env=environment).returncode == 0
    assert Path("a.h5").read_bytes() == Path("raw.h5").read_bytes()
    again = shell("bisar simulate s.yaml -o a.h5", env=environment | {"NUMBA_DEBUG_CACHE": "1"})
    assert "data loaded from" in again.stdout
    assert "saved" not in again.stdout
    assert not list(Path(bisarcli.__file__).parent.rglob("*.nbi"))


@pytest.mark.parametrize("name", ["raw", "rc", "image"])
def test_every_view_of_every_kind(chain, name):
    for view in ("power", "phase", "spectrum", "doppler", "geometry"):
        chain(f"show {name}.h5 --view {view} -o {view}.png")
    assert len({path.read_bytes() for path in Path().glob("*.png")}) == 5


WRITERS = {
    "lrcmc": "lrcmc rc.h5 -o out.h5",
    "nlcs": "nlcs straight.h5 -o out.h5",
    "register": "register radar.h5 -o out.h5",
    "backproject": "backproject rc.h5 -o out.h5",
    "autofocus": "autofocus rc.h5 -o out.h5",
    "import": "import raw.h5 --variable data --geometry raw.geom.yaml -o out.h5",
    "export": "export rc.h5 -o out.mat",
    "show": "show rc.h5 -o out.png",
}


@pytest.mark.parametrize(
    "fault", [OSError(errno.ENOSPC, "No space left on device"), SystemExit(143)], ids=["full", "killed"]
)
def test_each_writer_stopped_at_its_last_step_leaves_the_earlier_files(chain, monkeypatch, fault):
    chain("lrcmc rc.h5 -o straight.h5")
    chain("nlcs straight.h5 -o radar.h5")
    for name in ("out.h5", "out.geom.yaml", "out.mat", "out.png"):
        Path(name).write_text("earlier")
    before = snapshot()

    def fail(descriptor):
        raise fault

    monkeypatch.setattr(os, "fsync", fail)
    for line in WRITERS.values():
        with pytest.raises(SystemExit) if isinstance(fault, SystemExit) else nullcontext():
            assert "cannot be written" in chain(line, status=1).err
        assert snapshot() == before


def test_a_folder_that_cannot_be_written(chain):
    # Root ignores permissions, but nobody can create a file in /proc.
    Path("locked").mkdir(mode=0o555)
    folder = "/proc" if os.geteuid() == 0 else "locked"
    assert folder in chain(f"rangecomp raw.h5 -o {folder}/rc.h5", status=1).err


def test_seeded_damage_to_a_sidecar_with_a_track_is_refused_or_announced(bisar, save):
    times = np.arange(-8, 9) / 4
    save(scenario(receiver={"track": track_text(times, [-3500, -3000, 1500] + times[:, None] * [-30, 90, 0])}))
    bisar("simulate s.yaml -o raw.h5")
    whole = Path("raw.geom.yaml").read_bytes()
    stored = bisarcli.read_product("raw.h5")
    random = np.random.default_rng(4)
    refused = 0
    for place in random.integers(len(whole), size=80):
        damaged = whole[:place] + (b"" if place % 5 == 0 else random.bytes(1) + whole[place + 1 :])
        Path("raw.geom.yaml").write_bytes(damaged)
        try:
            changed = bisarcli.read_product("raw.h5").acquisition.description != stored.acquisition.description
        except bisarcli.BisarError:
            refused += 1
            assert "raw." in bisar("info raw.h5", status=1).err
        else:
            assert ("edited sidecar" in bisar("info raw.h5").err) == changed
    assert refused > 40


def test_an_image_with_unwritten_parts_opens(chain):
    raw = bisarcli.read_product("raw.h5")
    first = (slice(0, 1),)
    bisarcli.write_product(replace(raw, data=Deferred(raw.data.shape, [first], raw.data.__getitem__, "")), "sparse.h5")
    assert not bisarcli.read_product("sparse.h5").data[100:].any()


def test_an_array_of_any_complex_type_gives_the_same_result(chain):
    echoes = bisarcli.read_product("rc.h5")
    radar = bisarcli.nlcs(bisarcli.lrcmc(replace(echoes, data=np.asfortranarray(echoes.data[...], complex))))
    image = bisarcli.register(replace(radar, data=radar.data[...].astype(complex)), grid="1.3:1.3:1,-0.6:-0.6:1")
    assert image.data[0, 0] == pytest.approx(1, abs=0.02)


def test_a_failed_or_interrupted_rename_loses_no_sidecar(chain, monkeypatch):
    before = snapshot()
    rename = Path.replace

    def failing(path, target):
        if Path(target).name == "rc.h5":
            raise OSError(errno.EIO, "Input/output error")
        return rename(path, target)

    monkeypatch.setattr(Path, "replace", failing)
    chain("rangecomp raw.h5 --window hamming -o rc.h5", status=1)
    assert snapshot() == before
    monkeypatch.setattr(
        Path, "replace", lambda path, target: (signal.raise_signal(signal.SIGINT), rename(path, target))[1]
    )
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    chain("rangecomp raw.h5 --window hamming -o rc.h5", status=130)
    signal.signal(signal.SIGINT, handler)
    assert snapshot().keys() == before.keys()
    assert bisarcli.read_product("rc.h5").acquisition.recording.range_window == "hamming"


def test_names_and_modes(chain):
    assert "sidecar of raw.h5" in chain("simulate s.yaml -o raw.hdf5", status=1).err
    chain(f"simulate s.yaml -o {'я' * 120}.h5")
    Path("raw.h5").chmod(0o600)
    chain("simulate s.yaml -o raw.h5")
    assert Path("raw.h5").stat().st_mode & 0o777 == 0o600


def test_a_worker_refuses_an_input_that_has_changed(chain):
    packed = pickle.dumps(bisarcli.read_product("rc.h5").data)
    assert pickle.loads(packed)[100].any()
    chain("rangecomp raw.h5 --window hamming -o rc.h5")
    with pytest.raises(bisarcli.BisarError, match="changed"):
        pickle.loads(packed)
