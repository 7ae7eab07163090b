"""Which pulses of the train the output keeps, and which of those it masks."""

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import SAMPLE_BYTES, Floats, Integers, Mask
from bisarcli.runtime.blocks import map_blocks, row_spans
from bisarcli.sync.cutting import thresholds
from bisarcli.sync.estimate import Estimate
from bisarcli.sync.measuring.references import origin_echo
from bisarcli.sync.samples.recorder import Recorder


def sound_pulses(found: Estimate, starts: Floats, width: int) -> Mask:
    """Return the pulses that hold echoes, and whose windows of ``width`` samples from ``starts`` were recorded."""
    missing = _missing_samples(found.recorder, starts, width)
    whole = missing <= thresholds.MISSING_SHARE * 2 * found.pulse.half
    return found.with_echoes & whole & ~_near_a_drop(found, starts, width)


def kept_pulses(found: Estimate, acquisition: Acquisition, ends: Floats, sound: Mask) -> slice:
    """Return the pulses from the first to the last that is ``sound`` and left while both tracks were known.

    In a stream the scene's echoes, which stop at the positions ``ends``, must also lie within the recording.
    """
    clock = found.clock
    usable = sound.copy()
    if found.recorder.is_stream:
        origin = clock.expected_positions(origin_echo(acquisition))
        half_pulse = acquisition.waveform.chirp.duration_s * acquisition.timing.sample_rate_hz / 2
        last = ends if acquisition.description.scene else origin + half_pulse
        usable &= (origin > half_pulse) & (last <= found.recorder.length)
    for track in acquisition.timing.track_rows.values():
        if track.times_s is not None:
            usable &= (clock.times_s >= track.times_s[0]) & (clock.times_s <= track.times_s[-1])
    numbers = np.flatnonzero(usable)
    if len(numbers) < 2:
        raise BisarError("no pulse's echoes were recorded while the tracks were known. Check recording.start_s.")
    return slice(int(numbers[0]), int(numbers[-1]) + 1)


def _near_a_drop(found: Estimate, starts: Floats, width: int) -> Mask:
    """Return the pulses whose reference or whose echoes lie where samples may be missing or misplaced."""
    arrivals = found.lock.train.positions
    half = found.pulse.half
    near = np.zeros(len(starts), bool)
    for first, last in found.repaired.doubtful:
        near |= (starts < last) & (starts + width > first)
        near |= (arrivals > first - half) & (arrivals < last + half)
    return near


def _missing_samples(recorder: Recorder, starts: Floats, width: int) -> Integers:
    """Count the samples that a stream marks as missing, in windows of ``width`` from the ascending ``starts``."""
    if not recorder.is_stream:
        return np.zeros(len(starts), int)
    firsts = np.floor(starts).astype(np.int64)

    def count(rows: slice) -> Integers:
        offsets = firsts[rows] - firsts[rows][0]
        samples = recorder.read(int(firsts[rows][0]), int(offsets[-1]) + width)
        missing = np.flatnonzero(np.isnan(samples.real))
        return np.asarray(np.searchsorted(missing, offsets + width) - np.searchsorted(missing, offsets))

    blocks = row_spans(len(firsts), SAMPLE_BYTES * max(width, np.ptp(firsts) / len(firsts)))
    return np.concatenate(list(map_blocks(count, blocks)))
