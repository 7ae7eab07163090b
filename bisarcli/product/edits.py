"""Which edits of a sidecar can take effect. Any other is refused, so that no edit seems to work and does nothing.

An edit fails in one of three ways: a stage has already worked the key into the samples, the product's tables were
converted with it, or nothing reads it for such a product.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from bisarcli.description.schema import PATTERN_KEYS, SIMULATION_KEYS, Description, Section
from bisarcli.description.track_table import orbit_of
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.layout import RadarLayout
from bisarcli.product.model import Product
from bisarcli.product.stages import KIND_NAMES, ON_THE_GROUND

_ROLES = ("transmitter", "receiver")
_EPOCH = "recording.epoch"
_CLOCK = ("radar.prf_hz", "recording.first_pulse_s")
_CHIRP = ("radar.chirp", "radar.pulse_duration_s")
_WINDOW = ("recording.window_start_s", "recording.window_from")
_STEPS = ("recording.first_frequency_hz", "recording.frequency_step_hz")
_MATCHING = ("recording.matched_rate_mps", "recording.carrier_sent_s")
_COMPRESSION = ("recording.frequencies", "recording.range_window", *_MATCHING)  # what `rangecomp` notes
_STREAM = ("recording.start_s", "recording.channel_switch", "recording.tuned_frequency_hz")
_UNREAD_BY_KIND = {
    "stream": ("recording.first_pulse_s", "recording.phase_reference", *_WINDOW, *_STEPS, *_COMPRESSION),
    "raw": ("recording.phase_reference", *_STEPS, *_COMPRESSION),
    "dechirped": ("recording.phase_reference", *_STEPS, *_COMPRESSION),
    "phase_history": (
        "radar.carrier_frequency_hz",
        "radar.bandwidth_hz",
        "radar.sample_rate_hz",
        *_WINDOW,
        *_COMPRESSION,
    ),
    **dict.fromkeys(ON_THE_GROUND, ("scene",)),
}
_IMAGES = ("radar_image", *ON_THE_GROUND)


def changed_keys(before: Section, after: Section) -> list[str]:
    """Return the keys whose values differ, dotted as in radar.prf_hz.

    A section that was added or removed counts as one key.
    """
    keys = []
    for key, old in before:
        new = getattr(after, key)
        if isinstance(old, Section) and isinstance(new, Section):
            keys += [f"{key}.{inner}" for inner in changed_keys(old, new)]
        elif old != new and not (key == "stabilised" and bool(old) == bool(new)):
            keys.append(key)
    return keys


def refuse_idle_edits(product: Product, edited: Acquisition) -> None:
    """Raise for the first key in which ``edited`` differs from the product's geometry to no effect."""
    edit = _Edit(product, edited)
    for key in edit.keys:
        if reason := edit.already_applied(key) or edit.already_converted(key) or edit.never_read(key):
            raise BisarError(f"the edit of {key} cannot take effect: {reason}")


def _among(key: str, *names: str) -> bool:
    """Return whether a dotted key is one of ``names``, or lies in a section that is."""
    return any(key == name or key.startswith(f"{name}.") for name in names)


@dataclass(frozen=True)
class _Edit:
    """An edit of a product's geometry, with the three checks that each of its changed keys must pass."""

    product: Product
    edited: Acquisition

    @property
    def before(self) -> Description:
        return self.product.acquisition.description

    @property
    def after(self) -> Description:
        return self.edited.description

    @property
    def keys(self) -> list[str]:
        return changed_keys(self.before, self.after)

    def already_applied(self, key: str) -> str | None:
        """Return the reason to refuse a key that a stage has worked into the samples, or else None."""
        if key in _CLOCK and not self.product.acquisition.timing.timed:
            return None  # no stage had pulse times, and an export needs them
        made_by = [step["stage"] for step in self.product.history]
        for stage, names in self._applied_keys(made_by):
            if stage != "radiometry" and self._only_a_pattern(key):
                continue
            if key in names or (_among(key, *names) and key != _EPOCH):  # the epoch only dates the recording
                return (
                    f"{stage} has already applied that key to the samples. Undo the edit here, make it in the sidecar "
                    f"of {stage}'s input, and run {stage} again."
                )
        return None

    def _only_a_pattern(self, key: str) -> bool:
        """Return whether a key changes an antenna's power patterns alone, which no focuser reads."""
        role, _, inner = key.partition(".")
        if role not in _ROLES or inner != "antenna":
            return inner.removeprefix("antenna.") in PATTERN_KEYS
        antenna = self.before.platforms[role].antenna or self.after.platforms[role].antenna  # added or removed
        return antenna is not None and antenna.model_dump(exclude_none=True).keys() <= set(PATTERN_KEYS)

    def _applied_keys(self, made_by: list[str]) -> Iterator[tuple[str, tuple[str, ...]]]:
        """Yield each stage that this product has been through, from the earliest, with the keys that it applied."""
        kind = self.product.kind
        layout = self.product.layout
        if "sync" in made_by and kind != "stream":
            yield "sync", _STREAM
        if "correlate" in made_by:
            yield "correlate", (*_STREAM, "radar.bandwidth_hz", "radar.sample_rate_hz", *_COMPRESSION)
        if "rangecomp" in made_by:
            yield "rangecomp", (*_CHIRP, "radar.bandwidth_hz", *_STEPS, *_COMPRESSION)
            if self.product.acquisition.waveform.periodic:
                yield "rangecomp", ("radar.sample_rate_hz",)
        if "lrcmc" in made_by:
            yield "lrcmc", ("radar", "recording")
        if kind in _IMAGES:
            focusers = [stage for stage in made_by if stage in ("backproject", "nlcs", "omegak")]
            focuser = focusers[-1] if focusers else "the focuser"
            yield focuser, ("radar", "recording", "illumination", *(f"{role}.antenna" for role in _ROLES))
            # `register` places an SLC in radar coordinates by its tracks, unless reference tracks stand in for them.
            if not isinstance(layout, RadarLayout) or layout.reference_tracks:
                yield focuser, _ROLES
                if any(orbit_of(self.before, role) for role in _ROLES):
                    yield focuser, ("origin", _EPOCH)
        if "radiometry" in made_by:
            yield "radiometry", tuple(f"{role}.antenna" for role in _ROLES)

    def already_converted(self, key: str) -> str | None:
        """Return the reason to refuse a key whose old value may have converted a table, or else None.

        A stored table keeps no trace of whether its file held dates or places on the Earth.
        """
        tracks = [role for role in _ROLES if self._keeps_its_table(role)]
        if _among(key, "origin") and self.before.origin and tracks and self.product.kind not in _IMAGES:
            return (
                f"{tracks[0]}.track is already in metres from the old origin. Name the log's own file as track here, "
                "or import again. To move only the finished image on the Earth, edit that image's origin."
            )
        if key != _EPOCH or not self.before.recording.epoch:
            return None
        if timed := [role for role in tracks if self.product.acquisition.timing.track_rows[role].times_s is not None]:
            return (
                f"{timed[0]}.track is already in seconds from the old epoch. Name the log's own file as track here, "
                "shift it with track_time_offset_s, or import again."
            )
        if self.before.recording.pulse_times and "recording.pulse_times" not in self.keys and not self._synchronised:
            return "recording.pulse_times is already in seconds from the old epoch. Name its own file here again."
        return None

    def _keeps_its_table(self, role: str) -> bool:
        """Return whether a platform's track is a table that the edit leaves as it is."""
        platform = getattr(self.before, role)
        if not platform or not platform.track or orbit_of(self.before, role):
            return False
        return role not in self.keys and f"{role}.track" not in self.keys

    @property
    def _synchronised(self) -> bool:
        """Whether `sync` measured the pulse times, which then came from no dates."""
        return self.product.kind != "stream" and any(step["stage"] == "sync" for step in self.product.history)

    def never_read(self, key: str) -> str | None:
        """Return the reason to refuse a key whose new value nothing would read, or else None."""
        value: object = self.after
        for name in key.split("."):
            value = getattr(value, name)
        if value in (None, ()):  # such a key may still be removed
            return None
        for names, reason in self._unread_keys():
            if _among(key, *names):
                return f"{reason}. Undo the edit."
        return None

    def _unread_keys(self) -> Iterator[tuple[tuple[str, ...], str]]:
        """Yield each group of keys that nothing reads for this product, with the reason."""
        kind = self.product.kind
        timing = self.edited.timing
        recording = self.after.recording
        yield (*SIMULATION_KEYS, "recording.duration_s"), "only simulate reads that key, from a scenario"
        yield ("channels",), "a product holds one channel, and only import and simulate read the list"
        by_kind: tuple[str, ...] = _UNREAD_BY_KIND.get(kind, ())
        if kind != "stream":
            by_kind += _STREAM
        yield by_kind, f"that key says nothing of {KIND_NAMES[kind]}"
        if kind != "stream" and (timing.listed_times_s is not None or not timing.timed):
            yield _CLOCK, "a table gives the pulses, one a row"
        if kind in ("phase_history", "compressed") and not timing.motion_in_pulse:
            yield ("radar.chirp", *_MATCHING), "that key counts only with recording.motion_in_pulse"
        if kind == "compressed" and recording.frequency_step_hz:
            yield ("radar.bandwidth_hz",), "the recording's frequencies give the band"
        if not self.edited.waveform.periodic:
            yield ("recording.swath_centre",), "that key counts only for a range profile that repeats"
        mode = self.after.illumination.mode if self.after.illumination else "spotlight"
        follows_a_beam = bool(self.after.illumination and self.after.illumination.follows_a_beam)
        if not follows_a_beam:
            yield ("illumination.beam", "illumination.duration_s"), f"that key does not count in {mode} mode"
        beamless = mode in ("spotlight", "dwell")
        patterned = any(one.antenna and one.antenna.has_pattern for one in self.after.platforms.values())
        if beamless and not patterned:
            yield ("illumination.stabilised",), f"that key does not count in {mode} mode"
        stabilised = self.after.illumination and self.after.illumination.stabilised
        for held, own_mode in (("held_velocities_mps", "stripmap"), ("held_headings", "antenna")):
            if ("stripmap" if follows_a_beam else mode) != own_mode or not stabilised:
                yield (f"illumination.{held}",), f"that key counts only for a stabilised beam in {own_mode} mode"
        for role in _ROLES:
            antenna = f"{role}.antenna"
            if f"{antenna}.squint_deg" not in self.keys:
                yield (f"{antenna}.squint_uncertainty_deg",), "it is doppler's note on squint_deg"
            if beamless:
                beam = tuple(f"{antenna}.{key}" for key in ("length_m", "beamwidth_deg", "squint_deg"))
                yield beam, f"in {mode} mode no antenna sets the exposures"
