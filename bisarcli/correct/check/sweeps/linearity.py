"""Sweeps that are not linear. Each echo is then blurred in proportion to its delay.

Two estimates are made from a few neighbouring sweeps. One counts only if it sharpens other sweeps, from all over the
recording, once it is taken out as `rangecomp` would.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from bisarcli.correct.check.excerpt import Excerpt
from bisarcli.correct.check.finding import Finding, Harm
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.decibels import decibels
from bisarcli.dsp.statistics import spread_over
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.sweep import Sweep
from bisarcli.prepare.bent_sweeps import BentSweeps, Interpolant
from bisarcli.product.screening import usable_rows
from bisarcli.runtime.arrays import Complexes, Floats, Mask

# The sizes of the work: the neighbouring sweeps, those that test an estimate, and the instants of a deviation, which
# follow four cycles of ripple.
_NEIGHBOURS = 8
_TESTED = 16
_INSTANTS = np.linspace(-1, 1, 17)
_FEWEST_SAMPLES = 64
# In range cells. Nearer echoes are hardly blurred, and the radar's own leakage is among them.
_NEAREST_CELLS = 8.0

# ---- From one echo's phase

# The half-widths, in range cells, of the windows that are tried around the brightest echo.
_WINDOWS = (4, 8, 16, 32, 64)
# The squared mean of an echo's envelope over its mean square. A blurred point has 1, two equal points 0.81, and speckle
# 0.79. Two points that pass it gain under 1.15 in contrast.
_FLAT = 0.97  # needed by test_neighbouring_points_are_no_blur
# The gain in contrast that counts for such a flat echo. It stands for a loss of about 1 dB.
_LEAST_GAIN = 1.3
# Continues the deviation as a parabola where no sample is. Elsewhere the samples outweigh it.
_STIFFNESS = 1e-2

# ---- From the contrast of all the echoes

# A bow and an S, which are 0 at the sweep's ends and at most 1.
_SHAPES = np.array([1 - _INSTANTS**2, 1.5 * np.sqrt(3) * _INSTANTS * (1 - _INSTANTS**2)])
# Each is tried in steps of a quarter of a cycle at the brightest echo, so many each way, and up to this share of the
# band, beyond which the sweep could turn back.
_STEPS = 32
_MOST_SHARE = 0.04
# The gain in contrast that counts. Of 200 groups of close points that stand still, one gained 2.06 by chance.
_LEAST_BLIND_GAIN = 2.5


@dataclass(frozen=True)
class _Beats:
    """Some sweeps, and their contrast once a deviation is taken out."""

    bent: BentSweeps
    interpolant: Interpolant
    far: Mask  # [bin] of the spectrum of twice the sweep's length: those beyond the nearest cells

    def contrasts(self, deviation_hz: Floats) -> Floats:
        power = np.abs(scipy.fft.fft(self.bent.straightened(self.interpolant, deviation_hz), len(self.far))) ** 2
        power = power[:, self.far].astype(float)
        return np.asarray(np.sum(power**2, axis=1) / np.sum(power, axis=1) ** 2)


def linearity_findings(excerpt: Excerpt) -> Iterator[Finding]:
    """Yield a finding if an excerpt's dechirped sweeps, which all go one way, are sharper with another deviation."""
    product = excerpt.product
    acquisition = product.acquisition
    if product.kind != "dechirped" or product.data.shape[1] < _FEWEST_SAMPLES or Sweep.of(acquisition).stretch:
        return
    bent = BentSweeps.of(acquisition)
    cells = _delays_in_cells(bent)
    far = cells > _NEAREST_CELLS
    lines = excerpt.recorded
    energies = np.sum(np.abs(scipy.fft.fft(lines, len(far))[:, far]) ** 2, axis=1, dtype=float)
    if not energies.any():
        return
    pulse = int(excerpt.numbers[energies.argmax()])
    neighbours = usable_rows(product.data, product.pulse_ok, slice(max(0, pulse - _NEIGHBOURS + 1), pulse + 1))
    neighbours = neighbours[neighbours.any(axis=1)]
    profile = np.sum(np.abs(scipy.fft.fft(neighbours, len(far))) ** 2, axis=0)
    brightest = float(cells[np.argmax(profile * far)])

    lit = lines[energies > energies.max() / 4]
    tested = _Beats(bent, bent.interpolant(lit[np.unique(spread_over(len(lit), _TESTED))]), far)
    before = tested.contrasts(np.array(acquisition.description.radar.sweep_deviation_hz or 0 * _INSTANTS))

    def gain(deviation_hz: Floats) -> float:
        return float(np.median(tested.contrasts(deviation_hz) / before))

    flat = list(_from_one_echo(bent, neighbours, cells, brightest))
    blind = _from_contrast(_Beats(bent, bent.interpolant(neighbours[-2:]), far), brightest)
    if not (any(gain(one) > _LEAST_GAIN for one in flat) or gain(blind) > _LEAST_BLIND_GAIN):
        return
    # The windows cut off some of a wide blur, and so mislead a little. They cut off nothing of what is left of it.
    rough_hz = max([*flat, blind], key=gain)
    nearly = bent.straightened(bent.interpolant(neighbours), rough_hz)
    rests_hz = _from_one_echo(bent, nearly, cells, brightest)
    deviation_hz = max([rough_hz, *(rough_hz + rest_hz for rest_hz in rests_hz)], key=gain)
    if np.ptp(deviation_hz) * brightest / _sampled_band_hz(acquisition) > 2 * _most_motion_cycles(acquisition):
        yield _finding(acquisition, deviation_hz, gain(deviation_hz))


def _sampled_band_hz(acquisition: Acquisition) -> float:
    return abs(acquisition.waveform.chirp.rate_hz_per_s) * Sweep.of(acquisition).duration_s


def _delays_in_cells(bent: BentSweeps) -> Floats:
    """Return the delay [bin], in range cells, of each beat in the spectrum of twice a sweep's length."""
    acquisition = bent.acquisition
    count = acquisition.timing.samples
    cells = -np.sign(acquisition.waveform.chirp.rate_hz_per_s) * np.arange(2 * count) / 2
    first = bent.centre_s * _sampled_band_hz(acquisition) - count / 2
    return np.asarray((cells - first) % count + first)


def _from_one_echo(bent: BentSweeps, sweeps: Complexes, cells: Floats, brightest: float) -> Iterator[Floats]:
    """Yield the deviation [instant] in hertz from the brightest echo's phase, for each window that holds it alone.

    ``sweeps`` is [sweep, sample], ``cells`` is ``_delays_in_cells``, and ``brightest`` is the echo's own.
    """
    spectra = scipy.fft.fft(sweeps, len(cells))
    chirp = bent.acquisition.waveform.chirp
    band_hz = _sampled_band_hz(bent.acquisition)
    for width in _WINDOWS:
        if width > brightest:
            return
        window = np.abs(cells - brightest) <= width
        spectrum = np.zeros(len(cells), complex)
        spectrum[window] = np.linalg.svd(spectra[:, window], full_matrices=False)[2][0]  # what the sweeps share
        echo = scipy.fft.ifft(np.roll(spectrum, -np.abs(cells - brightest).argmin()))[: len(bent.times_s)]
        if np.abs(echo).mean() ** 2 < _FLAT * np.mean(np.abs(echo) ** 2):
            continue
        delay_s = np.sum(np.abs(spectrum) ** 2 * cells) / band_hz
        edge = len(echo) // (4 * width) + 1  # the window smooths over twice so many samples, and blunts the ends
        instants = (bent.times_s[edge:-edge] - delay_s / 2) / (chirp.duration_s / 2)
        deviation_hz = _at_the_instants(instants, -np.unwrap(np.angle(echo[edge:-edge])) / (2 * np.pi * delay_s))
        if np.abs(np.diff(deviation_hz)).max() < chirp.bandwidth_hz / len(_INSTANTS) / 2:  # or it could turn back
            yield deviation_hz


def _at_the_instants(instants: Floats, values: Floats) -> Floats:
    """Return the spline's values at ``_INSTANTS`` that fit some values best, less the line between its two ends."""
    identity = np.eye(len(_INSTANTS))
    basis = scipy.interpolate.CubicSpline(_INSTANTS, identity)(instants.clip(-1, 1))
    stiff = _STIFFNESS * np.diff(identity, 3, axis=0)
    fitted = np.linalg.lstsq(np.vstack([basis, stiff]), np.pad(values, (0, len(stiff))), rcond=None)[0]
    return np.asarray(fitted - np.linspace(fitted[0], fitted[-1], len(fitted)))


def _from_contrast(beats: _Beats, brightest: float) -> Floats:
    """Return the cubic deviation [instant], in hertz, with which some sweeps are sharpest."""
    acquisition = beats.bent.acquisition
    step_hz = _sampled_band_hz(acquisition) / brightest / 4
    most = min(_STEPS, int(_MOST_SHARE * acquisition.waveform.bandwidth_hz / step_hz))
    coarse = np.arange(-most, most + 1.0)
    fine = np.linspace(-1, 1, 9)

    def contrast(steps: Floats) -> float:
        return float(beats.contrasts(step_hz * steps @ _SHAPES).sum())

    best = max((steps * shape for shape in np.eye(len(_SHAPES)) for steps in coarse), key=contrast)
    if best.any():  # or else the sweep is straight
        for trials in (coarse, coarse / 2, fine):
            for shape in np.eye(len(_SHAPES)):
                best = max((best + trials[:, None] * shape).clip(-most, most), key=contrast)
    return np.asarray(step_hz * best @ _SHAPES)


def _most_motion_cycles(acquisition: Acquisition) -> float:
    """Return the most that motion within a sweep can bow an echo's phase, in cycles. It is no fault of the sweep."""
    if not acquisition.timing.timed:
        return 0.0
    chirp = acquisition.waveform.chirp
    times_s = acquisition.timing.pulse_times_s
    tracks = acquisition.platforms.tracks.values()
    speed_mps = sum(float(np.linalg.norm(track.velocity(times_s), axis=-1).max()) for track in tracks)
    return chirp.bandwidth_hz * chirp.duration_s / 4 * speed_mps / SPEED_OF_LIGHT_MPS


def _finding(acquisition: Acquisition, deviation_hz: Floats, gain: float) -> Finding:
    most_hz = float(np.abs(deviation_hz).max())
    described_hz = float(np.abs(acquisition.description.radar.sweep_deviation_hz or 0).max())
    message = (
        f"The sweep is not linear: its frequency is up to {most_hz / 1e6:.3g} MHz from a straight line, and the "
        f"description gives {described_hz / 1e6:.3g} MHz. The echoes compress {gain:.2g} times more sharply with "
        "their own."
    )
    values = ", ".join(f"{value:.0f}" for value in deviation_hz.round(3 - int(np.log10(most_hz))) + 0.0)
    fix = f"set radar.sweep_deviation_hz: [{values}]"
    return Finding("nonlinear_sweep", message, fix, most_hz, described_hz, "Hz", Harm.BLUR, decibels(gain))
