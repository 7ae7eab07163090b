"""Working out whatever a scenario leaves out of its recording: the pulses and the receive window."""

import logging
import math
from typing import TYPE_CHECKING

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Illumination, required
from bisarcli.dsp.fourier import fast_length
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import ORIGIN, Stations
from bisarcli.geometry.resolution import range_rate_mps
from bisarcli.geometry.steering import SteeredBeam
from bisarcli.runtime.arrays import Floats, Integers
from bisarcli.runtime.blocks import spans
from bisarcli.runtime.resources import require_memory

if TYPE_CHECKING:
    from bisarcli.geometry.footprint import Footprint

log = logging.getLogger(__name__)

_MARGIN_CELLS = 32  # around the scene, so that the outermost targets keep their sidelobes
_RANGES_TRIED = 1_000_000  # in the search for the least and the greatest
_MOST_RUNS_TRIED = 60_000  # so that each is tried at 17 pulses or more


def complete_recording(acquisition: Acquisition, points_m: Floats) -> Acquisition:
    """Return the acquisition with the pulses and samples that record the points [point, xyz] whole.

    Keys that the description gives are kept, even if they cut some echoes off. A stream takes ``stream_acquisition``.
    """
    if acquisition.recording.kind == "phase_history":
        reference = acquisition.recording.phase_reference or "origin"
        acquisition = acquisition.with_recording(phase_reference=reference)
        pulsed = with_pulses(with_a_wavelength(acquisition), points_m)
        acquisition = acquisition.with_recording(
            pulses=pulsed.recording.pulses, first_pulse_s=pulsed.recording.first_pulse_s
        )
        return _with_frequencies(acquisition, pulsed, points_m)
    if acquisition.waveform.periodic:
        raise BisarError("recording.frequency_step_hz belongs to phase history. Add kind: phase_history.")
    if acquisition.recording.kind == "dechirped":
        return _with_beats(with_pulses(acquisition, points_m), points_m)
    return _with_window(with_pulses(acquisition, points_m), points_m)


def stream_acquisition(acquisition: Acquisition) -> Acquisition:
    """Return a stream's acquisition with its number of samples and its start.

    Unless they are given, it lasts as long as the illumination and is centred on slow time 0.
    """
    recording = acquisition.recording
    illumination = acquisition.description.illumination
    rate_hz = acquisition.timing.sample_rate_hz
    length_s = recording.duration_s or (illumination.duration_s if illumination else None)
    count = recording.samples or round(rate_hz * required(length_s, "recording.duration_s"))
    start_s = -count / rate_hz / 2 if recording.start_s is None else recording.start_s
    return acquisition.with_recording(samples=count, start_s=start_s, duration_s=None)


def with_pulses(acquisition: Acquisition, points_m: Floats) -> Acquisition:
    """Return the acquisition with its number of pulses and its first pulse's time.

    Unless they are given, a moving beam is recorded until it has passed all the points [point, xyz]. Any other
    recording lasts ``illumination.duration_s``, and is centred on slow time 0.
    """
    recording = acquisition.recording
    count = recording.pulses or acquisition.timing.listed_pulses
    if count and (not acquisition.timing.timed or acquisition.timing.listed_times_s is not None):
        return acquisition.with_recording(pulses=count)
    prf_hz = acquisition.timing.prf_hz
    first_s = recording.first_pulse_s
    illumination = acquisition.description.illumination
    if not count and illumination and acquisition.illumination.sweeps and not _given_length(illumination):
        start_s, end_s = _strip_span_s(with_a_wavelength(acquisition), points_m)
        first_s = math.ceil(start_s * prf_hz) / prf_hz if first_s is None else first_s
        count = math.floor((end_s - first_s) * prf_hz + 1e-6) + 1
    elif not count:
        if not (illumination and illumination.duration_s):
            raise BisarError(
                "illumination.duration_s is missing. Add it; or, if this file describes a recording that you have, "
                "start with `bisar import`."
            )
        count = round(illumination.duration_s * prf_hz)
    if count < 1:
        raise BisarError("no pulse lights the scene. Check illumination.duration_s and recording.first_pulse_s.")
    require_memory(400 * count, f"the geometry of {count:,} pulses", "Check radar.prf_hz and the scene's size.")
    if first_s is None:
        first_s = -(count - 1) / 2 / prf_hz
    return acquisition.with_recording(pulses=count, first_pulse_s=first_s)


def with_any_pulses(acquisition: Acquisition, points_m: Floats) -> Acquisition:
    """Return an acquisition of any kind with enough of its recording to say when the points [point, xyz] are lit."""
    if acquisition.recording.kind == "stream":
        return stream_acquisition(acquisition)
    return with_pulses(with_a_wavelength(acquisition), points_m)


def _given_length(illumination: Illumination) -> bool:
    """Return whether ``duration_s`` is the recording's length, as it is where antennas set the exposures."""
    return illumination.mode == "antenna" and illumination.duration_s is not None


def _strip_span_s(acquisition: Acquisition, points_m: Floats) -> tuple[float, float]:
    """Return the slow times from when the first point is lit to when the last one is, with a margin."""
    if acquisition.illumination.footprint:
        return _footprint_span_s(acquisition, acquisition.illumination.footprint, points_m)
    centres_s, length_s = acquisition.illumination.exposure_s(points_m)
    beam = acquisition.illumination.beam
    lengths_s = beam.lengths_s(points_m, centres_s) if beam else length_s
    start_s = np.min(centres_s - lengths_s / 2)
    end_s = np.max(centres_s + lengths_s / 2)
    margin_s = min(_MARGIN_CELLS / max(_beam_doppler_hz(acquisition), 1e-9), length_s)
    # The exposures are needed and the margin is not, so it stops where a track does.
    first_s, last_s = _tracks_span_s(acquisition)
    earliest_s = max(start_s - margin_s, first_s)
    latest_s = min(end_s + margin_s, last_s)
    return float(min(start_s, earliest_s)), float(max(end_s, latest_s))


def _tracks_span_s(acquisition: Acquisition) -> tuple[float, float]:
    """Return the first and last slow time that all the tables of tracks cover. Without any, they are infinite."""
    tables_s = [rows.times_s for rows in acquisition.timing.track_rows.values() if rows.times_s is not None]
    first_s = max((times_s[0] for times_s in tables_s), default=-np.inf)
    last_s = min((times_s[-1] for times_s in tables_s), default=np.inf)
    return first_s, last_s


def _footprint_span_s(acquisition: Acquisition, footprint: "Footprint", points_m: Floats) -> tuple[float, float]:
    """Return ``_strip_span_s`` in antenna mode, as far as the tracks are known."""
    first_s, last_s = _tracks_span_s(acquisition)
    spans_s = footprint.lit_spans_s(points_m).clip(first_s, last_s)
    lit = spans_s[:, 1] > spans_s[:, 0]
    if not lit.any():
        raise BisarError("no beam ever lights the scene. Check each antenna's look, squint_deg and beamwidth_deg.")
    start_s = spans_s[lit, 0].min()
    end_s = spans_s[lit, 1].max()
    if start_s <= footprint.times_s[0] or end_s >= footprint.times_s[-1]:
        raise BisarError("the scene never leaves the beams. Give the recording's length as illumination.duration_s.")
    longest = np.diff(spans_s)[:, 0].argmax()
    sweep_mps = float(np.ptp(range_rate_mps(acquisition, points_m[longest], spans_s[longest])))
    margin_s = min(_MARGIN_CELLS * acquisition.waveform.wavelength_m / max(sweep_mps, 1e-9), np.ptp(spans_s[longest]))
    return float(max(start_s - margin_s, first_s)), float(min(end_s + margin_s, last_s))


def _beam_doppler_hz(acquisition: Acquisition) -> float:
    """Return the spread of Doppler across the beam at one instant, which is the cells that it sweeps a second."""
    beam = acquisition.illumination.beam
    centre_s, length_s = acquisition.illumination.exposure_s(ORIGIN)
    track = beam.antennas[0].track if beam else min(acquisition.platforms.tracks.values(), key=lambda one: one.fixed)
    steering_factor = beam.factor if isinstance(beam, SteeredBeam) else 1.0
    edges_m = np.outer([-0.5, 0.5], track.velocity(centre_s) * steering_factor * length_s)
    return float(np.ptp(range_rate_mps(acquisition, edges_m, centre_s)) / acquisition.waveform.wavelength_m)


def delay_span_s(acquisition: Acquisition, points_m: Floats, reference_m: Floats) -> tuple[float, float]:
    """Return the least and greatest delay, in seconds, of any of the points [point, xyz] while it is lit.

    The delays count from those of the bistatic ranges ``reference_m`` [pulse]. A warning is logged if some points are
    never lit, and a BisarError is raised if none is lit.
    """
    runs = acquisition.illumination.lit_runs(points_m)
    filled = runs[..., 1] > runs[..., 0]
    lit = filled.any(axis=1)
    if not lit.any():
        keys = "each antenna's look and squint_deg, " if acquisition.illumination.footprint else ""
        raise BisarError(f"no pulse lights the scene. Check {keys}recording.first_pulse_s and recording.pulses.")
    if not lit.all():
        log.warning("%d of the scene's %d points are lit by no recorded pulse.", (~lit).sum(), lit.size)
    points_m = points_m[np.nonzero(filled)[0]]
    runs = runs[filled]
    stations = acquisition.platforms.stations_at(acquisition.timing.pulse_times_s)
    tries = int(np.clip(_RANGES_TRIED / len(runs), 17, 1025))
    if len(runs) > _MOST_RUNS_TRIED:  # only the nearest and the farthest, by a rough look, are tried well
        nearest_m, farthest_m = _range_limits_m(stations, reference_m, points_m, runs, 3)
        each = _MOST_RUNS_TRIED // 8
        outermost = np.append(np.argpartition(nearest_m, each)[:each], np.argpartition(-farthest_m, each)[:each])
        points_m = points_m[outermost]
        runs = runs[outermost]
    nearest_m, farthest_m = _range_limits_m(stations, reference_m, points_m, runs, tries)
    return float(nearest_m.min()) / SPEED_OF_LIGHT_MPS, float(farthest_m.max()) / SPEED_OF_LIGHT_MPS


def _range_limits_m(stations: Stations, reference_m: Floats, points_m: Floats, runs: Integers, tries: int) -> Floats:
    """Return the points' [(least, greatest), point] ranges, at so many pulses of their runs [point, (first, stop)]."""
    shares = np.linspace(0, 1, tries)[:, None]
    limits_m = np.empty((2, len(runs)))
    for part in spans(len(runs), max(16384 // tries, 1)):
        first, stop = runs[part].T
        pulses = np.rint(first + (stop - first - 1) * shares).astype(int)
        ranges_m = stations[pulses].range_m(points_m[part]) - reference_m[pulses]
        limits_m[:, part] = ranges_m.min(axis=0), ranges_m.max(axis=0)
    return limits_m


def _with_window(acquisition: Acquisition, points_m: Floats) -> Acquisition:
    """Return the acquisition of raw or compressed echoes with its receive window, about the points' echoes."""
    recording = acquisition.recording
    rate_hz = acquisition.timing.sample_rate_hz
    earliest_s, latest_s = delay_span_s(acquisition, points_m, acquisition.reference_ranges_m)
    half_pulse_s = acquisition.waveform.chirp.duration_s / 2 if recording.kind == "raw" else 0.0
    reach_s = half_pulse_s + _MARGIN_CELLS / acquisition.waveform.bandwidth_hz
    if recording.window_start_s is None:
        start_s = earliest_s - reach_s
        if recording.samples:
            start_s = (earliest_s + latest_s - recording.samples / rate_hz) / 2
        if recording.window_from == "pulse_start":
            start_s += acquisition.waveform.chirp.duration_s / 2
        acquisition = acquisition.with_recording(window_start_s=math.floor(start_s * rate_hz) / rate_hz)
    start_s = acquisition.timing.first_delay_s
    count = recording.samples or math.ceil((latest_s + reach_s - start_s) * rate_hz) + 1
    end_s = start_s + count / rate_hz
    echoes = f"The echoes lie at delays of {earliest_s - half_pulse_s:.6g} to {latest_s + half_pulse_s:.6g} s"
    if start_s > latest_s + half_pulse_s or end_s < earliest_s - half_pulse_s:
        raise BisarError(f"the receive window misses the scene. {echoes}: correct or remove recording.window_start_s.")
    if start_s > earliest_s - half_pulse_s or end_s < latest_s + half_pulse_s:
        log.warning("%s, and the receive window (%.6g to %.6g s) cuts some off.", echoes, start_s, end_s)
    return acquisition.with_recording(samples=count)


def _with_beats(acquisition: Acquisition, points_m: Floats) -> Acquisition:
    """Return the acquisition of dechirped sweeps with its receive window.

    That is as long as a sweep. For stretch data, whose echoes come well after the pulse, it holds all of every echo.
    """
    recording = acquisition.recording
    chirp = acquisition.waveform.chirp
    rate_hz = acquisition.timing.sample_rate_hz
    earliest_s, latest_s = delay_span_s(acquisition, points_m, np.zeros(acquisition.timing.pulses))
    beats_hz = abs(chirp.rate_hz_per_s) * (latest_s - earliest_s)
    if beats_hz > rate_hz:
        log.warning("The scene's beats span %.4g Hz, so they alias. Raise radar.sample_rate_hz above that.", beats_hz)
    start_s = -chirp.duration_s / 2
    length_s = chirp.duration_s
    if earliest_s > chirp.duration_s / 2:
        start_s = start_s + earliest_s - 2 / rate_hz
        length_s = length_s + latest_s - earliest_s + 4 / rate_hz
    if recording.window_start_s is None:
        counted_early_s = chirp.duration_s / 2 if recording.window_from == "pulse_start" else 0.0
        acquisition = acquisition.with_recording(window_start_s=start_s + counted_early_s)
    count = recording.samples or math.floor((start_s + length_s - acquisition.timing.first_delay_s) * rate_hz + 1e-6)
    if count < 1:
        raise BisarError("the samples start after the sweep. Correct or remove recording.window_start_s.")
    return acquisition.with_recording(samples=count)


def with_a_wavelength(acquisition: Acquisition) -> Acquisition:
    """Return phase history's acquisition with the band's centre for its frequencies, if they are yet to be chosen.

    The beams need a wavelength before the frequencies can be. Any other kind of recording is returned as it is.
    """
    recording = acquisition.recording
    if recording.kind != "phase_history":
        return acquisition
    radar = acquisition.description.radar
    first_hz = recording.first_frequency_hz
    count = recording.samples or recording.frequencies
    if first_hz and count and recording.frequency_step_hz:
        return acquisition.with_recording(samples=count)
    centre_hz = first_hz + (radar.bandwidth_hz or 0) / 2 if first_hz else radar.carrier_frequency_hz
    centre_hz = required(centre_hz, "radar.carrier_frequency_hz (or recording.first_frequency_hz)")
    return acquisition.with_recording(samples=1, first_frequency_hz=centre_hz, frequency_step_hz=1.0)


def _with_frequencies(acquisition: Acquisition, pulsed: Acquisition, points_m: Floats) -> Acquisition:
    """Return phase history's acquisition with its frequencies, stepped finely enough not to alias the points.

    ``pulsed`` is the same acquisition with a wavelength, which says when the points are lit.
    """
    recording = acquisition.recording
    radar = acquisition.description.radar
    count = recording.samples or recording.frequencies
    step_hz = recording.frequency_step_hz
    if count is None or step_hz is None:
        band_hz = required(radar.bandwidth_hz, "radar.bandwidth_hz (or recording.samples and frequency_step_hz)")
        if step_hz:
            count = max(1, round(band_hz / step_hz))
        elif count is None:
            delays_s = delay_span_s(pulsed, points_m, pulsed.platforms.stations.range_m(ORIGIN))
            count = fast_length(2 * (np.abs(delays_s).max() * band_hz + _MARGIN_CELLS))
        step_hz = step_hz or band_hz / count
    first_hz = recording.first_frequency_hz
    if first_hz is None:
        centre_hz = required(radar.carrier_frequency_hz, "radar.carrier_frequency_hz (or recording.first_frequency_hz)")
        first_hz = centre_hz - (count - 1) / 2 * step_hz
    return acquisition.with_recording(samples=count, first_frequency_hz=first_hz, frequency_step_hz=step_hz)
