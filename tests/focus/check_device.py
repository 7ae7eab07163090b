"""What is particular to an OpenCL device. `make test-device` runs this, and the tests marked any_device.

It fails, and does not skip, if there is no device.
"""

import itertools
import os
import signal
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.jobs import cluster, interrupt
from support.reference import Model, error_db
from support.scenarios import GEOMETRIES, SPOTLIGHT, axes, compressed, loaded, pixels, platform, points, scenario

import bisarcli
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.geometry.terrain import Terrain
from bisarcli.kernels import opencl
from bisarcli.kernels.backprojection.device import SEGMENT, Workspace
from bisarcli.runtime.devices import opencl_number

CLUTTER = [{"x_m": [-60, 60], "y_m": [-60, 60], "scatterers": 300}]


@pytest.fixture
def device(request):
    return request.config.getoption("--device") or "opencl"


@pytest.fixture
def without_opencl(tmp_path):
    """The environment of a process that finds no OpenCL runtime."""
    (tmp_path / "vendors").mkdir()
    return os.environ | {"OCL_ICD_VENDORS": str(tmp_path / "vendors"), "OCL_ICD_FILENAMES": ""}


class Hills:
    """Slopes of up to 45°."""

    def under(self, grid, origin, geoid_given=False):
        axis = Axis(-100, 2, 101)
        return Terrain(Grid(axis, axis), 9 * np.sin(axis.values() / 9) * np.cos(axis.values()[:, None] / 13))


def against_the_float64_sum(values, echoes, image, count=60, **options):
    """The error at some random pixels."""
    chosen = np.random.default_rng(0).integers(np.prod(image.data.shape), size=count)
    wanted = Model(values).backproject(echoes.data[...], *axes(echoes), pixels(image).reshape(-1, 3)[chosen], **options)
    return error_db(image.data[...].ravel()[chosen], wanted)


@pytest.mark.parametrize("step", [0.3, 7])
@pytest.mark.parametrize("name", ["non-parallel", "spotlight", "orbit to aircraft"])
def test_terrain_a_window_and_masked_pulses_together(device, name, step):
    """The coarse grid's pixels are too sparse for local memory."""
    values = GEOMETRIES[name] | {"clutter": CLUTTER}
    echoes = loaded(compressed(values))
    usable = np.arange(len(echoes.data)) % 11 != 3
    masked = replace(echoes, data=np.where(usable[:, None], echoes.data, np.nan))
    grid = f"-40:40:{step},-15:15:{step}"
    image = bisarcli.backproject(masked, grid=grid, terrain=Hills(), window="hann", device=device)
    hann = {"window": lambda place: np.cos(np.pi * place) ** 2, "usable": usable}
    assert against_the_float64_sum(values, echoes, image, **hann) < -55


@pytest.mark.parametrize("carrier_hz", [1.6e9, 94e9])
@pytest.mark.parametrize("range_m", [2e7, 3.8e8], ids=["a navigation satellite", "the moon"])
def test_float32_keeps_the_phase_of_a_far_transmitter(device, range_m, carrier_hz):
    """One float32 would hold these ranges only to metres."""
    values = scenario(
        radar={"carrier_frequency_hz": carrier_hz},
        transmitter=platform(range_m * np.array([-0.61, 0.13, 0.78]), [300, 900, 85]),
        illumination=SPOTLIGHT | {"duration_s": 0.3},
    )
    echoes = loaded(compressed(values))
    image = bisarcli.backproject(echoes, grid="-3:5:0.1,-4:4:0.1", device=device)
    assert against_the_float64_sum(values, echoes, image) < -55


@pytest.mark.parametrize("accuracy_db", [-55, -65])
def test_a_swath_of_several_segments_has_no_seam(device, accuracy_db):
    values = scenario(
        illumination=SPOTLIGHT | {"duration_s": 0.05},
        targets=points([0, 0]),
        clutter=[{"x_m": [-2000, 2000], "y_m": [-5, 5], "scatterers": 3000}],
    )
    echoes = loaded(compressed(values))
    assert echoes.data.shape[1] > 2 * SEGMENT
    options = {"grid": "-1900:1900:0.5,0:0:1", "method": "exact"}
    wanted = bisarcli.backproject(echoes, accuracy_db=-75, **options).data[...]
    found = bisarcli.backproject(echoes, accuracy_db=accuracy_db, device=device, **options).data[...]
    assert error_db(found, wanted) < accuracy_db
    assert abs(found - wanted).max() < 10 ** (accuracy_db / 20) * abs(wanted).max()


@pytest.mark.parametrize(("moving", "terrain"), list(itertools.product([False, True], [None, Hills()])))
def test_motion_in_a_long_pulse_from_orbit_is_the_processors(device, moving, terrain):
    values = GEOMETRIES["orbit to aircraft"] | {"clutter": CLUTTER, "recording": {"motion_in_pulse": moving}}
    values["radar"] = values["radar"] | {"pulse_duration_s": 2e-5}
    values["illumination"] = values["illumination"] | {"duration_s": 0.1}
    echoes = loaded(compressed(values))
    options = {"grid": "-40:40:0.6,-30:30:0.6", "terrain": terrain, "method": "exact"}
    wanted = bisarcli.backproject(echoes, accuracy_db=-70, **options).data[...]
    assert error_db(bisarcli.backproject(echoes, device=device, **options).data[...], wanted) < -55


def test_the_number_of_threads_changes_no_pixel(device):
    echoes = loaded(compressed(scenario(clutter=CLUTTER)))
    options = {"grid": "-60:60:0.4,-50:50:0.4", "device": device}
    alone, shared = (bisarcli.backproject(echoes, threads=count, **options).data[...] for count in (1, 9))
    np.testing.assert_array_equal(shared, alone)


def test_data_larger_than_the_device_and_the_memory_allowed(bisar, save, device, monkeypatch):
    recording = {"pulses": 600, "first_pulse_s": -1.2, "samples": 4096}
    save(scenario(recording=recording, illumination=SPOTLIGHT | {"duration_s": None}, clutter=CLUTTER))
    bisar("simulate s.yaml -o raw.h5")
    bisar("rangecomp raw.h5 -o rc.h5")
    line = "backproject rc.h5 --grid -900:900:2,-30:30:0.3 --method exact"
    bisar(f"{line} --accuracy -70 -o wanted.h5")
    limit = 12_000_000
    assert Path("rc.h5").stat().st_size > limit

    held = {}
    buffer = opencl.Lane.buffer

    def counted(lane, name, size):
        held[lane, name] = buffer(lane, name, size)
        return held[lane, name]

    with monkeypatch.context() as patch:
        patch.setattr(opencl.Lane, "buffer", counted)
        patch.setattr(opencl.opened(opencl_number(device)), "memory_bytes", limit)
        bisar(f"{line} --device {device} -o small.h5")
    assert 0 < sum(one.size for one in held.values()) < limit / 2
    bisar("compare small.h5 wanted.h5 --max-difference -55")

    tracemalloc.start()
    bisar(f"{line} --device {device} --memory 12MB -o limited.h5")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < limit
    bisar("compare limited.h5 wanted.h5 --max-difference -55")


def test_the_device_is_named_in_a_note_and_in_the_history(chain, device):
    name = opencl.opened(opencl_number(device)).name
    assert name in chain(f"backproject rc.h5 --device {device} -o there.h5").err
    assert name in str(bisarcli.read_product("there.h5").history[-1])
    assert "device" not in str(bisarcli.read_product("image.h5").history[-1])


def test_a_device_that_is_not_there_lists_those_that_are(chain):
    assert f"opencl:0 is {opencl.opened(0).name}" in chain("backproject rc.h5 --device opencl:99 -o x.h5", status=1).err


def test_a_missing_runtime_is_a_clear_error(chain, without_opencl):
    line = ["bisar", "backproject", "rc.h5", "--device", "opencl", "-o", "x.h5"]
    failed = subprocess.run(line, env=without_opencl, capture_output=True, text=True, check=False)
    assert (failed.returncode, failed.stderr.count("\n")) == (1, 1)
    assert "no OpenCL runtime is installed" in failed.stderr


def test_a_home_folder_that_cannot_be_written_does_no_harm(chain, device, tmp_path):
    caches = {"POCL_CACHE_DIR": str(tmp_path), "BISAR_CACHE": str(tmp_path)}
    line = f"bisar backproject rc.h5 --device {device} --grid 0:3:1,0:3:1 -o x.h5"
    own = {name: value for name, value in os.environ.items() if name != "PYOPENCL_NO_CACHE"}
    subprocess.run(line.split(), env=caches | own | {"XDG_CACHE_HOME": "/dev/null/cache"}, check=True)


def test_a_full_device_is_a_clear_error_that_keeps_the_old_image(chain, device, monkeypatch):
    before = Path("image.h5").read_bytes()
    line = f"backproject rc.h5 --device {device} --threads 9 -o image.h5"
    with monkeypatch.context() as patch:
        patch.setattr(opencl, "_GROWTH", 1e9)  # so that the runtime itself refuses a buffer
        assert "is out of memory" in chain(line, status=1).err
    assert Path("image.h5").read_bytes() == before
    chain(line)


def test_a_batch_is_sent_while_the_one_before_is_still_to_be_added(device, monkeypatch):
    """The first kernel is held back until the host has handed over two batches."""
    opened = opencl.opened(opencl_number(device))
    gate = opened.cl.UserEvent(opened.context)
    add = Workspace.add
    batches = []

    def held_back(workspace, batch):
        if not batches:
            workspace._added = [gate]
        add(workspace, batch)
        batches.append(workspace._added[0])
        if len(batches) == 2:
            opened.cl.wait_for_events(workspace._lanes[0]._transfers)
            status = opened.cl.command_execution_status
            assert batches[0].command_execution_status != status.COMPLETE
            gate.set_status(status.COMPLETE)

    monkeypatch.setattr(Workspace, "add", held_back)
    echoes = compressed(scenario(illumination=SPOTLIGHT, radar={"prf_hz": 1000}, targets=points([0, 0])))
    assert bisarcli.backproject(echoes, grid="0:0:1,0:0:1", device=device).data[0, 0] == pytest.approx(1, abs=0.01)
    assert len(batches) > 2


SLOWED = """
import time
from bisarcli.cli.main import run
from bisarcli.kernels.backprojection.device import Workspace

finish = Workspace.finish
Workspace.finish = lambda workspace: (time.sleep(0.3), finish(workspace))
run()
"""


def test_a_killed_run_resumes_and_ctrl_c_leaves_nothing(chain, device):
    """Each block is made to wait, or else a card would finish before it began a journal."""
    line = f"backproject rc.h5 --device {device} --grid -64:64:0.3,-64:64:0.3 --memory 2MB"
    Path("image.h5").unlink()
    slowed = sys.executable, "-c", SLOWED
    assert interrupt(line, signal.SIGINT, 1e5, slowed) == 128 + signal.SIGINT
    assert not list(Path().glob(".*"))
    interrupt(line, signal.SIGKILL, 1e5, slowed)
    assert "Resuming" in chain(f"{line} -o image.h5").err
    chain(f"{line} -o whole.h5")
    chain("compare image.h5 whole.h5 --max-difference -300")


def test_workers_use_their_own_devices_and_the_client_needs_none(chain, device, tmp_path, without_opencl):
    line = f"backproject rc.h5 --device {device} --memory 20MB"
    with cluster(tmp_path) as (address, _):
        command = ["bisar", *line.split(), "--scheduler", address, "-o", "there.h5"]
        done = subprocess.run(command, env=without_opencl, capture_output=True, text=True, check=True)
    assert opencl.opened(opencl_number(device)).name in done.stderr
    chain(f"{line} -o here.h5")
    chain("compare there.h5 here.h5 --max-difference -300")
