"""What is fitted, and the description that its values make."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bisarcli.correct.autofocus.chips import Chips
from bisarcli.correct.calibrate.logs import DERIVATIVE_STEP_S, Logs
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats, Mask

# The places in a vector of values [unknown], each of which is a change to the description, in seconds or metres.
SHIFT, BIAS = range(2)
ARM = slice(BIAS + 1, None)
NAMES = ("time_offset_s", "range_bias_m", "lever_arm_forward_m", "lever_arm_right_m", "lever_arm_down_m")

# The priors: how wrong each unknown may be where the echoes do not show it. They are far wider than any error that the
# search leaves, and keep the equations regular. Needed by
# test_the_priors_bound_what_a_straight_track_and_one_point_cannot_show.
_SHIFT_SIGMA_S = 1
_BIAS_SIGMA_CELLS = 30
_ARM_SIGMA_M = 3


@dataclass(frozen=True)
class Unknowns:
    """The parts of a description that may be changed: some logs' time offset, the range bias and one lever arm."""

    logs: Logs
    arm_role: str | None  # whose lever arm is fitted

    @classmethod
    def of(cls, logs: Logs, lever_arm: bool) -> "Unknowns":
        """Return the unknowns for these logs. The lever arm is that of their platform, or else of one that moves."""
        if not lever_arm:
            return cls(logs, None)
        moving = [role for role, track in logs.acquisition.platforms.tracks.items() if not track.fixed]
        if not moving:
            raise BisarError("no platform moves, so none has a lever arm to fit. Leave --lever-arm out.")
        if logs.roles:
            return cls(logs, logs.roles[0])
        return cls(logs, moving[-1] if logs.acquisition.description.receiver else "transmitter")

    @property
    def asked(self) -> Mask:
        """Which of the values [unknown] are to be fitted."""
        asked = np.ones(len(NAMES), bool)
        asked[SHIFT] = bool(self.logs.roles)
        asked[ARM] = bool(self.arm_role)
        return asked

    @cached_property
    def prior_sigmas(self) -> Floats:
        """The standard deviation [unknown] of each one's prior."""
        sigmas = np.empty(len(NAMES))
        sigmas[SHIFT] = _SHIFT_SIGMA_S
        sigmas[BIAS] = _BIAS_SIGMA_CELLS * SPEED_OF_LIGHT_MPS / self.logs.acquisition.waveform.bandwidth_hz
        sigmas[ARM] = _ARM_SIGMA_M
        return sigmas

    def lever_arm_m(self, values: Floats) -> Floats:
        """Return the whole lever arm [(forward, right, down)]: the described one, plus the change in ``values``."""
        platform = self.logs.acquisition.description.platforms[self.arm_role or "transmitter"]
        return np.asarray(np.add(platform.lever_arm_m or 0.0, values[ARM]))

    def acquisition(self, values: Floats) -> Acquisition:
        """Return the described acquisition, changed by the ``values`` [unknown]."""
        described = self.logs.acquisition
        description = described.description
        if values[SHIFT]:
            for role in self.logs.roles:
                offset_s = self.logs.offset_s(role, float(values[SHIFT]))
                platform = description.platforms[role].changed(track_time_offset_s=offset_s)
                description = description.changed(**{role: platform})
        if self.arm_role and values[ARM].any():
            arm_m = tuple(self.lever_arm_m(values).tolist())
            platform = description.platforms[self.arm_role].changed(lever_arm_m=arm_m)
            description = description.changed(**{self.arm_role: platform})
        start_s = (described.recording.window_start_s or 0.0) - float(values[BIAS]) / SPEED_OF_LIGHT_MPS
        return Acquisition(description).with_recording(window_start_s=start_s)

    def applied(self, product: Product, values: Floats) -> Product:
        """Return the same samples, with the acquisition that the ``values`` [unknown] make."""
        return replace(product, acquisition=self.acquisition(values))

    def range_derivatives(self, chips: Chips) -> Floats:
        """Return the bistatic range [point, segment, unknown] that a unit of each unknown adds to the chips' points."""
        derivatives = np.zeros((*chips.filled.shape, len(NAMES)))
        logs = Logs(chips.acquisition, self.logs.roles)
        before_m = logs.stations(chips.times_s, -DERIVATIVE_STEP_S).range_m(chips.points_m[:, None])
        after_m = logs.stations(chips.times_s, DERIVATIVE_STEP_S).range_m(chips.points_m[:, None])
        derivatives[..., SHIFT] = (after_m - before_m) / (2 * DERIVATIVE_STEP_S)
        derivatives[..., BIAS] = 1
        if self.arm_role:
            derivatives[..., ARM] = chips.arm_gradients(self.arm_role)
        return derivatives


def without_bias(derivatives: Floats) -> Floats:
    """Return derivatives [..., unknown] as they act on the phase. The range bias only moves the echoes' envelope."""
    return np.asarray(derivatives * (np.arange(len(NAMES)) != BIAS))
