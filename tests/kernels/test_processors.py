"""Backprojection reads its profiles in two ways, by the processor and the grid. Each must give the float64 sum."""

import os
import subprocess
import sys

import numpy as np
import pytest
from support.reference import error_db
from support.scenarios import SPOTLIGHT, compressed, loaded, scenario

import bisarcli
from bisarcli.kernels import upsampling
from bisarcli.kernels.backprojection import operands
from bisarcli.kernels.compiler.target import has_avx512
from bisarcli.kernels.lanes import WIDE
from bisarcli.kernels.language.written import written

AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+sse4.2"}
GENERIC = {"NUMBA_CPU_NAME": "generic"}
NO_AVX = {"NUMBA_ENABLE_AVX": "0"}
UPSAMPLE = written(upsampling.upsample)


def echoes(**changes):
    clutter = [{"x_m": [-40, 40], "y_m": [-40, 40], "scatterers": 60}]
    return loaded(compressed(scenario(targets=None, clutter=clutter, **changes)))


@pytest.mark.parametrize("step_m", [0.2, 0.7, 1.6, 5])
def test_bunches_of_every_spread_read_as_single_pixels_do(monkeypatch, step_m):
    product = echoes()
    options = {"grid": f"-45:45:{step_m},-20:20:{step_m}", "method": "exact", "window": "hamming"}
    bunched = bisarcli.backproject(product, **options).data[...]
    monkeypatch.setattr(operands, "CAN_READ_STRETCHES", False)
    assert error_db(bunched, bisarcli.backproject(product, **options).data[...]) < -70


@pytest.mark.parametrize("step", [2, 3, 5, 8])
def test_the_short_filter_upsamples_a_tone(step):
    frequency = 0.27
    weights = upsampling.design(step, 0.6, 1e-4)
    tone = np.exp(2j * np.pi * frequency * (np.arange(200) - upsampling.lead(weights, step))).astype(np.complex64)
    fine = np.zeros(10 * WIDE, np.complex64)
    UPSAMPLE(tone, weights, step, 10, False, fine.view(np.float32))
    windows = np.lib.stride_tricks.sliding_window_view(tone, len(weights))[::step]
    np.testing.assert_allclose(fine, (windows[:10] @ weights).ravel(), atol=1e-5)
    turn = frequency * step / WIDE
    assert error_db(fine, np.exp(2j * np.pi * turn * np.arange(len(fine))) / np.sinc(turn) ** 2) < -72


def test_the_target_is_numbas_and_not_the_hosts():
    code = "from bisarcli.kernels.compiler import target; print(target.PERMUTES, '+avx' in target.target()[2])"
    assert subprocess.check_output([sys.executable, "-c", code], env=os.environ | NO_AVX) == b"False False\n"
    assert has_avx512("+avx2,+avx512f,-xop")
    assert not has_avx512("+avx2,+avx512fp16")
    assert not has_avx512("+avx512f,-avx2")


@pytest.mark.slow
@pytest.mark.skipif(os.uname().machine != "x86_64", reason="these are x86 processors")
@pytest.mark.parametrize("processor", [AVX2, GENERIC, NO_AVX], ids=["avx2", "generic", "no avx"])
def test_other_processors_give_the_same_image(tmp_path, processor):
    product = echoes(illumination=SPOTLIGHT)
    grid = "-45:45:0.3,-40:40:0.3"
    bisarcli.write_product(product, tmp_path / "rc.h5")
    line = f"backproject rc.h5 --method fast --grid={grid} -o image.h5"
    subprocess.run(
        [sys.executable, "-m", "bisarcli", *line.split()], cwd=tmp_path, env=os.environ | processor, check=True
    )
    wanted = bisarcli.backproject(product, grid=grid, method="exact", accuracy_db=-70).data[...]
    assert error_db(bisarcli.read_product(tmp_path / "image.h5").data[...], wanted) < -55
