"""The names of outputs, and the machine around a run: locks, syncing, open files and control groups."""

import fcntl
import math
import os
import shutil
import signal
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from support.paths import ROOT
from support.scenarios import scenario

import bisarcli
from bisarcli.product import outputs, store
from bisarcli.runtime import cgroups, resources


@pytest.fixture
def raw(bisar):
    """Give the command runner, in a folder that holds raw.h5."""
    shutil.copy(ROOT / "tests" / "products" / "v1" / "raw.h5", "raw.h5")
    return bisar


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("rangecomp raw.h5 -o x.tif", "`bisar export`"),
        ("clean raw.h5 --plot y.png -o x.PNG", "`bisar show`"),
        ("rangecomp raw.h5 -o x.geom.yaml", "End its name in .h5"),
        ("sync raw.h5 --report x.h5 -o x.h5", "-o and --report would both"),
        ("doppler raw.h5 --report x.geom.yaml -o x.h5", "the sidecar x.geom.yaml and --report"),
        ("clean raw.h5 --report x.png --plot here/x.png -o x.h5", "--report and --plot"),
        ("autofocus raw.h5 --plot x -o here/x", "-o and --plot"),
    ],
)
def test_a_name_that_would_mislead_or_collide_is_refused(raw, line, words):
    Path("here").symlink_to(".")
    assert words in raw(line, status=1).err
    assert sorted(path.name for path in Path().iterdir()) == ["here", "raw.h5"]


def test_the_api_writes_no_product_under_another_formats_name(raw):
    with pytest.raises(bisarcli.BisarError, match="HDF5"):
        bisarcli.write_product(bisarcli.read_product("raw.h5"), "x.mat")


def test_a_locked_folder_stops_neither_a_run_nor_ctrl_c(raw, monkeypatch):
    folder = os.open(".", os.O_RDONLY)
    fcntl.flock(folder, fcntl.LOCK_SH)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch:
        patch.setattr(time, "sleep", lambda _: signal.raise_signal(signal.SIGINT))
        raw("rangecomp raw.h5 -o x.h5", status=130)
    signal.signal(signal.SIGINT, handler)
    assert [path.name for path in Path().iterdir()] == ["raw.h5"]
    monkeypatch.setattr(outputs, "_TURN_S", 0.01)
    raw("rangecomp raw.h5 -o x.h5")
    os.close(folder)
    assert bisarcli.read_product("x.h5").kind == "compressed"


def test_the_folder_is_synced_once_the_files_have_their_names(raw, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda file: synced.append((os.fstat(file).st_ino, Path("x.geom.yaml").exists())))
    raw("rangecomp raw.h5 -o x.h5")
    assert synced == [(Path(name).stat().st_ino, name == ".") for name in ("x.h5", "x.geom.yaml", ".")]


@pytest.mark.parametrize("options", [{}, {"mode": "r+"}, {"locking": False}], ids=str)
def test_a_product_may_also_be_open_in_h5py(raw, options):
    with h5py.File("raw.h5", **options):
        product = bisarcli.read_product("raw.h5")
        raw("import raw.h5 --variable data -o x.h5 --geometry", ROOT / "tests" / "products/v1/raw.geom.yaml")
    with h5py.File("raw.h5", **options) as file:
        np.testing.assert_array_equal(product.data[...], file["data"])


def test_an_early_end_of_file_is_not_taken_for_ctrl_c(raw, monkeypatch):
    def ends(path):
        raise EOFError("Ran out of input")

    monkeypatch.setattr(store, "read_product", ends)
    assert "ends too early" in raw("info raw.h5", status=1).err


def test_the_total_of_target_grids_is_limited(bisar, save):
    path = save(scenario(target_grids=[{"count": [300, 300], "spacing_m": [1, 1]}] * 1000))
    for command in ("simulate -o x.h5", "plan"):
        assert "90,000,000 targets" in bisar(command, path, status=1).err


@pytest.mark.parametrize(
    ("member", "mounts", "files", "memory_bytes", "cores"),
    [
        (
            "0::/slurm/job_7/step_0",
            ["/ @ rw shared:4 - cgroup2 cgroup2 rw,nsdelegate"],
            {
                "slurm/job_7/step_0/memory.max": "max",
                "slurm/job_7/step_0/cpu.max": "max 100000",
                "slurm/job_7/memory.max": "2000000",
                "slurm/memory.max": "9000000",
                "slurm/cpu.max": "50000 100000",
                "slurm/job_8/memory.max": "1",
            },
            2e6,
            0.5,
        ),
        (
            "5:memory:/job/step\n4:cpuset:/other\n3:cpu,cpuacct:/job\n0::/",
            ["/ @/memory rw - cgroup cgroup rw,memory", "/ @/cpu rw - cgroup cgroup rw,cpu,cpuacct"],
            {
                "memory/job/step/memory.limit_in_bytes": "9223372036854771712",
                "memory/job/memory.limit_in_bytes": "3000000",
                "cpu/cpu.cfs_quota_us": "-1",
                "cpu/cpu.cfs_period_us": "100000",
                "cpu/job/cpu.cfs_quota_us": "250000",
                "cpu/job/cpu.cfs_period_us": "100000",
            },
            3e6,
            2.5,
        ),
        (
            "5:memory:/docker/1f",
            ["/docker/1f @ ro - cgroup cgroup rw,memory"],
            {"memory.limit_in_bytes": "4000000"},
            4e6,
            math.inf,
        ),
        ("", [], {}, math.inf, math.inf),
    ],
    ids=["nested v2", "v1", "a container", "none"],
)
def test_the_limits_of_a_control_group(tmp_path, monkeypatch, member, mounts, files, memory_bytes, cores):
    (tmp_path / "cgroup").write_text(member)
    table = "".join(f"30 20 0:26 {mount}\n" for mount in mounts)
    (tmp_path / "mountinfo").write_text(table.replace("@", rf"{tmp_path}/the\040groups"))
    for name, text in files.items():
        path = tmp_path / "the groups" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{text}\n")
    found = cgroups.limits(tmp_path)
    assert found == cgroups.Limits(memory_bytes, cores)
    monkeypatch.setattr(cgroups, "limits", lambda: found)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert resources.threads() == math.ceil(min(cores, 64))
    assert resources.memory_bytes() == 0.8 * memory_bytes or memory_bytes == math.inf
