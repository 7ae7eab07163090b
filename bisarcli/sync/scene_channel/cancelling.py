"""Modelling the direct signal's leakage into the scene channel, so that it can be taken out.

Subtracting the reference channel itself would bring in its noise, amplified as much as the leak is stronger. So the
leak's shape is the mean of many pulses, and each pulse has only a gain and a few small distortions of its own. An
echo is touched only if it lies within a cell or two of the leak's delay, or is weak and has the very Doppler of the
direct signal.
"""

import math

import numpy as np
import scipy.fft

from bisarcli.dsp.fourier import pad_spectrum, phasor
from bisarcli.dsp.peaks import peak_fraction
from bisarcli.dsp.statistics import noise_floor
from bisarcli.runtime.arrays import Complexes, Floats, Mask
from bisarcli.runtime.blocks import map_blocks
from bisarcli.sync.clock.model import Clock
from bisarcli.sync.measuring.arrivals import pulse_blocks
from bisarcli.sync.measuring.averaging import aligned_length, aligned_spectra, mean_spectrum
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.measuring.neighbours import usual_interval, without_neighbours
from bisarcli.sync.measuring.references import direct_signal
from bisarcli.sync.pulse.model import Pulse
from bisarcli.sync.samples.leak import Leak
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.scene_channel import thresholds
from bisarcli.sync.scene_channel.thresholds import PROFILE_UPSAMPLING
from bisarcli.sync.thresholds import MOST_PEAKS
from bisarcli.sync.window import lags_behind_direct_s


def fit_leak(
    scene: MatchedFilter, clock: Clock, amplitudes: Floats, lag: float, reference_channel: Recorder | None
) -> Leak:
    """Return a model of the leakage that comes ``lag`` samples after the direct signal is due in the ``scene`` channel.

    ``amplitudes`` [pulse] are the direct signal's own. The ``reference_channel``, if any, shows its true shape.
    """
    pulse = scene.pulse
    direct = direct_signal(scene.recorder.acquisition)
    due = clock.expected_positions(direct)
    positions = due + lag
    gains = clock.expected_phasors(direct) * amplitudes * clock.used
    half = _leak_half(pulse, due)
    wide_half = half + 2 * pulse.half  # which holds the whole of any echo that overlaps the leak

    def shapes_of(among: Mask) -> Complexes:
        if reference_channel is None:
            sent = pulse.matched_filter(aligned_length(wide_half)).conj().astype(complex)
        else:
            sent = _own_mean(reference_channel, pulse, due[among], gains[among], wide_half)
        return _distortions(_leak_spectrum(scene, positions[among], gains[among], sent, wide_half), half)

    # Bursts that were sent with different chirps still differ in their bands and at their ends.
    groups = [among for among in scene.recorder.by_chirp(positions) if np.count_nonzero(gains[among]) > 1]
    shapes = np.concatenate([shapes_of(among & (gains != 0)) for among in groups])
    own = np.repeat(np.transpose(groups), len(shapes) // len(groups), axis=1)

    def amounts(rows: slice) -> Complexes:
        return np.asarray(aligned_spectra(scene.recorder, positions[rows], half) @ shapes.conj().T)

    return Leak(positions, shapes, own * np.concatenate(list(map_blocks(amounts, pulse_blocks(positions), "cancel"))))


def _own_mean(recorder: Recorder, pulse: Pulse, positions: Floats, gains: Complexes, half: int) -> Complexes:
    return without_neighbours(mean_spectrum(recorder, positions, gains, half), pulse, usual_interval(positions))


def _leak_half(pulse: Pulse, positions: Floats) -> int:
    """Return the samples on each side of the leak's centre that are cancelled.

    They reach well beyond the pulse, since the ends of a chirp click even where a receiver keeps only a slice of it.
    """
    room = int(np.diff(positions).min() / 3)  # so that neighbouring pulses' models stay apart
    reach = max(pulse.half, min(thresholds.LEAK_LENGTHS * pulse.half, room))
    return reach + math.ceil(thresholds.RINGING_CELLS * pulse.cell)


def _leak_spectrum(scene: MatchedFilter, positions: Floats, gains: Complexes, sent: Complexes, half: int) -> Complexes:
    """Return the leak's mean spectrum without the echoes that lie on it. ``sent`` is the direct signal's own."""
    pulse = scene.pulse
    mean = _own_mean(scene.recorder, pulse, positions, gains, half)
    cells_to_the_scene = float(lags_behind_direct_s(scene.recorder.acquisition).min()) * pulse.chirp.bandwidth_hz
    filtered = _filtered_to_match(sent, mean, pulse, min(cells_to_the_scene - 2, thresholds.SPREAD_CELLS))

    # What that leaves is echoes, and the shape's own error. Echoes would show as much at any other Doppler.
    shift = phasor(thresholds.OTHER_DOPPLER_CELLS * (positions - positions[0]) / np.ptp(positions))
    elsewhere = _own_mean(scene.recorder, pulse, positions, gains * shift, half)
    elsewhere -= mean * np.vdot(mean, elsewhere) / np.vdot(mean, mean)
    residual = _without_points(mean - filtered, sent, pulse)
    if _floor(residual, sent, pulse) > thresholds.SHAPE_ERROR_RATIO * _floor(elsewhere, sent, pulse):
        return filtered + residual
    return filtered


def _distortions(spectrum: Complexes, half: int) -> Complexes:
    """Return orthonormal spectra [shape, frequency] for the leak within ``half`` samples of its centre.

    They span the leak itself, and its changes to first order with delay, with frequency and with focus.
    """
    length = aligned_length(half)
    lags = scipy.fft.fftfreq(length, 1 / length)
    frequencies = scipy.fft.fftfreq(length)
    samples = scipy.fft.ifft(spectrum)[lags.astype(int)] * (np.abs(lags) < half)
    own = scipy.fft.fft(samples)
    shapes = np.stack([own, own * frequencies, scipy.fft.fft(samples * lags / half), own * frequencies**2])
    return np.asarray(np.linalg.qr(shapes.T)[0].T.astype(np.complex64))


def _filtered_to_match(sent: Complexes, wanted: Complexes, pulse: Pulse, cells: float) -> Complexes:
    """Return the spectrum ``sent`` through the filter of ``cells`` each way that best turns it into ``wanted``.

    Where the scene leaves under a cell, the filter has three taps close together, which can only shift and tilt it.
    """
    spacing = 0.8 * pulse.cell  # taps a little closer than a cell can shape the band up to its edges
    taps_each_way = max(1, int(cells * pulse.cell / spacing))
    delays = np.arange(-taps_each_way, taps_each_way + 1) * (spacing if cells >= 1 else spacing / 4)
    terms = sent[:, None] * np.exp(-2j * np.pi * np.outer(scipy.fft.fftfreq(len(sent)), delays))
    return np.asarray(terms @ np.linalg.lstsq(terms, wanted, rcond=1e-4)[0])


def _floor(spectrum: Complexes, sent: Complexes, pulse: Pulse) -> float:
    """Return the mean power, once compressed, that lies between any peaks within a pulse's length of the leak."""
    power = np.abs(scipy.fft.ifft(spectrum * sent.conj())) ** 2
    return float(noise_floor(power[np.arange(-pulse.half, pulse.half)]))


def _without_points(spectrum: Complexes, sent: Complexes, pulse: Pulse) -> Complexes:
    """Subtract the delayed copies of the pulse that stand out from the rest, strongest first."""
    frequencies = scipy.fft.fftfreq(len(spectrum))
    for _ in range(MOST_PEAKS):
        amplitude = np.abs(scipy.fft.ifft(pad_spectrum(spectrum * sent.conj(), PROFILE_UPSAMPLING * len(spectrum))))
        top = int(amplitude.argmax())
        around = amplitude.take(np.arange(top - 2 * pulse.half, top + 2 * pulse.half), mode="wrap")
        if amplitude[top] ** 2 < thresholds.POINT_SNR * noise_floor(around**2):
            break
        before, highest, after = amplitude.take([top - 1, top, top + 1], mode="wrap")
        delay = (top + peak_fraction(before, highest, after)) / PROFILE_UPSAMPLING
        copy = sent * np.exp(-2j * np.pi * frequencies * delay)
        spectrum = spectrum - copy * np.vdot(copy, spectrum) / np.vdot(copy, copy)
    return spectrum
