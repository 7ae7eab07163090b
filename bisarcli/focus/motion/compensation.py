"""The compensated echoes' pulses, gates and filter, sized to the budget, and the error that they will have."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.windows import Window
from bisarcli.focus.motion.beam_edges import BeamEdges
from bisarcli.focus.motion.deviation import Deviation
from bisarcli.focus.motion.exposures import MOST_CORRECTED, end_errors, end_shifts_s, shifted_ends_energy
from bisarcli.focus.motion.prediction import Prediction
from bisarcli.focus.regions.axes import doppler_margin_hz
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.grid import Axis
from bisarcli.geometry.reference_tracks import ReferenceTracks
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.runtime.arrays import Floats

# The table and the exposures' ends may each take this share of the budget's amplitude. Together that is an eighth of
# its energy, which adds 0.5 dB to a focuser that has spent the whole.
BUDGET_SHARE = 0.25
_SPREADING_SHARE = 0.1  # and the move between pulses may take this, which is a hundredth of the energy

# The shares of the new sample rates that the signal may fill. The rest is the filters' transition band.
_DOPPLER_BAND = 0.55  # of the PRF; eight taps then interpolate to the default budgets
_DOPPLER_BAND_WITH_TAILS = 0.8  # of the PRF, with the spectra of the exposures' sharp ends
_RANGE_BAND = 0.86  # of the range sample rate, unless the true echoes already fill more

_FEWEST_TAPS = 8
_MOST_DELAY = 24  # pulses by which the filter may move an echo; each costs two more taps at every sample


@dataclass(frozen=True)
class Compensation:
    """Everything about the compensated echoes that the geometry settles."""

    prediction: Prediction  # of the table that is used
    fitted_tracks: ReferenceTracks  # with about the true PRF, which ``tracks`` replaces
    true_gates: Axis
    length_s: float  # of the reference's exposure
    window: Window
    budget: float

    @property
    def deviation(self) -> Deviation:
        """The table of what is removed from each true pulse."""
        return self.prediction.deviation

    # Slow time

    @cached_property
    def interval_s(self) -> float:
        """The interval between the compensated pulses. It is the true one, unless the Doppler band asks for another."""
        true = self.deviation.true
        band_hz = 2 * self.deviation.half_band_mps / true.waveform.wavelength_m
        interval_s = self.fitted_tracks.pulses.step
        if true.illumination.sweeps:  # a PRF that the beam does not fill is lowered, which saves work
            with_tails_hz = band_hz + 2 * doppler_margin_hz(band_hz, self.length_s)
            interval_s = max(interval_s, _DOPPLER_BAND_WITH_TAILS / with_tails_hz)
        return min(interval_s, _DOPPLER_BAND / band_hz)

    @cached_property
    def _delays(self) -> Floats:
        """The most pulses [point] by which the filter moves each test point's echo."""
        return np.asarray(np.abs(self.prediction.effect.delays_s).max(axis=1) / self.interval_s)

    @cached_property
    def taps(self) -> int:
        """The length of the filter along slow time: an interpolator's, with room on each side for the group delay."""
        interpolator = Interpolator.within(_SPREADING_SHARE * self.budget, _DOPPLER_BAND)
        delay = min(self.deviation.swath.largest(self._delays), _MOST_DELAY)
        return max(_FEWEST_TAPS, interpolator.taps) + 2 * round(delay + 0.25)

    @cached_property
    def tracks(self) -> ReferenceTracks:
        """The reference tracks with the compensated pulses, which span every true pulse and the filter's reach."""
        times_s = self.deviation.times_s
        reach_s = (self.taps // 2 + 1) * self.interval_s
        count = math.ceil((np.ptp(times_s) + 2 * reach_s) / self.interval_s) + 1
        return replace(self.fitted_tracks, pulses=Axis(float(times_s.min()) - reach_s, self.interval_s, count))

    # Range

    @cached_property
    def bandwidth_hz(self) -> float:
        """The band about the carrier that the compensated echoes fill.

        It is wider than the true one, since a track that is raised or lowered sees other wavenumbers of the ground.
        """
        waveform = self.deviation.true.waveform
        slopes = np.abs(self.prediction.effect.range_slopes).max(axis=1)
        shift_hz = self.deviation.swath.largest(slopes) * waveform.carrier_hz
        return waveform.bandwidth_hz + 2 * (shift_hz + abs(waveform.band_centre_hz - waveform.carrier_hz))

    @cached_property
    def gates(self) -> Axis:
        """The ranges of the compensated samples. They span the true gates, more finely if the wider band needs it."""
        true = self.true_gates
        cell_m = SPEED_OF_LIGHT_MPS / self.deviation.true.waveform.bandwidth_hz
        band = max(_RANGE_BAND, true.step / cell_m)
        step_m = min(true.step, band * SPEED_OF_LIGHT_MPS / self.bandwidth_hz)
        return Axis(true.first, step_m, int((true.count - 1) * true.step / step_m + 1e-6) + 1)

    # The result

    @cached_property
    def reference(self) -> Acquisition:
        """The acquisition that would have given the compensated echoes."""
        flown = self.tracks.flown(self.deviation.true)
        illumination = flown.description.illumination
        if illumination and flown.illumination.beam and not illumination.steered:
            flown = Acquisition(flown.description.changed(illumination=illumination.changed(duration_s=self.length_s)))
        flown = flown.with_radar(bandwidth_hz=self.bandwidth_hz, sample_rate_hz=SPEED_OF_LIGHT_MPS / self.gates.step)
        return flown.with_recording(
            window_start_s=self.gates.first / SPEED_OF_LIGHT_MPS,
            window_from="pulse_centre",
            samples=self.gates.count,
            phase_reference=None,
            frequency_step_hz=None,
        )

    @property
    def largest_range_m(self) -> float:
        """The largest delay that is taken out at the scene's middle gate, besides the move in slow time."""
        middle = self.deviation.swath.middle_node(self.deviation.nodes)
        return float(np.abs(self.deviation.at_centre_m[:, middle]).max())

    @property
    def largest_time_s(self) -> float:
        """The furthest that any pulse is moved in slow time."""
        return float(np.abs(self.deviation.times_s - self.deviation.true.timing.pulse_times_s).max())

    # The exposures

    @cached_property
    def beam_edges(self) -> BeamEdges:
        """The edges of the true beams on the image. Only antenna mode has them."""
        coordinates = replace(self.deviation.swath.coordinates, acquisition=self.reference)
        return BeamEdges.found(self.deviation, coordinates, self.length_s)

    @cached_property
    def _end_shifts_s(self) -> Floats:
        return end_shifts_s(self.deviation, self.reference, self.deviation.swath.points_m)

    @property
    def swing(self) -> float:
        """The share of an exposure by which the true ones reach beyond the reference's, and so widen the spectrum."""
        illumination = self.reference.illumination
        if illumination.footprint:
            return self.beam_edges.widest_swing
        if illumination.sweeps:
            return min(self.deviation.swath.largest(np.abs(self._end_shifts_s)) / self.length_s, MOST_CORRECTED)
        return 0.0

    # Its error

    def _rms_end_error(self, corrected: bool) -> float:
        if not self.reference.illumination.sweeps:
            return 0.0
        points_m = self.deviation.swath.points_m
        if self.reference.illumination.footprint:
            energy = self.beam_edges.energy(points_m, self.interval_s)
        else:
            energy = shifted_ends_energy(self.reference, points_m, self._end_shifts_s, corrected)
        errors = end_errors(self._end_shifts_s / self.length_s, energy, self.window)
        return float(np.sqrt(np.mean(errors**2)))

    @cached_property
    def corrects_ends(self) -> bool:
        """Whether the ends of the exposures are corrected. An antenna's are, wherever a region finds it worthwhile."""
        if self.reference.illumination.footprint:
            return True
        return self._rms_end_error(corrected=False) > BUDGET_SHARE * self.budget

    @cached_property
    def end_error(self) -> float:
        """The share of the image's amplitude that the exposures leave wrong, as an rms over the test points."""
        return self._rms_end_error(self.corrects_ends)

    @cached_property
    def error(self) -> float:
        """The share of the image's amplitude that compensation leaves wrong, at the worst place in the scene."""
        beyond_the_filter = self._delays > _MOST_DELAY + 1
        errors = np.where(beyond_the_filter, 1, self.prediction.errors)
        return math.hypot(self.deviation.swath.worst(errors), self.end_error)
