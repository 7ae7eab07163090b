"""The measured centroid, and whether it shows the description to be wrong."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.correct.doppler.bandwidth import half_power_bandwidth
from bisarcli.correct.doppler.baseband.centring import hz_per_step
from bisarcli.correct.doppler.baseband.fit import Baseband
from bisarcli.correct.doppler.heights import Heights
from bisarcli.correct.doppler.measured import Measured
from bisarcli.correct.doppler.multiple.resolve import CoarseMeasures
from bisarcli.correct.doppler.pointing import Pointing

# In standard deviations. Chance changes a right description once in 16,000 recordings.
_SIGNIFICANT = 4.0
# Of the Doppler bandwidth. An error of this much loses that share of a target's exposure, or 0.2 dB.
_HARMLESS = 0.02
# The heights at which the centroid is predicted. It is nearly linear in them, but the furthest may meet no ground.
_TRIAL_HEIGHTS = 5


@dataclass(frozen=True)
class Centroid:
    """What the echoes show of the Doppler centroid. Frequencies are means over the recording, weighted by power."""

    described: Pointing
    described_hz: float
    fit: Baseband  # against the pointing that explains the echoes
    coarse: CoarseMeasures
    heights: Heights

    @property
    def centroid(self) -> Measured:
        """The absolute centroid in hertz. Its uncertainty leaves out the multiple's, for which see ``resolved``."""
        return Measured(self.fit.predicted_hz + self.fit.error_hz, self.fit.uncertainty_hz)

    @property
    def bandwidth(self) -> Measured:
        """The Doppler bandwidth in hertz, between the half-power points."""
        return half_power_bandwidth(self.fit.spectrum, self.fit.prf_hz)

    @property
    def unit(self) -> str:
        """The name of the frequencies' unit. Pulses that have no times count as one second apart."""
        return "Hz" if self.described.acquisition.timing.timed else "cycles a pulse"

    @property
    def resolved(self) -> bool:
        """Whether the multiple of the PRF is certain: confirmed, or the only one that the platforms' speed allows."""
        only_possible = self.fit.prf_hz - abs(self.centroid.value) > self.described.highest_hz
        return only_possible or self.coarse.confirms

    @property
    def credible(self) -> bool:
        """Whether the centroid is resolved, or at least neither contradicted nor from an aliased spectrum."""
        return self.resolved or not (self.coarse.refutes or self.fit.aliased)

    @property
    def tolerance_hz(self) -> float:
        """How far the described centroid may lie from the measured one, and be kept."""
        return max(_SIGNIFICANT * self.centroid.uncertainty, _HARMLESS * self.fit.predicted_bandwidth_hz)

    @property
    def disagrees(self) -> bool:
        """Whether the described beam, on the ground as it is taken to be, is out beyond doubt and enough to matter."""
        return self.credible and abs(self.centroid.value - self.described_hz) > self.tolerance_hz

    @cached_property
    def _by_height(self) -> tuple[list[float], list[float]]:
        """The described beam's centroids on each possible ground, in rising order, and those grounds' heights."""
        spectra = self.fit.spectra
        on_surface_hz = spectra.centres(self.described).doppler_hz
        trials = [(self.described_hz, self.described.surface.height_m)]
        for rise_m in set(np.linspace(*self.heights.rises_m, _TRIAL_HEIGHTS).tolist()) - {0.0}:
            raised = self.described.raised(rise_m)
            changes_hz = spectra.centres(raised).doppler_hz - on_surface_hz
            if np.isfinite(changes_hz).any():
                trials.append((self.described_hz + self.fit.mean(changes_hz), raised.surface.height_m))
        trials.sort()
        return [centroid_hz for centroid_hz, _ in trials], [height_m for _, height_m in trials]

    @property
    def height_matters(self) -> bool:
        """Whether the possible heights of the ground change the described centroid by enough to matter."""
        centroids_hz, _ = self._by_height
        return centroids_hz[-1] - centroids_hz[0] > 2 * self.tolerance_hz

    @property
    def explaining_height_m(self) -> float | None:
        """A possible height of the ground that explains a disagreement with the described beam, or else None."""
        if not (self.described.antennas and self.disagrees):
            return None
        centroids_hz, heights_m = self._by_height
        if centroids_hz[0] - self.tolerance_hz < self.centroid.value < centroids_hz[-1] + self.tolerance_hz:
            return float(np.interp(self.centroid.value, centroids_hz, heights_m))
        return None

    @property
    def differs(self) -> bool:
        """Whether the described beam is wrong, whatever the ground's height may be."""
        return self.disagrees and self.explaining_height_m is None

    @property
    def squint_uncertainty_deg(self) -> float:
        """One standard deviation of the leading antenna's squint."""
        cosine = np.sqrt(1 - self.fit.pointing.antennas[0].sine ** 2)
        return float(np.degrees(self.centroid.uncertainty / abs(hz_per_step(self.fit)) / cosine))
