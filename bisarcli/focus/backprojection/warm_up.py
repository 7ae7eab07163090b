"""Getting the exact method's kernels ready before there is anything to focus."""

import numpy as np

from bisarcli.description.schema import Description
from bisarcli.dsp.windows import Window
from bisarcli.focus.accuracy import BACKPROJECTION_DB, error_budget
from bisarcli.focus.backprojection.exact import ExactProjector
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.prepare.profiles import Profiles
from bisarcli.product.model import Product

_SIDE = 32  # pulses, samples, and pixels each way
_RECORDING = {
    "radar": {"carrier_frequency_hz": 1e9, "bandwidth_hz": 1e7, "sample_rate_hz": 2e7, "prf_hz": 100},
    "transmitter": {"position_m": (-1500, 0, 0), "velocity_mps": (0, 100, 0)},
    "recording": {
        "kind": "compressed",
        "pulses": _SIDE,
        "samples": _SIDE,
        "first_pulse_s": 0,
        "window_start_s": 9.5e-6,
    },
}


def warm_up() -> None:
    """Focus a few empty pulses, which loads the exact method's kernels, or compiles them.

    The fast method needs them too.
    """
    acquisition = Acquisition(Description.model_validate(_RECORDING))
    profiles = Profiles.of(Product("compressed", np.zeros((_SIDE, _SIDE), np.complex64), acquisition))
    points_m = np.ascontiguousarray(np.indices((_SIDE, _SIDE, 1), float)[..., 0].T)
    ExactProjector(acquisition, profiles, Window(), error_budget(BACKPROJECTION_DB)).image(points_m)
