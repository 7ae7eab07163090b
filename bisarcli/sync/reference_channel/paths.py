"""Resolving the mean of some pulses into the paths by which they came.

Within its band, a pulse's spectrum over the chirp's is a sum of terms a · exp(−j2πfτ), one for each path. The first
path may also have any parabola, which takes up the receiver's filter and errors of delay and focus. The delays are
common to all the runs of pulses and the amplitudes are not, since a reflection's phase turns as the transmitter moves.
Times are in samples, and frequencies in cycles a sample.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy.fft
from numpy.polynomial.legendre import legvander

from bisarcli.dsp.chirp_fit import ChirpFit
from bisarcli.dsp.peaks import peak_fraction
from bisarcli.runtime.arrays import Complexes, Floats, Integers
from bisarcli.sync.pulse.model import Pulse
from bisarcli.sync.reference_channel import thresholds
from bisarcli.sync.reference_channel.thresholds import PATH_UPSAMPLING

FIRST_PATH_TERMS = 3  # the parabola's
_FAR_AWAY = 100  # cycles a sample: a chirp's end that is moved so far leaves no ripple in the band


@dataclass(frozen=True)
class Paths:
    """The paths beside the one on which some runs of pulses were lined up."""

    delays: Floats  # [path], behind that one
    amounts: Complexes  # [run, term], of the terms that `path_terms` gives

    @property
    def powers(self) -> Floats:
        """Each path's power over that of the first."""
        powers = np.sum(np.abs(self.amounts) ** 2, axis=0)
        return np.asarray(powers[FIRST_PATH_TERMS:] / powers[0])

    @property
    def unevenness(self) -> float:
        """The first path's gain at the higher edge of the band, over its least there and at the centre.

        A path within the resolution tilts or dents the band in this way. A filter's usual droop does not count.
        """
        gains = np.abs(self.amounts[:, :FIRST_PATH_TERMS] @ legvander([-1, 1, 0], FIRST_PATH_TERMS - 1).T)
        return float(np.median(gains[:, :2].max(axis=1) / gains.min(axis=1)))


def path_terms(frequencies: Floats, pulse: Pulse, delays: Floats, degree: int = FIRST_PATH_TERMS - 1) -> Complexes:
    """Return [frequency, term]: Legendre polynomials across the pulse's band, and then a ramp for each delay."""
    across = 2 * pulse.cell * (frequencies - pulse.centre_hz / pulse.sample_rate_hz)
    polynomials = legvander(np.clip(across, -1, 1) / thresholds.INNER_BAND, degree)
    return np.column_stack([polynomials, np.exp(-2j * np.pi * np.outer(frequencies, delays))])


def resolve_paths(spectra: Complexes, pulse: Pulse, reach: float) -> Paths:
    """Return the paths within ``reach`` samples of time 0 in ``spectra`` [run, frequency], the means of some runs."""
    responses = _Response.for_each_chirp(spectra, pulse, reach)
    delays: Floats = np.zeros(0)
    for _ in range(2):  # which chirp fits best shows well only once the paths are known
        response = responses[np.argmin([one.misfit(path_terms(one.frequencies, pulse, delays)) for one in responses])]
        delays = response.delays()
        if not delays.size:
            break
    terms = path_terms(response.frequencies, pulse, delays)
    return Paths(delays, np.linalg.lstsq(terms, response.values.T)[0].T)


@dataclass(frozen=True)
class _Response:
    """The spectra over the chirp's, within the inner part of its band."""

    values: Complexes  # [run, bin], with an energy of one in all
    bins: Integers  # [bin], negative below 0 Hz
    length: int  # of the whole spectra
    pulse: Pulse
    reach: float

    @classmethod
    def for_each_chirp(cls, spectra: Complexes, pulse: Pulse, reach: float) -> list["_Response"]:
        """Divide by four chirps in turn: each end ripples the band, unless the receiver has cut that end off."""
        length = spectra.shape[1]
        rate = pulse.chirp.rate_hz_per_s / pulse.sample_rate_hz**2
        centre = pulse.centre_hz / pulse.sample_rate_hz
        bins = np.arange(-(length // 2), (length + 1) // 2)
        bins = bins[np.abs(bins / length - centre) < thresholds.INNER_BAND / pulse.cell / 2]
        responses = []
        for below, above in product((0, _FAR_AWAY), repeat=2):  # an end that is cut off is as good as far away
            moved = (above - below) / 2
            chirp = ChirpFit(rate, centre + moved, 1 / pulse.cell + above + below, moved / rate, 0.0)
            values = spectra[:, bins] / chirp.spectrum(bins / length)
            responses.append(cls(values / np.linalg.norm(values), bins, length, pulse, reach))
        return responses

    @property
    def frequencies(self) -> Floats:
        return np.asarray(self.bins / self.length)

    def misfit(self, terms: Complexes) -> float:
        """Return the share of the energy that ``terms`` [bin, term] leave."""
        basis, _ = np.linalg.qr(terms)
        return 1 - float(np.sum(np.abs(self.values @ basis.conj()) ** 2))

    def delays(self) -> Floats:
        """Return the delay of every path that is clear, found strongest first."""
        delays = np.zeros(0)
        while len(delays) < thresholds.MOST_PATHS and (delay := self.next_delay(delays)) is not None:
            delays = np.append(delays, delay)
            for _, index in product(range(2), range(len(delays))):  # each was pulled by those not yet found
                delays[index], _, _ = self.best_delay(np.delete(delays, index))
        return delays

    def next_delay(self, known: Floats) -> float | None:
        """Return the delay of one more path, if it is clear, and explains more than a bend in a filter would."""
        delay, gain, usual_gain = self.best_delay(known)
        if gain < max(thresholds.LEAST_PATH_ENERGY, thresholds.CLEAR_PATH * usual_gain):
            return None
        terms = path_terms(self.frequencies, self.pulse, known)
        bends = path_terms(self.frequencies, self.pulse, np.zeros(0), degree=4)[:, FIRST_PATH_TERMS:]
        by_a_bend = self.misfit(terms) - min(self.misfit(np.column_stack([terms, bend])) for bend in bends.T)
        return delay if gain > by_a_bend else None

    def best_delay(self, known: Floats) -> tuple[float, float, float]:
        """Return the delay at which a path explains most of what the ``known`` ones leave, how much, and the median."""
        basis, _ = np.linalg.qr(path_terms(self.frequencies, self.pulse, known))
        left = self.values - self.values @ basis.conj() @ basis.T
        steps = np.arange(-int(PATH_UPSAMPLING * self.reach), int(PATH_UPSAMPLING * self.reach) + 1)
        # Only the part of a path's ramp that is at right angles to the known terms can explain anything more.
        new_part = np.maximum(len(self.bins) - self._power_by_delay(basis.T)[steps], 1e-6 * len(self.bins))
        gains = self._power_by_delay(left)[steps] / new_part
        delays = steps / PATH_UPSAMPLING
        apart = np.abs(delays[:, None] - np.append(known, 0)).min(axis=1) >= thresholds.NEAREST_CELLS * self.pulse.cell
        best = int(np.argmax((gains * apart)[1:-1])) + 1
        fraction = peak_fraction(*gains[best - 1 : best + 2])
        return float(delays[best] + fraction / PATH_UPSAMPLING), float(gains[best]), float(np.median(gains))

    def _power_by_delay(self, rows: Complexes) -> Floats:
        """Return [step] the power with which all the rows [row, bin] together correlate with each delay's ramp."""
        padded = np.zeros((len(rows), PATH_UPSAMPLING * self.length), complex)
        padded[:, self.bins] = rows
        return np.asarray(np.sum(np.abs(scipy.fft.ifft(padded, norm="forward", overwrite_x=True)) ** 2, axis=0))
