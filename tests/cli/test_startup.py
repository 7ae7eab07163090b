"""What keeps commands quick: their imports, and the warm-up of kernels."""

import subprocess
import sys

import pytest

import bisarcli
from bisarcli.description.document import parse_description
from bisarcli.focus.backprojection.warm_up import warm_up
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


def test_the_warm_up_readies_the_kernel_that_a_real_image_needs():
    kernel.project._reset_overloads()
    warm_up()
    readied = kernel.project.signatures
    echoes = bisarcli.rangecomp(bisarcli.simulate_echoes(Scenario(parse_description(SMALL))))
    assert abs(bisarcli.backproject(echoes, method="exact").data[...]).max() > 0.8
    assert len(readied) == 1 and kernel.project.signatures == readied
