"""A whole file: its sections, and the limits that tie one to another."""

from typing import Self

from pydantic import model_validator

from bisarcli.description.schema.acquisition import Area, Illumination, Origin, Platform, Radar, Recording, Target
from bisarcli.description.schema.channels import Channels, ListedChannel, OwnChannel
from bisarcli.description.schema.simulation import (
    SIMULATION_KEYS,
    Block,
    Clutter,
    Noise,
    Oscillators,
    PowerBudget,
    Stream,
    TargetGrid,
    TrackError,
)
from bisarcli.description.schema.values import Section
from bisarcli.errors import BisarError

_NAMES_SHOWN = 24  # of the channels, in a message


class Description(Section):
    """The checked values of a whole scenario, acquisition or sidecar file.

    It holds only what was written. ``geometry.acquisition.Acquisition`` works out tracks, times and delays from it.
    """

    product_id: str | None = None
    radar: Radar = Radar()
    transmitter: Platform
    receiver: Platform | None = None
    channel: OwnChannel | None = None
    channels: Channels | None = None  # never in a product, which holds one
    illumination: Illumination | None = None
    recording: Recording = Recording()
    origin: Origin | None = None
    scene: Area | None = None
    power_budget: PowerBudget | None = None
    targets: tuple[Target, ...] = ()
    target_grids: tuple[TargetGrid, ...] = ()
    clutter: tuple[Clutter, ...] = ()
    blocks: tuple[Block, ...] = ()
    range_ambiguities: bool | None = None
    noise: Noise | None = None
    oscillators: Oscillators | None = None
    track_errors: tuple[TrackError, ...] = ()
    stream: Stream | None = None

    @model_validator(mode="after")
    def _sampled_finely_enough(self) -> Self:
        """Refuse echoes that alias, and a tuned frequency for anything but a stream.

        A stream's receiver may have kept only a slice of the band, and beats are far slower than their sweep, so those
        two kinds may be sampled slowly.
        """
        band = self.radar.bandwidth_hz
        rate = self.radar.sample_rate_hz
        if band and rate and rate < band * (1 - 1e-9) and self.recording.kind not in ("stream", "dechirped"):
            raise ValueError(
                f"radar: sample_rate_hz ({rate:g}) is below bandwidth_hz ({band:g}), so the echoes alias. Give a "
                "complex sample rate of at least the bandwidth."
            )
        if self.recording.tuned_frequency_hz and self.recording.kind != "stream":
            raise ValueError("recording: tuned_frequency_hz belongs to a stream. Give radar.carrier_frequency_hz.")
        return self

    @model_validator(mode="after")
    def _azimuth_patterns_can_be_pointed(self) -> Self:
        """Refuse a measured azimuth pattern where the illumination has one already, or says nothing of a boresight."""
        given = self.illumination
        for role, platform in self.platforms.items():
            if not (given and platform.antenna and platform.antenna.azimuth_pattern):
                continue
            if given.mode == "dwell":
                raise ValueError(f"{role}: dwell polynomials do not point an azimuth_pattern. Use another mode.")
            if given.mode == "stripmap" and given.beam == "composite":
                raise ValueError(
                    f"{role}: a composite beam has its own azimuth pattern. Remove azimuth_pattern, or name the "
                    "narrower beam as illumination.beam."
                )
        return self

    @model_validator(mode="after")
    def _only_sweeps_have_a_shape(self) -> Self:
        for key in ("triangular", "sweep_deviation_hz"):
            if getattr(self.radar, key) and self.recording.kind != "dechirped":
                raise ValueError(
                    f"radar: {key} describes dechirped sweeps. Give recording.kind: dechirped, or remove it."
                )
        return self

    @model_validator(mode="after")
    def _one_oscillator_a_platform(self) -> Self:
        if self.receiver is None and self.oscillators and self.oscillators.receiver:
            raise ValueError("oscillators: a monostatic radar has one oscillator. Give it as transmitter.")
        return self

    @model_validator(mode="after")
    def _channels_suit_the_recording(self) -> Self:
        if self.channel and self.channels:
            raise ValueError("channels: this file already describes one channel, under the key channel. Keep one key.")
        if self.recording.kind == "stream" and any(one.pulse_offset_s for one in self.channels or ()):
            raise ValueError("channels: `sync` finds when a stream's pulses left. Remove pulse_offset_s.")
        return self

    def listed_channel(self, which: str | int | None) -> ListedChannel | None:
        """Return the listed channel that has this name, or else this number from 0. None will do for at most one."""
        if not self.channels:
            if which is not None:
                raise BisarError("it lists no channels. Add the key channels, or leave --channel out.")
            return None
        if which is None and len(self.channels) == 1:
            return self.channels[0]
        numbered = {str(number): one for number, one in enumerate(self.channels)}
        known = numbered | {one.name.casefold(): one for one in self.channels}
        if which is not None and str(which).casefold() in known:
            return known[str(which).casefold()]
        names = ", ".join(one.name for one in self.channels[:_NAMES_SHOWN])
        names += ", ..." if len(self.channels) > _NAMES_SHOWN else ""
        if which is not None:
            raise BisarError(f"it has no channel {which}. Give --channel one of: {names}.")
        raise BisarError(
            f"it lists {len(self.channels)} channels, and a product holds one. Give --channel one of: {names}. Or "
            "write them all, as with -o 'raw-{channel}.h5'."
        )

    @property
    def obeys_radar_equation(self) -> bool:
        """Whether any part of a scenario's scene has its strength as an RCS or a σ⁰."""
        levels = [target.rcs_dbsm for target in self.targets]
        levels += [grid.rcs_dbsm for grid in self.target_grids]
        levels += [clutter.sigma0_db for clutter in self.clutter]
        levels += [level for block in self.blocks for level in (block.roof_sigma0_db, block.wall_sigma0_db)]
        return any(level is not None for level in levels)

    def without_simulation(self) -> Self:
        """Return a copy without what only `simulate` reads, which includes the targets that move."""
        surveyed = tuple(target.without("velocity_mps") for target in self.targets if not target.moves)
        return self.without(*SIMULATION_KEYS).changed(targets=surveyed)

    @property
    def on_one_platform(self) -> bool:
        """Whether the radar is monostatic, or is a channel of such a radar whose two antennas stand apart."""
        if self.receiver is None:
            return True
        ends = [platform.without("lever_arm_m").model_dump() for platform in (self.transmitter, self.receiver)]
        return self.channel is not None and ends[0] == ends[1]

    @property
    def platforms(self) -> dict[str, Platform]:
        """Both platforms by role. They are the same one in a monostatic radar."""
        return {"transmitter": self.transmitter, "receiver": self.receiver or self.transmitter}
