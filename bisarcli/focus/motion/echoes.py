"""Compensated echoes, as a focuser reads them: on the reference tracks, but with the true exposures."""

import logging
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from bisarcli.dsp import fields
from bisarcli.dsp.fields import Fields
from bisarcli.focus.divisor import DivisorFloor
from bisarcli.focus.motion.exposures import MOST_MENDED, end_shifts_s
from bisarcli.focus.motion.planning import Compensation
from bisarcli.focus.motion.steps import compensated
from bisarcli.focus.regions.echoes import Echoes
from bisarcli.focus.regions.histories import NODES, Histories
from bisarcli.geometry.reference_tracks import ReferenceTracks
from bisarcli.prepare.profiles import Profiles
from bisarcli.runtime.arrays import Floats

log = logging.getLogger(__name__)

_KNOTS_AN_EXPOSURE = 20  # at which the swing of the exposures is worked out


def on_reference_tracks(echoes: Echoes, compensation: Compensation | None) -> Echoes:
    if compensation is None:
        return echoes
    log.info(
        "Compensating up to %.3g m of bistatic range and %.3g s of slow time.",
        *(compensation.largest_range_m, compensation.largest_time_s),
    )
    flat = echoes.acquisition.illumination.sweeps or echoes.window.flat
    weights = np.ones(echoes.acquisition.timing.pulses) if flat else echoes.spotlight_weights
    samples = compensated(compensation, echoes.profiles, weights).array
    gates = compensation.gates
    band = compensation.bandwidth_hz / compensation.reference.timing.sample_rate_hz
    profiles = Profiles(samples, np.ones(len(samples), bool), gates.first, 1 / gates.step, band, periodic=False)
    # Only the true echoes' mask is needed from here on.
    true = replace(echoes, profiles=replace(echoes.profiles, data=samples[:0]))
    return _Compensated(compensation.reference, profiles, echoes.window, true, compensation)


@dataclass(frozen=True)
class _Compensated(Echoes):
    true: Echoes
    compensation: Compensation

    @property
    def reference_tracks(self) -> ReferenceTracks:
        return self.compensation.tracks

    @property
    def settings(self) -> dict[str, Any]:
        return {"compensated_range_m": self.compensation.largest_range_m}

    @cached_property
    def spotlight_weights(self) -> Floats:
        """The true pulses have had theirs."""
        return np.ones(self.acquisition.timing.pulses, np.float32)

    @cached_property
    def floor(self) -> DivisorFloor:
        return self.true.floor

    def total_weights(self, times_s: Floats, length_s: float) -> Floats:
        """Over each row's true exposure, at the scene's middle gate."""
        if not self.acquisition.illumination.sweeps:
            return self.true.total_weights(times_s, length_s)
        if beam := self.true.acquisition.illumination.beam:
            length_s = beam.duration_s
        view = self.compensation.deviation.view
        knots_s = self._knots(times_s[0], times_s[-1], float(np.ptp(times_s)))
        points_m = view.coordinates.points(np.column_stack([knots_s, np.full_like(knots_s, view.ranges_m[1])]))
        if not (found := np.isfinite(points_m[:, 0])).any():
            return self.true.total_weights(times_s, length_s)
        swings_s = self.true.acquisition.illumination.exposure_s(points_m[found])[0] - knots_s[found]
        return self.true.total_weights(times_s + np.interp(times_s, knots_s[found], swings_s), length_s)

    def own_ends_s(self, histories: Histories, rows: int) -> Floats | None:
        if not self.compensation.mends_ends:
            return None
        knots = self._knots(-1, 1, rows * histories.frame.time.step)
        ground = Fields.through(histories.points_m.T.reshape(3, *NODES))
        down = chebyshev.chebvander(knots, NODES[0] - 1)
        across = np.linalg.inv(fields.to_series(NODES[1]))
        points_m = np.moveaxis(ground.on(down, across), 0, 2)
        shifts_s = end_shifts_s(self.compensation.deviation, self.acquisition, points_m)
        most_s = MOST_MENDED * histories.length_s
        series = np.swapaxes(np.clip(shifts_s, -most_s, most_s), 1, 2) @ fields.to_series(NODES[1]).T
        places = (np.arange(rows) + 0.5) / rows * (len(knots) - 1)
        below = places.astype(int)
        beyond = (places % 1)[:, None, None]
        return np.asarray(series[below] * (1 - beyond) + series[below + 1] * beyond)

    def _knots(self, first: float, last: float, span_s: float) -> Floats:
        return np.linspace(first, last, math.ceil(_KNOTS_AN_EXPOSURE * span_s / self.compensation.length_s) + 2)
