"""What is fitted, and the description that its values make."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bisarcli.correct.autofocus.chips import Chips
from bisarcli.correct.calibrate.logs import Logs
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import RECEIVER, TRANSMITTER, unit
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats, Mask

# The places in a vector of values, each of which is a change to the description.
SHIFT = 0
BIAS = 1
ARM = slice(2, 5)
NAMES = ("time_offset_s", "range_bias_m", "lever_arm_forward_m", "lever_arm_right_m", "lever_arm_down_m")
_STEP_S = 1e-3


@dataclass(frozen=True)
class Unknowns:
    logs: Logs
    arm_role: str | None  # whose lever arm is fitted

    @property
    def asked(self) -> Mask:
        return np.array([bool(self.logs.roles), True, *[bool(self.arm_role)] * 3])

    @cached_property
    def doubts(self) -> Floats:
        """How wrong each may be, where the echoes do not say: a second, 30 range cells, and 3 m."""
        return np.array([1, 30 * SPEED_OF_LIGHT_MPS / self.logs.acquisition.waveform.bandwidth_hz, 3, 3, 3])

    def lever_arm_m(self, values: Floats) -> Floats:
        platform = self.logs.acquisition.description.platforms[self.arm_role or "transmitter"]
        return np.asarray(np.add(platform.lever_arm_m or 0.0, values[ARM]))

    def acquisition(self, values: Floats) -> Acquisition:
        acquisition = self.logs.acquisition
        description = acquisition.description
        for role in self.logs.roles if values[SHIFT] else ():
            offset_s = self.logs.offset_s(role, float(values[SHIFT]))
            description = description.changed(
                **{role: description.platforms[role].changed(track_time_offset_s=offset_s)}
            )
        if self.arm_role and values[ARM].any():
            platform = description.platforms[self.arm_role].changed(
                lever_arm_m=tuple(self.lever_arm_m(values).tolist())
            )
            description = description.changed(**{self.arm_role: platform})
        start_s = (acquisition.recording.window_start_s or 0.0) - float(values[BIAS]) / SPEED_OF_LIGHT_MPS
        return Acquisition(description).with_recording(window_start_s=start_s)

    def applied(self, product: Product, values: Floats) -> Product:
        return replace(product, acquisition=self.acquisition(values))

    def slopes(self, chips: Chips) -> Floats:
        """[point, segment, unknown]: the bistatic range that a unit of each adds."""
        slopes = np.zeros((*chips.heard.shape, len(NAMES)))
        points_m = chips.points_m[:, None]
        logs = Logs(chips.acquisition, self.logs.roles)
        before_m, after_m = (logs.stations(chips.times_s, step_s).range_m(points_m) for step_s in (-_STEP_S, _STEP_S))
        slopes[..., SHIFT] = (after_m - before_m) / (2 * _STEP_S)
        slopes[..., BIAS] = 1
        if role := self.arm_role:
            sights = unit(chips.stations.table[..., TRANSMITTER if role == "transmitter" else RECEIVER] - points_m)
            legs = 1 if chips.acquisition.description.receiver else 2
            slopes[..., ARM] = (
                legs * (chips.acquisition.platforms.axes(role, chips.times_s) @ sights[..., None])[..., 0]
            )
        return slopes
