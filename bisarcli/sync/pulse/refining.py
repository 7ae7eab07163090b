"""The final measurement of the pulse, from the mean of many arrivals along the train."""

import math
from dataclasses import replace

import numpy as np

from bisarcli.geometry.acquisition import Acquisition
from bisarcli.sync.lock import Lock
from bisarcli.sync.measuring.arrivals import Arrivals
from bisarcli.sync.measuring.averaging import mean_spectrum
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.measuring.neighbours import usual_interval, without_neighbours
from bisarcli.sync.options import Options
from bisarcli.sync.pulse import thresholds
from bisarcli.sync.pulse.model import Pulse, carrier_from_tuner_hz, described_chirp
from bisarcli.sync.pulse.shape import measure_shape
from bisarcli.sync.thresholds import AVERAGED_PULSES, MOST_MIXER_ERROR


def refine_pulse(lock: Lock, options: Options) -> Lock:
    """Return the lock with its pulse measured from many arrivals, and its positions at that pulse's centre.

    Switched channels that are not to be balanced distort the mean, and keep the pulse that they have. If the
    description gives no carrier, or a whole pulse lies far from it, the centre of the pulse's band becomes the carrier.
    """
    measurable = options.balance or not lock.recorder.switched
    return _with_carrier(with_measured_pulse(lock, options) if measurable else lock)


def with_measured_pulse(lock: Lock, options: Options) -> Lock:
    """Return the lock with its pulse measured again and its positions at that pulse's centre, and no other change."""
    acquisition = lock.recorder.acquisition
    used = lock.pulse
    if lock.folded and options.replica is not None:  # folding made do with the plain chirp
        used = replace(used, replica=options.replica)

    # The mean takes the strongest of eight times as many pulses from the train's middle.
    positions = lock.train.positions[lock.train.found]
    interval = usual_interval(positions)
    if chirps := lock.recorder.chirps:  # the other bursts may have other bands
        positions = positions[chirps.sent_as(chirps.common, positions)]
    first = max(len(positions) // 2 - 4 * AVERAGED_PULSES, 0)
    arrivals = MatchedFilter(lock.recorder, used).remeasure(positions[first : first + 8 * AVERAGED_PULSES], "shape")
    spectrum = mean_spectrum(lock.recorder, arrivals.positions, arrivals.total, used.window_half)
    spectrum = without_neighbours(spectrum, used, interval)
    shape = measure_shape(spectrum, used, described_chirp(acquisition), options.own_channel, any_shape=not lock.folded)

    sigma_hz = math.hypot(shape.pulse.centre_sigma_hz, _sampling_sigma_hz(shape.pulse, arrivals))
    pulse = replace(shape.pulse, centre_sigma_hz=sigma_hz)
    # A narrow passband may cut a slice well inside the sampled band. But it may also take just a whole chirp's skirt.
    tuning_known = bool(acquisition.recording.tuned_frequency_hz)
    if shape.filtered and tuning_known and (pulse.learnt or _is_off_the_carrier(acquisition, pulse)):
        pulse = replace(pulse, sliced=True, centre_sigma_hz=math.inf)
    return replace(lock, pulse=pulse, train=replace(lock.train, positions=lock.train.positions + shape.later))


def _sampling_sigma_hz(pulse: Pulse, arrivals: Arrivals) -> float:
    """Return the sigma that sampling gives the centre of a chirp's band, as the mean of some arrivals shows it.

    A sharp end shows only to the nearest sample, so each arrival's centre errs by a sawtooth of its position. That
    averages away, unless the pulses keep falling alike between the samples, as they do if the clocks agree.
    """
    harmonics = np.arange(1, thresholds.SAWTOOTH_HARMONICS + 1)
    phasors = np.exp(2j * np.pi * np.outer(harmonics, arrivals.positions))
    left = np.abs(np.average(phasors, axis=1, weights=arrivals.amplitude.astype(float) ** 2))
    sigma_samples = float(np.linalg.norm(left / (np.pi * harmonics))) / math.sqrt(2)
    return sigma_samples * abs(pulse.chirp.rate_hz_per_s) / pulse.sample_rate_hz


def _with_carrier(lock: Lock) -> Lock:
    described = lock.recorder.acquisition
    contradicted = _is_off_the_carrier(described, lock.pulse) and not lock.pulse.sliced
    if described.description.radar.carrier_frequency_hz is not None and not contradicted:
        return lock
    measured = described.with_radar(carrier_frequency_hz=described.waveform.tuned_hz + lock.pulse.centre_hz)
    return replace(lock, recorder=replace(lock.recorder, acquisition=measured), own_carrier=True)


def _is_off_the_carrier(described: Acquisition, pulse: Pulse) -> bool:
    """Return whether the pulse's band lies further from a described carrier than a known tuning allows."""
    carrier_hz = described.description.radar.carrier_frequency_hz
    if carrier_hz is None or described.recording.tuned_frequency_hz is None:
        return False
    allowed_hz = MOST_MIXER_ERROR * carrier_hz + thresholds.OFF_THE_CARRIER * pulse.chirp.bandwidth_hz
    return abs(pulse.centre_hz - carrier_from_tuner_hz(described)) > allowed_hz
