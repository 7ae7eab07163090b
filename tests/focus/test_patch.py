import numpy as np
import pytest
from support.reference import error_db

from bisarcli.dsp import fields
from bisarcli.focus.regions.histories import NODES
from bisarcli.focus.regions.patch import Patch, Places
from bisarcli.kernels.interpolate import BAND, Interpolator

REGION = slice(0, 150), slice(0, 70)


@pytest.mark.parametrize(
    ("shear", "per_gate", "per_time"),
    [(0, 0, 0), (0, 0, -17.3), (1e-5, 0, 0.4), (0.002, 0, 0.4), (0, 0.3, 0.4), (0.04, -1.3, 0.4), (0.3, 0.3, 0.4)],
    ids=["at rest", "many PRFs off", "barely sheared", "sheared", "off-centre in range", "both", "steep"],
)
def test_plane_waves_are_resampled_to_their_closed_form(shear, per_gate, per_time):
    """All but the last go in two passes. It would come out wrong that way."""
    offsets = np.random.default_rng(0).uniform(-BAND / 2, BAND / 2, (2, 40))

    def waves(gate, time):
        cycles = gate[..., None] * (per_gate + offsets[0]) + time[..., None] * (per_time + offsets[1])
        return np.exp(2j * np.pi * cycles).sum(axis=-1)

    def places(row, column):
        gate = 9.3 + 0.8 * column + 1e-3 * column**2 + shear * row
        time = 11.6 + 1.07 * row - 2e-4 * row**2 + 0.1 * column
        return np.stack([gate, time, 0.03 * row + 1e-4 * row * column, per_gate + 0 * row, per_time + 0 * row])

    nodes = np.meshgrid(*map(fields.nodes, REGION, NODES), indexing="ij")
    patch = Patch(waves(*np.indices((130, 195))).astype(np.complex64), Places(*places(*nodes).reshape(5, -1)))
    gate, time, cycles, _, _ = places(*np.mgrid[REGION])
    wanted = waves(gate, time) * np.exp(2j * np.pi * cycles)
    image, gains = np.empty(wanted.shape, np.complex64), np.linspace(1, 2, len(wanted))[:, None]
    patch.resample(Interpolator.within(2e-3), image, gains)
    assert error_db(image, wanted * gains) < -50
