"""Seeded wander: motion that the navigation data show or miss, and an oscillator's phase noise."""

import numpy as np

from bisarcli.description.schema import Clock, Description, TrackError
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import ORIGIN, RECEIVER, TRANSMITTER, Stations
from bisarcli.geometry.reference_tracks import tabulated
from bisarcli.runtime.arrays import Floats
from bisarcli.simulate.recording import stream_acquisition, with_a_wavelength, with_pulses
from bisarcli.simulate.sampling import INSTANTS

_TONES = 32  # that are summed for each axis of a platform's motion
_ROWS_A_CORRELATION = 8  # of a logged track's table, in each correlation time of its motion
_PHASE_STEPS = 1 << 14  # at which the phase noise is drawn, over the whole recording


def true_stations(acquisition: Acquisition, scenario: Description, times_s: Floats) -> Stations:
    """Return the stations [...] at slow times [...], with the motion of a scenario that the tracks miss."""
    table = acquisition.platforms.stations_at(times_s).table
    for error in scenario.track_errors:
        if error.logged:
            continue
        motion_m = _motion_m(error, times_s)
        for role, columns in (("transmitter", TRANSMITTER), ("receiver", RECEIVER)):
            if role == error.platform or scenario.receiver is None:
                table[..., columns] += motion_m
    return Stations(table)


def instants_s(acquisition: Acquisition, times_s: Floats) -> Floats:
    """Return the slow times [pulse, instant] of the INSTANTS of pulses [pulse], as a ``Sampler`` takes them.

    Without motion within the pulse, a pulse's instants are all alike.
    """
    later_s = INSTANTS * acquisition.waveform.chirp.duration_s * acquisition.timing.motion_in_pulse
    return np.asarray(times_s[:, None] + later_s)


def with_logged_motion(description: Description, points_m: Floats) -> Description:
    """Return the description with a table for the track of each platform that has logged ``track_errors``.

    Its pulses are those that would record the points [point, xyz] in a calm flight.
    """
    logged = [error for error in description.track_errors if error.logged]
    if not logged:
        return description
    calm = Acquisition(description)
    calm = stream_acquisition(calm) if calm.recording.kind == "stream" else with_pulses(calm, points_m)
    if not calm.timing.timed:
        raise BisarError("track_errors: logged motion needs pulse times. Add radar.prf_hz.")
    first_s, last_s = calm.timing.pulse_times_s[[0, -1]]
    margin_s = with_a_wavelength(calm).illumination.exposure_s(ORIGIN)[1]
    step_s = min(margin_s, *(error.correlation_s for error in logged)) / _ROWS_A_CORRELATION
    times_s = np.arange(first_s - margin_s, last_s + margin_s + step_s, step_s)
    tracks_m: dict[str, Floats] = {}
    for error in logged:
        role = error.platform if description.receiver else "transmitter"
        tracks_m[role] = tracks_m.get(role, calm.platforms.tracks[role].position(times_s)) + _motion_m(error, times_s)
    platforms = {role: tabulated(description.platforms[role], times_s, track_m) for role, track_m in tracks_m.items()}
    return calm.description.changed(**platforms)


def _motion_m(error: TrackError, times_s: Floats) -> Floats:
    """Return offsets [..., xyz] in metres, as a sum of tones whose Gaussian rates give a Gaussian autocorrelation."""
    random = np.random.default_rng(error.seed)
    rates = random.normal(0, np.sqrt(2) / error.correlation_s, (3, _TONES))
    phases = random.uniform(0, 2 * np.pi, (3, _TONES))
    return np.asarray(error.rms_m * np.sqrt(2 / _TONES) * np.cos(times_s[..., None, None] * rates + phases).sum(-1))


def phase_noise_rad(clock: Clock) -> Floats:
    """Return a clock's phase noise [step] in radians, at even steps over a recording.

    Its power falls as frequency to the power of −``phase_noise_exponent``, and it has no mean and no mean slope.
    """
    random = np.random.default_rng([clock.seed, 1])
    frequencies = np.arange(1, 2 * _PHASE_STEPS + 1, dtype=float)
    spectrum = frequencies ** (-clock.phase_noise_exponent / 2) * (random.normal(size=(len(frequencies), 2)) @ [1, 1j])
    steps = np.arange(_PHASE_STEPS)
    noise = np.fft.irfft(np.append(0, spectrum))[:_PHASE_STEPS]
    noise = noise - np.polynomial.Polynomial.fit(steps, noise, 1)(steps)
    return np.asarray(noise * clock.phase_noise_rad / noise.std())
