"""The azimuth FM rate at which the brightest echoes focus, against the one that the description gives there.

A wrong PRF or speed changes the rate by its square. It changes the range walk too, so that is measured first.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import scipy

from bisarcli.correct.check.apertures import Aperture
from bisarcli.correct.check.compression import compressed_lines
from bisarcli.correct.check.excerpt import Excerpt
from bisarcli.correct.check.finding import Finding, Harm
from bisarcli.correct.doppler.pointing import Pointing
from bisarcli.correct.doppler.prediction import beam_centres
from bisarcli.dsp.decibels import decibels
from bisarcli.dsp.fourier import phasor
from bisarcli.dsp.peaks import peak_fraction
from bisarcli.errors import BisarError
from bisarcli.geometry.delay import solve_pairs, unit
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Complexes, Floats

# ---- The aperture

# Its time-bandwidth product, and the least that will do. With the least, a rate a third out halves the contrast.
_CELLS = 100.0
_FEWEST_CELLS = 12.0
# The sizes of the work: the pulses that find the brightest range, an aperture's most pulses, and the gates focused.
_FEWEST_PULSES = 32
_MOST_PULSES = 1024
_GATES = 16
# The most that the line of sight may turn. Over ±10° a straight track's FM rate changes by under 5 %.
_WIDEST_RAD = 0.35  # needed by test_a_wide_angle_is_no_wrong_rate
# Times the usual interval. With a longer gap between pulses, a Fourier transform does not focus them.
_GAP = 1.5
# The aperture is cut into so many parts, whose power shows the range walk.
_WALK_PARTS = 16
# Newton's steps to a point on the ground, and the miss, in wavelengths, at which it has arrived.
_MOST_STEPS = 20
_ARRIVED = 0.01

# ---- The verdict

# The ratios to the described rate that are tried. They allow for a PRF that is doubled or halved.
_RATIOS = (0.2, 4.5)
# Ground of unknown height, or a slow mover, changes the rate by a few per cent. That much is for `autofocus`.
_TOLERANCE = 0.1
# Times the contrast at the described rate, and at one as far beyond the measured one. Speckle gives up to 1.2, and
# the measured drone flight 1.5.
_DECISIVE = 2.0  # needed by test_speckle_shows_no_fm_rate


@dataclass(frozen=True)
class _Rates:
    """The FM rates of the brightest echoes, in cycles a unit of slow time squared."""

    measured: float
    followed: float  # the described one of the point that the aperture followed
    described: float  # of the ground that the echoes' range and Doppler frequency place them on
    gain: float  # in contrast, with the measured one

    @property
    def differ(self) -> bool:
        low, high = sorted([1.0, self.described / self.followed])
        within = low / (1 + _TOLERANCE) < self.measured / self.followed < high * (1 + _TOLERANCE)
        return self.gain > _DECISIVE and not within

    @property
    def speed(self) -> float:
        """How many times further the platforms move from pulse to pulse than described."""
        return float(np.sqrt(abs(self.measured / self.described)))


def fm_rate_findings(excerpt: Excerpt, surface: Surface) -> Iterator[Finding]:
    """Yield a finding if a short aperture of the brightest echoes focuses at a rate over a tenth from the described."""
    product = excerpt.product
    nothing_moves = all(track.fixed for track in product.acquisition.platforms.tracks.values())
    if nothing_moves or product.data.shape[0] < _FEWEST_PULSES:
        return
    pulse = _brightest_pulse(excerpt)
    rates = _measure(product, pulse, surface)
    if rates and rates.differ:
        unit_name = "Hz/s" if product.acquisition.timing.timed else "cycles/pulse²"
        message = (
            f"The azimuth FM rate is {rates.measured:.4g} {unit_name}, and the description gives "
            f"{rates.described:.4g}. The brightest echoes focus {rates.gain:.2g} times more sharply with their own."
        )
        fix = f"{_fix(product, pulse, surface, rates.speed)}; or check the carrier and the platforms' distance"
        level_db = decibels(rates.gain)
        yield Finding("fm_rate", message, fix, rates.measured, rates.described, unit_name, Harm.BLUR, level_db)


def _fix(product: Product, pulse: int, surface: Surface, speed: float) -> str:
    """Return the change of the description that makes the platforms move ``speed`` times as far between pulses."""
    timing = product.acquisition.timing
    if not timing.timed or timing.listed_times_s is not None:
        return f"make the tracks move {speed:.3g} times as far from pulse to pulse"
    prf_hz = timing.prf_hz / speed
    # The wrong PRF also put the platforms in the wrong places, so measure once more from nearly the right ones.
    with suppress(BisarError):  # a log may not cover the new times
        nearly = replace(product, acquisition=product.acquisition.with_radar(prf_hz=prf_hz))
        if (rates := _measure(nearly, pulse, surface)) and abs(rates.speed - 1) < _TOLERANCE:
            prf_hz /= rates.speed
    return f"set radar.prf_hz: {prf_hz:.5g}, unless the platforms are {speed:.3g} times as fast as described"


def _measure(product: Product, pulse: int, surface: Surface) -> _Rates | None:
    """Return the rates of the brightest echoes about a pulse, or None if they have no aperture or ground."""
    point_m = _brightest_point(product, pulse, surface)
    aperture = None if point_m is None else _aperture(product, pulse, point_m)
    if point_m is None or aperture is None:
        return None
    chip, range_m = _chip(aperture)
    followed = _fm_rate(aperture, point_m)
    cycles = followed * (aperture.times_s - aperture.times_s.mean()) ** 2 / 2
    ratio, gain = _sharpest_ratio(chip, cycles)

    # The echo need not come from the point that was followed. Its Doppler frequency says where it does.
    focused = np.abs(scipy.fft.fft(chip * phasor((1 - ratio) * cycles), 4 * len(cycles)))
    doppler_hz = scipy.fft.fftfreq(focused.shape[1], np.diff(aperture.times_s).mean())[focused.max(axis=0).argmax()]
    source_m = _point_at(aperture, surface, point_m, range_m, doppler_hz)
    return _Rates(ratio * followed, followed, followed if source_m is None else _fm_rate(aperture, source_m), gain)


def _brightest_pulse(excerpt: Excerpt) -> int:
    """Return the pulse in the middle of the exposure's worth of pulses whose compressed peaks are highest."""
    lines = excerpt.recorded
    acquisition, profiles = compressed_lines(excerpt.product, lines - lines.mean(axis=0))
    _, exposure_s = acquisition.illumination.exposure_s(acquisition.illumination.reference_m)
    times_s = acquisition.timing.pulse_times_s[excerpt.numbers]
    nearness = np.maximum(1 - np.abs(times_s - times_s[:, None]) / (exposure_s / 2), 0)
    return int(excerpt.numbers[np.argmax(nearness @ np.abs(profiles).max(axis=1) ** 2)])


def _brightest_point(product: Product, pulse: int, surface: Surface) -> Floats | None:
    """Return the ground [xyz] at the beam's centre and at the brightest range about a pulse, if there is any."""
    acquisition = product.acquisition
    reference_m = acquisition.illumination.reference_m
    glimpse = Aperture.of(product, pulse, _FEWEST_PULSES, reference_m)
    power = np.mean(np.abs(glimpse.changing) ** 2, axis=0) * glimpse.clear_of_the_direct_signal()
    if not power.any():
        return None
    range_m = float(glimpse.ranges_m[power.argmax()])
    pointing = Pointing.described(glimpse.acquisition, surface)
    if not pointing.antennas:
        return _point_at(glimpse, surface, reference_m, range_m, 0.0)
    interval_s = float(np.median(np.diff(glimpse.times_s)))
    centres = beam_centres(pointing, glimpse.times_s.mean(keepdims=True), np.array([[range_m]]), interval_s)
    return centres.points_m[0, 0] if np.isfinite(centres.points_m).all() else None


def _point_at(aperture: Aperture, surface: Surface, start_m: Floats, range_m: float, above_hz: float) -> Floats | None:
    """Return the ground [xyz] with a mean bistatic range, and a Doppler frequency ``above_hz`` that of ``start_m``."""
    stations = aperture.acquisition.platforms.stations[aperture.rows]
    wavelength_m = aperture.acquisition.waveform.wavelength_m
    # Two sums over the pulses: the mean, and the change from the first to the last.
    sums = np.zeros((2, len(aperture.times_s)))
    sums[0] = 1 / sums.shape[1]
    sums[1, [0, -1]] = [-1, 1]
    walk_m = sums[1] @ stations.range_m(start_m) - above_hz * wavelength_m * np.ptp(aperture.times_s)
    point_m = surface.points(start_m[0], start_m[1])
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            misses_m = sums @ stations.range_m(point_m) - [range_m, walk_m]
            if np.abs(misses_m).max() < _ARRIVED * wavelength_m:
                return point_m
            move_m = solve_pairs(sums @ stations.gradient(point_m) @ surface.tangents(point_m).T, misses_m)
            if not np.isfinite(move_m).all():
                break
            point_m = surface.points(*(point_m[:2] - move_m))
    return None


def _aperture(product: Product, pulse: int, point_m: Floats) -> Aperture | None:
    """Return the aperture about a pulse that shows a point's FM rate, or None if there is no room for one."""
    acquisition = product.acquisition
    times_s = acquisition.timing.pulse_times_s
    near = slice(max(0, pulse - _MOST_PULSES // 2), pulse + _MOST_PULSES // 2)
    stations = acquisition.platforms.stations
    turned = np.linalg.norm(unit(stations[near].gradient(point_m)) - unit(stations[pulse].gradient(point_m)), axis=-1)
    _, exposure_s = acquisition.illumination.exposure_s(point_m)
    usable = (turned < _WIDEST_RAD / 2) & (np.abs(times_s[near] - times_s[pulse]) <= exposure_s / 2)
    if usable.sum() < _FEWEST_PULSES:
        return None
    offsets_s = times_s[near][usable] - times_s[pulse]
    rate = 2 * np.polyfit(offsets_s, stations[near][usable].range_m(point_m), 2)[0] / acquisition.waveform.wavelength_m
    share = np.sqrt(_CELLS / max(abs(rate) * np.ptp(offsets_s) ** 2, _CELLS))
    aperture = Aperture.of(product, pulse, max(int(share * usable.sum()), _FEWEST_PULSES), point_m)
    steps_s = np.diff(aperture.times_s)
    if len(steps_s) + 1 < _FEWEST_PULSES or steps_s.max() > _GAP * np.median(steps_s):
        return None
    return aperture if abs(_fm_rate(aperture, point_m)) * steps_s.sum() ** 2 >= _FEWEST_CELLS else None


def _fm_rate(aperture: Aperture, point_m: Floats) -> float:
    """Return the mean rate of a point's Doppler frequency over an aperture, in cycles a unit of slow time squared."""
    ranges_m = aperture.acquisition.platforms.stations[aperture.rows].range_m(point_m)
    curvature = np.polyfit(aperture.times_s - aperture.times_s.mean(), ranges_m, 2)[0]
    return float(-2 * curvature / aperture.acquisition.waveform.wavelength_m)


def _chip(aperture: Aperture) -> tuple[Complexes, float]:
    """Return the brightest gates [gate, pulse] near the followed point, less their own walk; and the best's range."""
    timing = aperture.acquisition.timing
    pulses = len(aperture.lines)
    # A wrong PRF changes the walk by up to as much again, and an echo's Doppler may be half a PRF from the point's.
    most_m = float(np.ptp(aperture.history_m)) + pulses * aperture.acquisition.waveform.wavelength_m / 2
    most = int(min(most_m * timing.samples_per_m, 2 * _WALK_PARTS))
    middle = int(np.abs(aperture.ranges_m - aperture.history_m.mean()).argmin())
    gates = np.arange(middle - most - _GATES, middle + most + _GATES + 1)
    if not aperture.acquisition.waveform.periodic:
        gates = gates[(gates >= 0) & (gates < timing.samples)]
    spectra = scipy.fft.fft(aperture.changing.take(gates, axis=1, mode="wrap"))
    cycles_per_gate = np.linspace(-0.5, 0.5, pulses)[:, None] * scipy.fft.fftfreq(len(gates))

    def power(walk: int, every: int) -> Floats:
        lines = scipy.fft.ifft(spectra[::every] * phasor(walk * cycles_per_gate[::every]))
        return np.asarray(np.sum(np.abs(lines) ** 2, axis=0))

    every = max(1, pulses // (4 * _WALK_PARTS))
    walk = max(range(-most, most + 1), key=lambda walk: float(np.sum(power(walk, every) ** 2)))
    brightest = np.argsort(-power(walk, 1))[:_GATES]
    chip = scipy.fft.ifft(spectra * phasor(walk * cycles_per_gate))[:, brightest].T
    return chip, float(aperture.ranges_m.take(gates[brightest[0]], mode="wrap"))


def _sharpest_ratio(chip: Complexes, described_cycles: Floats) -> tuple[float, float]:
    """Return the multiple of the described quadratic phase [pulse] that focuses a chip best, and its gain in contrast.

    A beam's edges make speckle ever smoother one way, so only a peak counts: the gain is over both of its sides.
    """
    chip = (chip / max(np.abs(chip).max(), np.finfo(float).tiny)).astype(np.complex64)
    length = scipy.fft.next_fast_len(2 * chip.shape[1])

    def contrast(ratio: float) -> float:
        return float(np.sum(np.abs(scipy.fft.fft(chip * phasor((1 - ratio) * described_cycles), length)) ** 4))

    step = 1 / (8 * np.abs(described_cycles).max())  # π/4 at the aperture's ends
    ratios = np.arange(_RATIOS[0] - step, _RATIOS[1] + step, step)
    contrasts = np.array([contrast(ratio) for ratio in ratios])
    best = int(contrasts.argmax())
    if best in (0, len(ratios) - 1):
        return 1.0, 1.0
    ratio = float(ratios[best] + step * peak_fraction(*contrasts[best - 1 : best + 2]))
    return ratio, contrast(ratio) / max(contrast(1.0), contrast(2 * ratio - 1))
