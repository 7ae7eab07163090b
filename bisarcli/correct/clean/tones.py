"""Tones: narrow lines that stand alone in the spectrum of what lies between the pulses, and last along a line.

A pulse train's comb is neither, and nor is a chirp. Each line has its own frequencies and envelopes, so a tone may
drift, hop, come and go, and need not be coherent from pulse to pulse.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from bisarcli.correct.clean.lines import CELL, Block, cell_power, decibels, floor_power, quiet_weights, relative
from bisarcli.correct.clean.tone_fit import ToneFit, demodulate, fit_envelope, refine_frequency, unfitted
from bisarcli.runtime.arrays import Array, Complexes, Floats, Integers, Mask

_FEWEST_CELLS = 4
_MOST_TONES = 16  # in one line
_NEIGHBOURS = np.r_[-64:-5, 6:65]  # the bins that a peak is held against
_RIVAL_REACH = 16  # a peak's rivals lie among those, or within the band over this
_RIVAL_RANK = 6  # a comb has at least so many bins as high as any of its teeth there
_OVER_RIVAL = 3.0
_OVER_NOISE = 36.0  # for one line's spectrum; noise reaches it in fewer than one bin in 10¹¹
_SIGNIFICANT = 10.0  # standard errors, for the mean spectrum of many lines
_CANDIDATES = 64  # the peaks of that spectrum that are looked at
_FEWEST_LINES = 8
_PARTS = 8
_STEADY = 0.3  # the middling part of a line holds at least this share of the tone's power
_ROUNDING = 0.01  # of the floor: added to a spectrum, to hide the rounding errors of noise-free data
_OVER_SIDELOBES = 0.01  # of a compressed line's power; a target's far sidelobes pass for weaker tones
_OFF = 0.15  # of a tone's power: a cell with less cannot hold it
_SAME_TONE_BINS = 4


@dataclass(frozen=True)
class Sighting:
    """One tone in each of some lines of a block."""

    fit: ToneFit
    significance: Floats  # [fit], in standard errors


@dataclass(frozen=True)
class Tone:
    frequency_hz: float  # from the samples' 0 Hz
    lowest_hz: float
    highest_hz: float
    amplitude: float  # rms, while it is on
    level_db: float  # against what is left between the pulses
    share: float  # of the lines that hold it
    significance: float  # in standard errors, where it is clearest


def take_tones(block: Block, compressed_band: float | None = None) -> list[Sighting]:
    """Find a block's tones, and subtract them. Compressed echoes give their band, in cycles per sample."""
    if block.whole.shape[1] < _FEWEST_CELLS or not (usable := block.whole.sum(axis=1) >= _FEWEST_CELLS).any():
        return []
    search = _Search(block.cells, block.whole, compressed_band)
    sightings: list[Sighting] = []
    lines: Integers = np.flatnonzero(usable)
    spectra = np.zeros(block.samples.shape, np.float32)
    while len(lines) and len(sightings) < _MOST_TONES:
        weights = search.weights(lines)
        spectra[lines] = power = search.spectra(lines, weights)
        if not (strongest := search.strongest(lines, weights, power)):
            break
        sightings.append(strongest)
        lines = strongest.fit.lines
    if usable.sum() >= _FEWEST_LINES:
        sightings += search.persistent(np.flatnonzero(usable), spectra[usable])
    if len(sightings) > 1:  # each was fitted in the presence of the weaker ones
        sightings = [Sighting(search.refit(seen.fit), seen.significance) for seen in sightings]
    block.samples[block.missing] = 0
    return sightings


def remove_tones(block: Block, sightings: list[Sighting]) -> None:
    """In place."""
    for seen in sightings:
        _subtract(block.cells, seen.fit)
    block.samples[block.missing] = 0


def _subtract(cells: Complexes, fit: ToneFit) -> None:
    cells[slice(None) if len(fit.lines) == len(cells) else fit.lines] -= fit.waveform(cells.shape[1])


@dataclass(frozen=True)
class _Search:
    cells: Complexes  # what is left; it changes as tones are found
    whole: Mask
    compressed_band: float | None

    def of(self, lines: Integers) -> Complexes:
        return self.cells if len(lines) == len(self.cells) else self.cells[lines]

    def weights(self, lines: Integers) -> Floats:
        return quiet_weights(self.of(lines), self.whole[lines])

    def spectra(self, lines: Integers, weights: Floats) -> Floats:
        """[line, bin]: the power between the pulses, in units of the line's floor."""
        weighted = self.of(lines) * (relative(weights) * np.sqrt(weights.max(axis=1, keepdims=True)))[..., None]
        power = np.abs(scipy.fft.fft(weighted.reshape(len(lines), -1), overwrite_x=True))
        np.square(power, out=power)
        power += _ROUNDING * power.shape[1]
        return np.asarray(power)

    def strongest(self, lines: Integers, weights: Floats, spectra: Floats) -> Sighting | None:
        """Take each line's highest peak, where it is a tone."""
        levels = np.median(spectra.mean(axis=0).reshape(-1, CELL), axis=1)
        evened = spectra / np.repeat(np.maximum(levels, np.median(levels)) + 1e-20, CELL)
        highest = spectra.argmax(axis=1)
        clearest = evened.argmax(axis=1)
        peaks = np.where(_contrast(spectra, highest) > _OVER_NOISE, highest, clearest)
        contrast = _contrast(spectra, peaks)
        alone = contrast > _OVER_NOISE
        # A line that is mostly missing has too coarse a spectrum, so it tries the frequency of the one before it.
        for short in np.flatnonzero(alone[:-1] & ~alone[1:] & (self.whole[lines[1:]].mean(axis=1) < 0.5)) + 1:
            peaks[short] = peaks[short - 1]
            contrast[short] = contrast[short - 1]
            alone[short] = True
        if not alone.any():
            return None
        lines = lines[alone]
        weights = weights[alone]
        contrast = contrast[alone]
        cells = self.of(lines)
        cycles = refine_frequency(cells, weights, np.fft.fftfreq(spectra.shape[1])[peaks[alone]])
        amplitudes = demodulate(cells, cycles)
        middling, mean = _power_in_parts(amplitudes, weights)
        lasting = (middling > _STEADY * mean) & self.no_sidelobe(lines, cycles, mean)
        lasting &= ~_switches(amplitudes, cell_power(cells), middling, self.whole[lines])
        if not lasting.any():
            return None
        fit = fit_envelope(unfitted(lines, cycles), amplitudes, weights).take(lasting)
        _subtract(self.cells, fit)
        return Sighting(self.refit(fit), np.sqrt(contrast[lasting]))

    def persistent(self, lines: Integers, spectra: Floats) -> list[Sighting]:
        """Take the tones that are too weak for one line to show, and keep their frequency through the block."""
        mean = spectra.mean(axis=0)
        sightings = []
        typical = np.repeat(np.median(mean.reshape(-1, CELL), axis=1), CELL)
        peaks = np.flatnonzero((mean > np.roll(mean, 1)) & (mean >= np.roll(mean, -1)) & (mean > 2 * typical))
        peaks = peaks[np.argsort(typical[peaks] / mean[peaks])[:_CANDIDATES]]
        level, rival = _surroundings(mean[None], np.zeros_like(peaks), peaks)
        excess = mean[peaks] / level - 1
        alone = excess > np.maximum(1, _OVER_RIVAL * (rival / level - 1))
        alone[alone] = np.median(spectra[:, peaks[alone]], axis=0) > _STEADY * mean[peaks[alone]]
        significance = alone * excess * np.sqrt(len(lines))
        for at in np.argsort(-significance)[: min(_MOST_TONES, (significance > _SIGNIFICANT).sum())]:
            below, top, above = np.sqrt(np.maximum(mean[(peaks[at] + np.arange(-1, 2)) % len(mean)] - level[at], 0))
            shift = above / (top + above) if above > below else -below / (top + below)  # along a sinc's main lobe
            cycles = np.full(len(lines), np.fft.fftfreq(len(mean))[peaks[at]] + shift / len(mean))
            amplitudes = demodulate(self.of(lines), cycles)
            weights = self.weights(lines)
            fit = fit_envelope(unfitted(lines, cycles), amplitudes, weights, 1)
            plausible = self.no_sidelobe(lines, cycles, np.abs(fit.terms[:, 0]) ** 2)
            if plausible.mean() > 0.5 and _lasts(fit, amplitudes, weights):
                _subtract(self.cells, fit)
                sightings.append(Sighting(fit, np.full(len(lines), significance[at])))
        return sightings

    def no_sidelobe(self, lines: Integers, cycles: Floats, power: Floats) -> Mask:
        """A compressed target's far sidelobes are a pair of weak tones, which start at the band's edges."""
        if self.compressed_band is None:
            return np.ones(len(lines), bool)
        inside = np.abs(cycles) < self.compressed_band / 2 - _SAME_TONE_BINS / self.cells[0].size
        return np.asarray(inside & (power > _OVER_SIDELOBES * cell_power(self.of(lines)).mean(axis=1)))

    def refit(self, fit: ToneFit) -> ToneFit:
        """Fit a tone that was subtracted again, now that the pulses under it show."""
        amplitudes = demodulate(self.of(fit.lines), fit.cycles) + fit.envelope(self.cells.shape[1])
        better = fit_envelope(fit, amplitudes, self.weights(fit.lines), fit.terms.shape[1])
        _subtract(self.cells, ToneFit(fit.lines, fit.cycles, better.terms - fit.terms))
        return better


def _contrast(spectra: Floats, peaks: Integers) -> Floats:
    """[line]: a peak over the noise around it; zero if it has rivals."""
    rows = np.arange(len(spectra))
    heights = spectra[rows, peaks]
    (level, rival) = _surroundings(spectra, rows, peaks)
    return np.asarray((heights > _OVER_RIVAL * rival) * heights / (level / np.log(2) + 1e-9 * heights))


def _surroundings(spectra: Floats, rows: Integers, peaks: Integers) -> tuple[Floats, Floats]:
    """The median level on each peak's higher side, since it may lie at a band's edge, and the height of its rivals."""
    bins = spectra.shape[1]
    beyond = np.arange(_NEIGHBOURS[-1] + 1, bins // _RIVAL_REACH)
    around = spectra[rows[:, None], (peaks[:, None] + np.r_[_NEIGHBOURS, beyond, -beyond]) % bins]
    sides = np.median(around[:, : len(_NEIGHBOURS)].reshape(len(peaks), 2, len(_NEIGHBOURS) // 2), axis=2)
    return sides.max(axis=1), np.partition(around, -_RIVAL_RANK)[:, -_RIVAL_RANK]


def _switches(amplitudes: Complexes, power: Floats, tone_power: Floats, whole: Mask) -> Mask:
    """[line]: whether a strong tone is plainly off in a part of the line. There it is left for a burst's fit."""
    off = whole & (power < _OFF * tone_power[:, None]) & (np.abs(amplitudes) ** 2 < 0.5 * power)
    return np.asarray(off.any(axis=1))


def _in_parts(amplitudes: Complexes, weights: Floats) -> tuple[Array, Floats]:
    """[line, part]: the weighted mean amplitudes, and their weights."""
    starts = np.unique(np.arange(_PARTS) * amplitudes.shape[1] // _PARTS)
    weights = relative(weights).astype(float)
    totals = np.add.reduceat(weights, starts, axis=1)
    return np.add.reduceat(weights * amplitudes, starts, axis=1) / (totals + 1e-30), totals


def _power_in_parts(amplitudes: Complexes, weights: Floats) -> tuple[Floats, Floats]:
    """[line]: a tone's power in the middling part of the line, and on average."""
    means, totals = _in_parts(amplitudes, weights)
    power = np.abs(means) ** 2
    ranks = (totals == 0).sum(axis=1) + ((totals > 0).sum(axis=1) - 1) // 2
    return np.sort(power, axis=1)[np.arange(len(power)), ranks], (power * totals).sum(axis=1) / totals.sum(axis=1)


def _lasts(fit: ToneFit, amplitudes: Complexes, weights: Floats) -> bool:
    """Whether, over all the lines, most parts of a line agree with the rest of it on the tone's amplitude."""
    means, totals = _in_parts(amplitudes, weights)
    others = totals.sum(axis=1, keepdims=True) - totals
    rest = ((means * totals).sum(axis=1, keepdims=True) - means * totals) / (others + 1e-9)
    shared = (totals * (means * rest.conj()).real).sum(axis=0) / (totals.sum(axis=0) + 1e-30)
    return bool(np.median(shared) > _STEADY * np.mean(np.abs(fit.terms) ** 2))


def typical_floor(block: Block) -> float:
    """The power between a block's pulses; infinite if it is empty."""
    return float(np.median(floor_power(cell_power(block.cells), block.whole)))


def list_tones(
    seen: list[tuple[slice, Sighting]], floor: float, shape: tuple[int, int], sample_rate_hz: float
) -> tuple[Tone, ...]:
    """Gather the sightings in blocks of lines into tones, strongest first. ``shape`` is (lines, samples in each)."""
    if not seen:
        return ()
    lines = np.concatenate([span.start + one.fit.lines for span, one in seen])
    cycles = np.concatenate([one.fit.cycles for _, one in seen])
    significance = np.concatenate([one.significance for _, one in seen])
    power = np.concatenate(
        [np.abs(one.fit.terms) ** 2 @ (1 / (2 * np.arange(one.fit.terms.shape[1]) + 1)) for _, one in seen]
    )
    order = np.argsort(cycles)
    tones = []
    reach = max(_SAME_TONE_BINS / shape[1], 2e-3)
    for group in np.split(order, np.flatnonzero(np.diff(cycles[order]) > reach) + 1):
        hz = cycles[group] * sample_rate_hz
        count = len(np.unique(lines[group]))
        mean = float(np.median(np.bincount(np.unique(lines[group], return_inverse=True)[1], power[group])))
        span_hz = float(np.average(hz, weights=power[group] + 1e-30)), float(hz.min()), float(hz.max())
        clearest = float(significance[group].max())
        tones.append(Tone(*span_hz, mean**0.5, decibels(mean / floor), count / shape[0], clearest))
    return tuple(sorted(tones, key=lambda tone: -(tone.amplitude**2) * tone.share))
