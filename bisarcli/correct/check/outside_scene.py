"""Echoes that lie outside the described scene, which itself holds nothing but noise and their sidelobes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from bisarcli.correct.check.apertures import Aperture
from bisarcli.correct.check.finding import Finding, Harm, has_been_through
from bisarcli.correct.doppler.heights import Heights
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.statistics import noise_floor, spread_over
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Complexes, Floats, Mask

# The sizes of the work: the scene's points each way, an aperture's pulses, which lift a point by 19 dB, and the most
# apertures.
_POINTS = 9
_PULSES = 128
_MOST_APERTURES = 16
# The noise is that of the emptiest of so many parts of the Doppler spectrum. Each needs a few bins.
_DOPPLER_PARTS = 8
_FEWEST_PULSES = 4 * _DOPPLER_PARTS
# In range cells, around the scene. An echo so near is in the image, or is `calibrate`'s to place.
_MARGIN_CELLS = 8.0
# Times the sum of the sinc envelopes of what lies outside. A chirp's far sidelobes pass theirs by up to π² times.
_SIDELOBES = 10.0
# Times the noise and those sidelobes. The scene holds an echo if one cell passes it, which noise does in one of 10⁸.
_ECHO = 18.4
# Times the noise, for an echo outside the scene. Noise never reaches it.
_CLEAR = 100.0
# Of the brightest echo's power. Its sidelobes are fainter beyond the margin and a scene as wide: 1/(16π)² is 4 × 10⁻⁴.
_FAINTEST = 1e-3


@dataclass(frozen=True)
class _Stray:
    """The brightest echo of an aperture whose scene is empty."""

    level: float  # against the noise
    range_m: float
    scene_m: tuple[float, float]  # the scene's least and greatest bistatic range
    possible_m: tuple[float, float]  # the same at any height that the ground may have
    margin_m: float

    def lies_in(self, span_m: tuple[float, float], shift_m: float = 0.0) -> bool:
        return span_m[0] - self.margin_m <= self.range_m + shift_m <= span_m[1] + self.margin_m


def outside_scene_findings(product: Product, heights: Heights) -> Iterator[Finding]:
    """Yield a finding if the described ``scene`` and ``targets`` show no echo while they are lit, and other ranges do.

    Raise ``BisarError`` if raised or sunken ground may be why. A cropped product's scene is a choice, and may be empty.
    """
    acquisition = product.acquisition
    points_m = _scene_points_m(acquisition, heights)
    if not len(points_m) or product.data.shape[0] < _FEWEST_PULSES or has_been_through(product, "crop"):
        return
    first, stop = acquisition.illumination.lit_pulses(points_m)
    numbers = np.arange(product.data.shape[0])
    lit = np.flatnonzero(product.pulse_ok & (numbers >= first.min()) & (numbers < stop.max()))
    middles = lit[spread_over(len(lit), min(-(-len(lit) // _PULSES), _MOST_APERTURES))]
    strays = []
    for middle in middles.tolist():
        seen = (first < middle + _PULSES // 2) & (stop > middle - _PULSES // 2)
        if not seen.any():
            continue
        aperture = Aperture.of(product, middle, _PULSES, points_m[seen].mean(axis=0))
        stray = _stray_echo(aperture, points_m[seen], heights)
        if stray is None:
            return
        strays.append(stray)
    if strays and max(stray.level for stray in strays) > _CLEAR:
        yield _finding(acquisition, max(strays, key=lambda stray: stray.level))


def _scene_points_m(acquisition: Acquisition, heights: Heights) -> Floats:
    """Return points [point, xyz] over the described scene, and the listed targets. There may be none."""
    scene = acquisition.description.scene
    lattice_m = heights.surface.over(scene, _POINTS).reshape(-1, 3) if scene else np.zeros((0, 3))
    return np.concatenate([lattice_m, acquisition.target_positions_m])


def _stray_echo(aperture: Aperture, points_m: Floats, heights: Heights) -> _Stray | None:
    """Return an aperture's brightest echo beyond the ranges of points [point, xyz], or None if they are not amiss."""
    scene_m = _span_m(aperture, points_m)
    margin_m = _MARGIN_CELLS * aperture.cell_m
    ranges_m = aperture.ranges_m
    inside = (ranges_m >= scene_m[0] - margin_m) & (ranges_m <= scene_m[1] + margin_m)
    power = _range_doppler_power(aperture.lines)
    if inside.all() or not power.any():
        return None
    # Compression leaves at least half of the noise in any gate.
    noise = 2 * _noise(power)
    if inside.any() and _holds_an_echo(aperture, power, inside, min(noise, _noise(power[:, inside]))):
        return None
    peaks = _range_doppler_power(aperture.changing).max(axis=0) * (aperture.clear_of_the_direct_signal() & ~inside)
    clear_m = ranges_m[peaks > max(_CLEAR * noise, _FAINTEST * peaks.max())]
    if (clear_m < scene_m[0]).any() and (clear_m > scene_m[1]).any():  # then the scene is a dark place among them
        return None
    raised_m = np.concatenate([points_m + np.array([0, 0, rise_m]) for rise_m in (0, *heights.rises_m)])
    return _Stray(peaks.max() / noise, ranges_m[peaks.argmax()], scene_m, _span_m(aperture, raised_m), margin_m)


def _span_m(aperture: Aperture, points_m: Floats) -> tuple[float, float]:
    """Return the least and the greatest of an aperture's ``ranges_m`` that the echoes of some points pass through."""
    stations = aperture.acquisition.platforms.stations[aperture.rows]
    ranges_m = stations.range_m(points_m[:, None]) - (aperture.history_m - aperture.history_m.mean())
    return float(ranges_m.min()), float(ranges_m.max())


def _range_doppler_power(lines: Complexes) -> Floats:
    """Return the power [Doppler, gate] of an aperture's lines, under a Hann window, which keeps empty parts empty."""
    return np.asarray(np.abs(scipy.fft.fft(lines * np.hanning(len(lines))[:, None], axis=0)) ** 2)


def _noise(power: Floats) -> float:
    """Return the noise in a map [Doppler, gate]. It is never zero."""
    floor = min(noise_floor(part) for part in np.array_split(power, min(_DOPPLER_PARTS, len(power))))
    return float(max(floor, np.finfo(np.float32).eps ** 2 * power.max(), np.finfo(float).tiny))


def _holds_an_echo(aperture: Aperture, power: Floats, inside: Mask, noise: float) -> bool:
    """Return whether the gates ``inside`` of a map [Doppler, gate] hold more than noise and the others' sidelobes."""
    gates_per_cell = aperture.cell_m * aperture.acquisition.timing.samples_per_m
    cells = np.arange(1 - len(inside), len(inside)) / gates_per_cell
    envelope = 1 / np.maximum(np.pi * np.abs(cells), 1) ** 2
    sidelobes = scipy.signal.fftconvolve(power * ~inside, envelope[None], mode="same", axes=1)
    excess = power[:, inside] / (noise + _SIDELOBES * np.abs(sidelobes[:, inside]))
    return bool(excess.max() > _ECHO)


def _finding(acquisition: Acquisition, stray: _Stray) -> Finding:
    centre_m = sum(stray.scene_m) / 2
    recording = acquisition.recording
    from_centre = recording.window_from == "pulse_centre"
    duration_s = acquisition.description.radar.pulse_duration_s or 0.0
    half_pulse_m = SPEED_OF_LIGHT_MPS * duration_s / 2
    windowed = recording.kind != "dechirped" and not acquisition.waveform.periodic
    if windowed and stray.lies_in(stray.scene_m, -half_pulse_m if from_centre else half_pulse_m):
        fix = f"set recording.window_from: {'pulse_start' if from_centre else 'pulse_centre'}"
    elif stray.lies_in(stray.possible_m):
        raise BisarError("it holds no echo at the origin's height, and other ground would hold some. Give --height.")
    else:
        late_s = (stray.range_m - centre_m) / SPEED_OF_LIGHT_MPS
        fix = f"add {-late_s:.3g} s to recording.window_start_s" if windowed else "check radar.chirp and its band"
        fix += ", or correct the tracks or the scene"
        if acquisition.description.receiver is None:
            fix = f"describe the receiver, if it is not at the transmitter; or else {fix}"
    message = (
        f"The echoes lie outside the scene: the brightest is at a bistatic range of {stray.range_m:.6g} m. The scene "
        f"is at {stray.scene_m[0]:.6g} to {stray.scene_m[1]:.6g} m, and shows none."
    )
    return Finding("outside_scene", message, fix, stray.range_m, centre_m, "m", Harm.NO_IMAGE)
