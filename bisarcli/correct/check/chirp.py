"""The chirp's sign, rate and band in raw echoes, and what is left of them in compressed ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.correct.check.finding import Finding, Harm
from bisarcli.correct.clean.lines import decibels
from bisarcli.dsp.dispersion import Dispersed
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Complexes, Floats

_FEWEST_LINES = 8
_FEWEST_SAMPLES = 64
_HARMLESS_RAD = np.pi / 2  # at the band's edges; it costs a target 1 dB
_SIGNIFICANT = 6.0  # standard errors
_LEAST_GAIN = 1.05  # of contrast
_COMPRESSED_GAIN = 3.0  # a gain that varies with range also favours no compression at all, but by less
_OTHER_RATES = np.geomspace(1 / 2, 2, 13)
_RIVAL_RATES = (-1, 0.6, 1.5)
_BAND_TOLERANCE = 0.1
_FOOT = 0.03  # of the band's level. A receiver may tilt the band, so only what lies below this is missing
_SAME_SCENE = 0.05  # a correlation. With less, what lies beyond the described band is the receiver's noise
CONJUGATE = "bisar import --conjugate"


@dataclass(frozen=True)
class ChirpTest:
    acquisition: Acquisition
    echoes: Dispersed
    thorough: bool

    @classmethod
    def of(cls, acquisition: Acquisition, lines: Complexes, thorough: bool = False) -> "ChirpTest | None":
        """From some raw or compressed pulses. None if they are too few, or no chirp's."""
        lines = lines[lines.any(axis=1)]
        if acquisition.recording.kind not in ("raw", "compressed") or acquisition.waveform.periodic:
            return None
        if len(lines) < _FEWEST_LINES or lines.shape[1] < _FEWEST_SAMPLES:
            return None
        if acquisition.recording.kind == "compressed" and _has_leakage(lines):
            lines = lines - lines.mean(axis=0)
        brighter = np.argsort(-np.abs(lines).mean(axis=1))[: max(_FEWEST_LINES, len(lines) // 2)]  # the lit ones
        band = min(1.0, acquisition.waveform.bandwidth_hz / acquisition.timing.sample_rate_hz)
        return cls(acquisition, Dispersed(lines[brighter], band), thorough)

    @property
    def _rate_hz(self) -> float:
        return self.acquisition.timing.sample_rate_hz

    @property
    def described(self) -> float:
        """The delay, as in `dsp.dispersion`."""
        raw = self.acquisition.recording.kind == "raw"
        return self._rate_hz**2 / self.acquisition.waveform.chirp.rate_hz_per_s if raw else 0.0

    @cached_property
    def measured(self) -> float:
        factors = [1.0, *(_OTHER_RATES if self.thorough else ())]
        return self.echoes.sharpest(dict.fromkeys(sign * self.described * k for k in factors for sign in (1, -1)))

    def gain(self, delay: float, over: float) -> float:
        """Of contrast, by one delay over another; one unless the lines agree on it."""
        return float(np.exp(_sure_mean(np.log(self.echoes.contrast(delay) / self.echoes.contrast(over)))))

    def shows(self, delay: float) -> bool:
        """Whether raw echoes show this chirp, rather than merely no other."""
        near = self.echoes.phase_rad(self.measured - delay) < _HARMLESS_RAD or abs(self.measured / delay - 1) < 0.02
        return near and all(self.gain(delay, factor * delay) > 1 for factor in _RIVAL_RATES)

    @property
    def confirmed(self) -> bool:
        return self.shows(self.described) if self.described else self.fills_the_band

    @property
    def fills_the_band(self) -> bool:
        """Whether the spectrum has edges, and they lie where described."""
        band = self.echoes.band
        found = [one for one in (self.edges, self.echoes.edges(_FOOT)) if one is not None]
        return any(np.abs(one * [-1, 1] - band / 2).sum() < 1.5 * _BAND_TOLERANCE * band for one in found)

    @property
    def reversed(self) -> bool:
        return bool(self.findings) and self.findings[0].measured * self.findings[0].expected < 0

    @cached_property
    def edges(self) -> Floats | None:
        return self.echoes.edges()

    @cached_property
    def findings(self) -> list[Finding]:
        return list(self._rate()) or list(self._band())

    def _rate(self) -> Iterator[Finding]:
        measured = self.measured
        described = self.described
        error_rad = self.echoes.phase_rad(measured - described)
        if error_rad < _HARMLESS_RAD or (gain := self.gain(measured, described)) < _LEAST_GAIN:
            return
        if not described:
            message = (
                f"The compressed echoes keep {error_rad:.2g} rad of a chirp at the band's edges, where 0 is expected."
            )
            fix = "run rangecomp with the right chirp, or import with --replica; or set recording.kind: raw"
            yield Finding("chirp", message, fix, error_rad, 0, "rad", Harm.BLUR, decibels(gain))
        elif abs(measured) > 0.1 * abs(described):
            yield self._wrong_rate(gain)
        elif gain > _COMPRESSED_GAIN:
            message = "The echoes are sharpest with no chirp taken out, and are described as raw."
            expected_s = self.acquisition.waveform.chirp.duration_s
            yield Finding("chirp", message, "set recording.kind: compressed", 0, expected_s, "s", Harm.NO_IMAGE)

    def _wrong_rate(self, gain: float) -> Finding:
        rate = self._rate_hz**2 / self.measured
        chirp = self.acquisition.waveform.chirp
        message = (
            f"The echoes hold {_named(rate)}, and the description gives {_named(chirp.rate_hz_per_s)}. They compress "
            f"{gain:.2g} times more sharply with their own."
        )
        fixes = []
        flipped = rate * chirp.rate_hz_per_s < 0
        if flipped:
            fixes.append(f"{self.other_sign}, or use {CONJUGATE} if I and Q are swapped")
        if not flipped or self.echoes.phase_rad(self.measured + self.described) > _HARMLESS_RAD:
            band_hz = abs(rate) * chirp.duration_s
            keys = [
                f"radar.pulse_duration_s: {chirp.bandwidth_hz / abs(rate):.4g}",
                f"radar.bandwidth_hz: {band_hz:.4g}",
            ]
            fixes.append(f"set {' or '.join(keys[: 1 + (band_hz <= self._rate_hz)])}, unless the sample rate is wrong")
        harm = Harm.NO_IMAGE if flipped else Harm.BLUR
        return Finding("chirp", message, "; and ".join(fixes), rate, chirp.rate_hz_per_s, "Hz/s", harm, decibels(gain))

    @property
    def other_sign(self) -> str:
        return f"set radar.chirp: {'down' if self.described > 0 else 'up'}"

    def _band(self) -> Iterator[Finding]:
        band = self.echoes.band
        raw = bool(self.described)
        if self.edges is None or not self.acquisition.waveform.range_window.flat:
            return
        beyond = self.edges * [-1, 1] - band / 2
        skirt = abs(self.described) ** -0.5 if raw else 0.0
        slack = _BAND_TOLERANCE * band + skirt + 1 / len(self.echoes.spectrum)
        feet = self.echoes.edges(_FOOT)
        assert feet is not None
        missing = np.maximum(band / 2 - feet * [-1, 1], 0).sum()
        extra = np.maximum(beyond, 0).sum()
        if missing < slack and extra < slack:
            return
        if (
            missing < slack
            and _sure_mean(self.echoes.likeness_beyond(self.described, (band + slack) / 2)) < _SAME_SCENE
        ):
            return
        (low_hz, high_hz) = self.edges * self._rate_hz
        band_hz = band * self._rate_hz
        message = (
            f"The chirp's band is {low_hz / 1e6:.3g} to {high_hz / 1e6:.3g} MHz in the echoes, and "
            f"±{band_hz / 2e6:.3g} MHz in the description."
        )
        fix = f"set radar.bandwidth_hz: {high_hz - low_hz:.3g}"
        if abs(self.edges.mean()) > slack / 2:
            fix = f"shift the samples by {-(low_hz + high_hz) / 2:+.3g} Hz, so that the carrier lies at 0 Hz"
        elif raw:
            duration_s = (high_hz - low_hz) / abs(self.acquisition.waveform.chirp.rate_hz_per_s)
            fix += f" and radar.pulse_duration_s: {duration_s:.3g}"
        else:
            fix += ", or recording.range_window if the echoes were weighted"
        yield Finding("chirp", message, fix, float(high_hz - low_hz), band_hz, "Hz", Harm.BLUR)


def _has_leakage(lines: Complexes) -> bool:
    """Whether a part is the same in every line. It has a shape of its own, which is not the echoes'."""
    return bool(0.1 < np.mean(np.abs(lines.mean(axis=0)) ** 2) / np.mean(np.abs(lines) ** 2, dtype=float) < 0.99)


def _sure_mean(values: Floats) -> float:
    """Zero unless it is positive beyond doubt."""
    return float(values.mean() * (values.mean() > _SIGNIFICANT * values.std(ddof=1) / np.sqrt(len(values))))


def _named(rate_hz_per_s: float) -> str:
    return f"{'an up' if rate_hz_per_s > 0 else 'a down'}-chirp of {abs(rate_hz_per_s) / 1e12:.4g} MHz/µs"
