"""The search for a block's tones: first the strong ones, line by line, and then the weak ones."""

from dataclasses import replace

import numpy as np

from bisarcli.correct.clean.lines import Block
from bisarcli.correct.clean.tones import thresholds
from bisarcli.correct.clean.tones.fit import Detection
from bisarcli.correct.clean.tones.residual import Residual
from bisarcli.correct.clean.tones.strong import take_strongest_tone
from bisarcli.correct.clean.tones.weak import take_weak_tones
from bisarcli.runtime.arrays import Floats, Integers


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
    kept = []
    for detection in detections:
        away = np.abs(detection.fit.cycles) > thresholds.DC_BINS / line_length
        if away.any():
            kept.append(Detection(detection.fit.take(away), detection.significance[away]))
    return kept


def stronger_than(detections: list[Detection], power: float) -> list[Detection]:
    """Return the detections without those lines' fits that have no more than this power."""
    kept = []
    for detection in detections:
        strong = detection.fit.power > power
        if strong.any():
            kept.append(Detection(detection.fit.take(strong), detection.significance[strong]))
    return kept


def remove_tones(block: Block, detections: list[Detection]) -> None:
    """Subtract in place the tones that were found in a copy of the block. Missing samples stay zero."""
    for detection in detections:
        detection.fit.subtract_from(block.cells)
    block.samples[block.missing] = 0
