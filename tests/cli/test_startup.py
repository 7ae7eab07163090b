"""What keeps commands quick: their imports, the rehearsal of kernels, and thinned evaluation."""

import subprocess
import sys

import numpy as np
import pytest

import bisarcli
from bisarcli.analysis.points.thinning import along_line, over_patch
from bisarcli.description.document import parse_description
from bisarcli.focus.backprojection.rehearsal import rehearse
from bisarcli.kernels.backprojection import kernel
from bisarcli.simulate.scene import Scenario

SMALL = """
radar: {carrier_frequency_hz: 9.6e9, bandwidth_hz: 50e6, pulse_duration_s: 1e-6, sample_rate_hz: 60e6, prf_hz: 200}
transmitter: {position_m: [-8000, 0, 4000], velocity_mps: [0, 150, 0]}
illumination: {mode: stripmap, duration_s: 0.2}
targets: [{position_m: [0, 0, 0]}]
"""


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        (
            "product.store report.summary report.tables",
            "numba scipy.fft scipy.special bisarcli.description.logs.reading",
        ),
        ("focus.backprojection.stage", "scipy.fft scipy.special"),
        ("product.store prepare.rangecomp analysis.points.measure", "numba scipy.ndimage scipy.linalg"),
    ],
)
def test_commands_import_only_what_they_need(modules, unwanted):
    code = "".join(f"import bisarcli.{name}\n" for name in modules.split()) + "import sys; print(*sys.modules)"
    assert not set(subprocess.check_output([sys.executable, "-c", code], text=True).split()) & set(unwanted.split())


def test_the_rehearsal_readies_the_kernel_that_a_real_image_needs():
    kernel.project._reset_overloads()
    rehearse()
    rehearsed = kernel.project.signatures
    echoes = bisarcli.rangecomp(bisarcli.simulate_echoes(Scenario(parse_description(SMALL))))
    assert abs(bisarcli.backproject(echoes, method="exact").data[...]).max() > 0.8
    assert len(rehearsed) == 1 and kernel.project.signatures == rehearsed


def test_a_line_is_interpolated_from_few_places_and_keeps_its_corner():
    asked = []

    def function(x):
        asked.append(len(x))
        return (1 - np.abs(x) / 20) * np.sinc(x - 0.3) * np.exp(0.4j * x)

    x = np.linspace(-10, 10, 1001)
    assert np.abs(along_line(function, x, 0.57) - function(x)).max() < 2e-5
    assert asked[0] < len(x) / 5
    assert np.array_equal(along_line(function, x**3, 0.57), function(x**3))


@pytest.mark.parametrize("roughness", [0, 1e-3])
def test_a_patch_is_right_whether_or_not_it_is_smooth(roughness):
    def function(places):
        return np.hypot(places[..., 0] + 900, places[..., 1] - 400) + roughness * np.sin(places[..., 0])

    rows = np.arange(5.0, 90)
    columns = np.arange(0.0, 120, 2)
    whole = function(np.stack(np.meshgrid(rows, columns, indexing="ij"), axis=-1))
    assert np.abs(over_patch(function, rows, columns, 1e-6) - whole).max() < 1e-6
