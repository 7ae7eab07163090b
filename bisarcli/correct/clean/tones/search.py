"""The search for a block's tones: first the strong ones, line by line, and then the weak ones."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bisarcli.correct.clean.lines import Block
from bisarcli.correct.clean.tones import thresholds
from bisarcli.correct.clean.tones.fit import Detection, ToneFit
from bisarcli.correct.clean.tones.residual import Residual
from bisarcli.correct.clean.tones.strong import take_strongest_tone
from bisarcli.correct.clean.tones.weak import take_weak_tones
from bisarcli.runtime.arrays import Floats, Integers, Mask


def take_tones(block: Block, compressed_band: float | None = None) -> list[Detection]:
    """Find a block's tones, subtract them in place, and return them.

    Compressed echoes give their band, in cycles a sample, so that their targets' sidelobes are not taken.
    """
    lines = np.flatnonzero(block.whole.sum(axis=1) >= thresholds.FEWEST_CELLS)
    if not len(lines):
        return []
    residual = Residual(block.cells, block.whole, compressed_band)
    detections, spectra = _take_strong_tones(residual, lines)
    if len(lines) >= thresholds.FEWEST_LINES:
        detections += take_weak_tones(residual, lines, spectra[lines])
    if len(detections) > 1:  # each was fitted in the presence of the weaker ones
        detections = [replace(detection, fit=residual.refit(detection.fit)) for detection in detections]
    block.samples[block.missing] = 0
    return detections


def _take_strong_tones(residual: Residual, lines: Integers) -> tuple[list[Detection], Floats]:
    """Take one tone at a time from each line that still has one. Also return the last spectra, [line, bin]."""
    detections: list[Detection] = []
    spectra = np.zeros((len(residual.cells), residual.cells[0].size), np.float32)
    while len(detections) < thresholds.MOST_TONES:
        weights = residual.weights(lines)
        latest = residual.spectra(lines, weights)
        spectra[lines] = latest
        detection = take_strongest_tone(residual, lines, weights, latest)
        if detection is None:
            break
        detections.append(detection)
        lines = detection.fit.lines
    return detections, spectra


def away_from_dc(detections: list[Detection], line_length: int) -> list[Detection]:
    """Return the detections without those lines' fits that a DC offset could explain."""
    return _chosen(detections, lambda fit: np.abs(fit.cycles) > thresholds.DC_BINS / line_length)


def stronger_than(detections: list[Detection], power: float) -> list[Detection]:
    """Return the detections without those lines' fits that have no more than this power."""
    return _chosen(detections, lambda fit: fit.power > power)


def _chosen(detections: list[Detection], choose: Callable[[ToneFit], Mask]) -> list[Detection]:
    kept = []
    for detection in detections:
        chosen = choose(detection.fit)
        if chosen.any():
            kept.append(Detection(detection.fit.take(chosen), detection.significance[chosen]))
    return kept


def remove_tones(block: Block, detections: list[Detection]) -> None:
    """Subtract in place the tones that were found in a copy of the block. Missing samples stay zero."""
    for detection in detections:
        detection.fit.subtract_from(block.cells)
    block.samples[block.missing] = 0
