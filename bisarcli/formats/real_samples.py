"""Real samples, at an intermediate frequency or of beats, to complex ones."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bisarcli.description.schema import Description
from bisarcli.dsp.downconversion import Downconverted, OneSided
from bisarcli.errors import BisarError
from bisarcli.formats.arrays import MISSING
from bisarcli.formats.reading import ReadOptions
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.sweep import scene_delays_s
from bisarcli.product.model import Samples
from bisarcli.product.parts import by_turns, index_parts
from bisarcli.runtime.arrays import Array

_LEAST_DELAY_S = 1e-10  # gives a sign to the beat of an origin at the antenna
_USABLE = 0.9  # of the widest band that real samples can hold, which leaves room for a filter's edges


@dataclass(frozen=True)
class _Zeroed:
    """Real samples with zeros for the missing ones, which would spread through every transform that they enter."""

    real: Samples

    @property
    def shape(self) -> tuple[int, ...]:
        return self.real.shape

    def __getitem__(self, index: Any) -> Array:
        return np.asarray(np.nan_to_num(self.real[index], posinf=0, neginf=0))


@dataclass(frozen=True)
class _Gapped:
    """Complex samples that are missing wherever one of their two real ones is."""

    converted: Samples
    real: Samples

    @property
    def shape(self) -> tuple[int, ...]:
        return self.converted.shape

    def __getitem__(self, index: Any) -> Array:
        rows, *columns = index_parts(index)
        start, stop, _ = rows.indices(self.shape[0])
        with np.errstate(over="ignore", invalid="ignore"):  # what overflows is masked afterwards
            block: Array = self.converted[start:stop]
        known = np.isfinite(self.real[2 * start : 2 * stop] if len(self.shape) == 1 else self.real[start:stop])
        if not known.all():
            block[~(known[..., :-1:2] & known[..., 1::2])] = MISSING
        return block[:, *columns]


@dataclass(frozen=True)
class _Triangular:
    """The beats of triangular sweeps, whose odd ones may lie on the other side of zero."""

    even: Samples
    odd: Samples

    @property
    def shape(self) -> tuple[int, ...]:
        return self.even.shape

    def __getitem__(self, rows: slice) -> Array:
        return by_turns(self.even[rows], self.odd[rows], rows.start)


def downconverted(real: Samples, description: Description, options: ReadOptions) -> Samples:
    """Return complex samples at half the rate of ``real`` ones, which are [pulse, sample] or one row.

    The band about the intermediate frequency is moved to 0 Hz. A sample is NaN if either of its real ones is missing.
    """
    if real.shape[-1] < 2:
        raise BisarError("one real sample makes no complex one. Check recording.samples and --transpose.")
    return _Gapped(_converted(_Zeroed(real), description, options), real)


def _converted(real: Samples, description: Description, options: ReadOptions) -> Samples:
    acquisition = Acquisition(description)
    real_rate_hz = 2 * acquisition.timing.sample_rate_hz
    if description.recording.kind == "dechirped":
        return _beats(real, acquisition, (options.intermediate_frequency_hz or 0.0) / real_rate_hz)
    centre_hz = real_rate_hz / 4 if options.intermediate_frequency_hz is None else options.intermediate_frequency_hz
    centre = centre_hz / real_rate_hz
    room = abs(2 * centre - round(2 * centre)) if math.isfinite(centre) else 0.0  # up to the mirror image
    band = _USABLE * room if _band_unknown(description) else acquisition.waveform.bandwidth_hz / real_rate_hz
    if not 0 < band <= room:
        raise BisarError(
            f"at {real_rate_hz:g} real samples a second, a band about {centre_hz:g} Hz overlaps its mirror image. "
            "Check --intermediate-frequency; radar.sample_rate_hz is half the real rate."
        )
    return Downconverted(real, centre, band)


def _beats(real: Samples, acquisition: Acquisition, centre: float) -> Samples:
    """Return complex beats for real ones about ``centre``, in cycles a real sample.

    Real beats do not show their sign, so they are taken to lie on the side of zero where the scene's do.
    """
    if not math.isfinite(centre):
        raise BisarError("--intermediate-frequency is not a finite number. Give it in hertz.")
    timing = acquisition.timing
    first_s = acquisition.recording.first_pulse_s
    if first_s is None and (prf_hz := acquisition.description.radar.prf_hz):
        first_s = -(real.shape[0] - 1) / 2 / prf_hz
    whole = acquisition.with_recording(pulses=timing.listed_pulses or real.shape[0], first_pulse_s=first_s)
    beat_hz = -acquisition.waveform.chirp.rate_hz_per_s * max(sum(scene_delays_s(whole)) / 2, _LEAST_DELAY_S)
    beat = beat_hz / (2 * timing.sample_rate_hz)
    even, odd = (OneSided(real, (centre + sign * beat) % 1 < 0.5, centre) for sign in (1, -1))
    return _Triangular(even, odd) if acquisition.description.radar.triangular else even


def _band_unknown(description: Description) -> bool:
    """Return whether this is a stream whose signal is not known to be one whole chirp about its 0 Hz."""
    radar = description.radar
    recording = description.recording
    whole = (radar.bandwidth_hz or math.inf) <= (radar.sample_rate_hz or 0)
    centred = recording.tuned_frequency_hz in (None, radar.carrier_frequency_hz)
    return recording.kind == "stream" and not (whole and centred)
