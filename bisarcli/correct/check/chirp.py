"""The chirp's sign, rate and band in raw echoes, and what is left of them in compressed ones.

A chirp is given by its dispersion, the inverse of its rate in samples, as in `dsp.dispersion`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.correct.check.finding import Finding, Harm
from bisarcli.dsp.decibels import decibels
from bisarcli.dsp.dispersion import DispersedEchoes
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Complexes, Floats

# ---- The lines

# In standard errors of the mean over the lines. With the fewest lines, chance passes it once in 3,700 times.
_SIGNIFICANT = 6.0
_FEWEST_LINES = 8
# One sample for each part of the mean spectrum.
_FEWEST_SAMPLES = 64
# Compressed lines hold leakage if their mean has between these shares of their power. The mean of 16 lines of noise
# has 0.06, and with more than the most, the scene itself stands still.
_LEAST_LEAKAGE = 0.1  # needed by test_leakage_does_not_pass_for_the_band
_MOST_LEAKAGE = 0.99  # needed by test_a_still_scene_is_no_leakage

# ---- The rate

# At the band's edges. It costs a target 1 dB.
_HARMLESS_RAD = np.pi / 2
# Of contrast, for another rate to count.
_LEAST_GAIN = 1.05  # needed by test_a_small_gain_of_contrast_is_no_finding
# `check` starts its search from these multiples of the described dispersion. Each is 12 % from the next, and the
# ends are those of a sample rate that is halved or doubled.
_OTHER_RATES = np.geomspace(1 / 4, 4, 25)  # needed by test_a_rate_that_is_far_out_is_found_in_a_faint_scene
# Echoes show a chirp if they are sharpest within this share of its dispersion, or within the harmless phase, and are
# less sharp at each of these multiples of it.
_SAME_RATE = 0.02  # needed by test_a_long_chirp_shows_though_its_rate_is_a_little_out
_RIVAL_RATES = (-1, 0.6, 1.5)  # needed by test_speckle_shows_no_chirp
# Raw echoes are taken as compressed if under this share of their dispersion is left, and they gain this much contrast.
# A receiver's gain that varies with range also favours no compression at all, but by less.
_NO_CHIRP = 0.1  # needed by test_compressed_echoes_that_are_described_as_raw
_COMPRESSED_GAIN = 3.0  # needed by test_a_gain_that_varies_with_range_is_no_compression

# ---- The band

# Of the described band. A tenth more or less changes the resolution by as much.
_BAND_TOLERANCE = 0.1
# The same for both edges together, in confirming a band.
_EDGES_TOLERANCE = 1.5 * _BAND_TOLERANCE  # needed by test_a_tilted_band_is_not_a_narrow_one
# Of the band's level. A receiver may tilt the band, so only what lies below this is missing.
_FOOT = 0.03  # needed by test_a_tilted_band_is_not_a_narrow_one
# In parts of the spectrum. A measured band fits another within this: one for each edge, and one for a chirp's skirts.
_EDGE_BINS = 3
# A correlation with the scene. With less, what lies beyond the described band is the receiver's noise.
_SAME_SCENE = 0.05  # needed by test_noise_beyond_the_band_is_not_the_chirp

CONJUGATE = "bisar import --conjugate"
_OUTWARDS = np.array([-1, 1])  # turns a band's lower and upper edge into their distances from 0 Hz


@dataclass(frozen=True)
class ChirpTest:
    """The chirp that some pulses hold, against the described one."""

    acquisition: Acquisition
    echoes: DispersedEchoes
    thorough: bool  # whether rates far from the described one are tried

    @classmethod
    def of(cls, acquisition: Acquisition, lines: Complexes, thorough: bool = False) -> "ChirpTest | None":
        """Return the test of pulses [pulse, sample], or None if they are too few or neither raw nor compressed."""
        lines = lines[lines.any(axis=1)]
        if acquisition.recording.kind not in ("raw", "compressed") or acquisition.waveform.periodic:
            return None
        if len(lines) < _FEWEST_LINES or lines.shape[1] < _FEWEST_SAMPLES:
            return None
        if acquisition.recording.kind == "compressed" and _has_leakage(lines):
            lines = lines - lines.mean(axis=0)
        brightest_first = np.argsort(-np.abs(lines).mean(axis=1))
        lit = brightest_first[: max(_FEWEST_LINES, len(lines) // 2)]
        band = min(1.0, acquisition.waveform.bandwidth_hz / acquisition.timing.sample_rate_hz)
        return cls(acquisition, DispersedEchoes(lines[lit], band), thorough)

    @property
    def raw(self) -> bool:
        """Whether the echoes are described as not yet compressed."""
        return self.acquisition.recording.kind == "raw"

    @property
    def _sample_rate_hz(self) -> float:
        return self.acquisition.timing.sample_rate_hz

    @property
    def described(self) -> float:
        """The dispersion that the description gives. It is zero for compressed echoes."""
        return self._sample_rate_hz**2 / self.acquisition.waveform.chirp.rate_hz_per_s if self.raw else 0.0

    @cached_property
    def measured(self) -> float:
        """The dispersion at which the echoes are sharpest."""
        factors = [1.0, *_OTHER_RATES] if self.thorough else [1.0]
        return self.echoes.sharpest([sign * self.described * factor for factor in factors for sign in (1, -1)])

    @cached_property
    def edges(self) -> Floats | None:
        """The measured band's lowest and highest frequency in cycles a sample, or None if no band stands out."""
        return self.echoes.edges()

    @cached_property
    def findings(self) -> list[Finding]:
        """The finding of a wrong rate, or else of a wrong band, or none."""
        finding = self._rate_finding() or self._band_finding()
        return [finding] if finding else []

    def shows(self, dispersion: float) -> bool:
        """Return whether raw echoes show the chirp of this dispersion, rather than merely no other."""
        harmless = self.echoes.phase_rad(self.measured - dispersion) < _HARMLESS_RAD
        near = harmless or abs(self.measured / dispersion - 1) < _SAME_RATE
        return near and all(self._gain(dispersion, over=factor * dispersion) > 1 for factor in _RIVAL_RATES)

    @property
    def confirmed(self) -> bool:
        """Whether the echoes show the described pulse: raw ones by its rate, and compressed ones by its band."""
        return self.shows(self.described) if self.raw else self.fills_the_band

    @property
    def inconclusive(self) -> bool:
        """Whether raw echoes show neither the described chirp nor another."""
        return self.raw and not (self.findings or self.confirmed)

    @property
    def fills_the_band(self) -> bool:
        """Whether the spectrum has edges, and they or their feet lie where described."""
        band = self.echoes.band
        for edges in (self.edges, self.echoes.edges(_FOOT)):
            if edges is not None and np.abs(edges * _OUTWARDS - band / 2).sum() < _EDGES_TOLERANCE * band:
                return True
        return False

    @property
    def reversed(self) -> bool:
        """Whether the finding is of a chirp with the opposite sign."""
        return any(finding.measured * finding.expected < 0 for finding in self.findings)

    @property
    def other_sign(self) -> str:
        """The fix that describes the opposite chirp."""
        return f"set radar.chirp: {'down' if self.described > 0 else 'up'}"

    @property
    def _holds_the_whole_chirp(self) -> bool:
        """Whether echoes that are described as compressed have the rate of the radar's own chirp, with either sign."""
        radar = self.acquisition.description.radar
        if not (radar.pulse_duration_s and radar.bandwidth_hz):
            return False
        whole = self._sample_rate_hz**2 * radar.pulse_duration_s / radar.bandwidth_hz
        return abs(abs(self.measured) / whole - 1) < _SAME_RATE

    def _gain(self, dispersion: float, over: float) -> float:
        """Return the gain in contrast of one dispersion over another, or 1 unless the lines agree on a gain."""
        return float(np.exp(_sure_mean(np.log(self.echoes.contrast(dispersion) / self.echoes.contrast(over)))))

    def _rate_finding(self) -> Finding | None:
        error_rad = self.echoes.phase_rad(self.measured - self.described)
        if error_rad < _HARMLESS_RAD:
            return None
        gain = self._gain(self.measured, over=self.described)
        if gain < _LEAST_GAIN:
            return None
        if not self.raw:
            message = (
                f"The compressed echoes keep {error_rad:.2g} rad of a chirp at the band's edges, where 0 is expected."
            )
            fix = "run rangecomp with the right chirp, or import with --replica; or set recording.kind: raw"
            if self._holds_the_whole_chirp:
                fix = "set recording.kind: raw"
            return Finding("chirp", message, fix, error_rad, 0, "rad", Harm.BLUR, decibels(gain))
        if abs(self.measured) > _NO_CHIRP * abs(self.described):
            return self._other_chirp_finding(gain)
        if gain > _COMPRESSED_GAIN:
            message = "The echoes are sharpest with no chirp taken out, and are described as raw."
            expected_s = self.acquisition.waveform.chirp.duration_s
            return Finding("chirp", message, "set recording.kind: compressed", 0, expected_s, "s", Harm.NO_IMAGE)
        return None

    def _other_chirp_finding(self, gain: float) -> Finding:
        rate = self._sample_rate_hz**2 / self.measured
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
            fixes.append(self._rate_fix())
        harm = Harm.NO_IMAGE if flipped else Harm.BLUR
        return Finding("chirp", message, "; and ".join(fixes), rate, chirp.rate_hz_per_s, "Hz/s", harm, decibels(gain))

    def _rate_fix(self) -> str:
        """Return the advice to change whichever key gives the measured rate, and the measured band too.

        A wrong duration leaves the band's share of the sample rate as described. A wrong sample rate changes that by
        the root of the rate's ratio, and a wrong bandwidth by the whole of it.
        """
        chirp = self.acquisition.waveform.chirp
        ratio = abs(self.described / self.measured)
        described_band = chirp.bandwidth_hz / self._sample_rate_hz
        bands = {
            f"radar.pulse_duration_s: {chirp.duration_s / ratio:.6g}": described_band,
            f"radar.bandwidth_hz: {chirp.bandwidth_hz * ratio:.6g}": described_band * ratio,
            f"radar.sample_rate_hz: {self._sample_rate_hz / np.sqrt(ratio):.6g}": described_band * np.sqrt(ratio),
        }
        keys = [key for key, band in bands.items() if band <= max(1, described_band)]
        if self.edges is not None:
            misses = {key: abs(bands[key] - np.ptp(self.edges)) for key in keys}
            fitting = [key for key in keys if misses[key] < _EDGE_BINS / len(self.echoes.spectrum)]
            keys = sorted(fitting or keys, key=lambda key: misses[key])
        return f"set {' or '.join(keys)}" + (", whichever is in doubt" if len(keys) > 1 else "")

    def _band_finding(self) -> Finding | None:
        if self.edges is None or not self.acquisition.waveform.range_window.flat:
            return None
        band = self.echoes.band
        skirt = abs(self.described) ** -0.5 if self.raw else 0.0  # a chirp's spectrum falls over the root of its rate
        slack = _BAND_TOLERANCE * band + skirt + 1 / len(self.echoes.spectrum)
        if not (self._is_narrower(slack) or self._is_wider(self.edges, slack)):
            return None
        low_hz, high_hz = self.edges * self._sample_rate_hz
        band_hz = band * self._sample_rate_hz
        message = (
            f"The chirp's band is {low_hz / 1e6:.3g} to {high_hz / 1e6:.3g} MHz in the echoes, and "
            f"±{band_hz / 2e6:.3g} MHz in the description."
        )
        width_hz = float(f"{high_hz - low_hz:.3g}")
        fix = f"set radar.bandwidth_hz: {width_hz:g}"
        if abs(self.edges.mean()) > slack / 2:
            fix = f"shift the samples by {-(low_hz + high_hz) / 2:+.3g} Hz, so that the carrier lies at 0 Hz"
        elif self.raw:
            duration_s = width_hz / abs(self.acquisition.waveform.chirp.rate_hz_per_s)
            fix += f" and radar.pulse_duration_s: {duration_s:.6g}"  # with the digits that keep a long chirp's rate
        else:
            fix += ", or recording.range_window if the echoes were weighted"
        return Finding("chirp", message, fix, float(high_hz - low_hz), band_hz, "Hz", Harm.BLUR)

    def _is_narrower(self, slack: float) -> bool:
        """Return whether at least ``slack`` of the described band, in cycles a sample, is empty."""
        feet = self.echoes.edges(_FOOT)
        assert feet is not None
        return bool(np.maximum(self.echoes.band / 2 - feet * _OUTWARDS, 0).sum() >= slack)

    def _is_wider(self, edges: Floats, slack: float) -> bool:
        """Return whether the scene shows in at least ``slack`` beyond the described band."""
        band = self.echoes.band
        if np.maximum(edges * _OUTWARDS - band / 2, 0).sum() < slack:
            return False
        return _sure_mean(self.echoes.correlation_beyond(self.described, (band + slack) / 2)) >= _SAME_SCENE


def _has_leakage(lines: Complexes) -> bool:
    """Return whether a part is the same in every line. It has a shape of its own, which is not the echoes'."""
    share = np.mean(np.abs(lines.mean(axis=0)) ** 2) / np.mean(np.abs(lines) ** 2, dtype=float)
    return bool(_LEAST_LEAKAGE < share < _MOST_LEAKAGE)


def _sure_mean(values: Floats) -> float:
    """Return the mean of the lines' values if it is positive beyond doubt, and else zero."""
    mean = float(values.mean())
    return mean if mean > _SIGNIFICANT * values.std(ddof=1) / np.sqrt(len(values)) else 0.0


def _named(rate_hz_per_s: float) -> str:
    return f"{'an up' if rate_hz_per_s > 0 else 'a down'}-chirp of {abs(rate_hz_per_s) / 1e12:.4g} MHz/µs"
