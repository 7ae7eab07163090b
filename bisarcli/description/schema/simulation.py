"""The sections that only a scenario needs: the scene, the faults to put into its echoes, and the power budget."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, model_validator

from bisarcli.description.schema.acquisition import Area
from bisarcli.description.schema.values import (
    Amplitude,
    Bandwidth,
    Count,
    Decibels,
    Duration,
    Interval,
    Length,
    Metres,
    Position,
    Seconds,
    Section,
    Seed,
    Word,
    within,
)

# What only `simulate` reads. It stays out of a product's geometry, which is what the estimators see.
SIMULATION_KEYS = (
    "target_grids",
    "clutter",
    "blocks",
    "range_ambiguities",
    "noise",
    "oscillators",
    "track_errors",
    "stream",
)

Backscatter = Annotated[float, within(-100, 60, "decibels, such as -12")]
Density = Annotated[float, within(1e-9, 1e9, "scatterers in a square metre")]


class TargetGrid(Section):
    """A lattice of equal point targets, with ``count`` and ``spacing_m`` along x and y before it is rotated."""

    count: tuple[Count, Count]
    spacing_m: tuple[Length, Length]
    centre_m: Position = (0.0, 0.0, 0.0)
    rotation_deg: float = 0.0
    curved_earth: bool = False
    amplitude: Annotated[float, within(-1e15, 1e15)] = 1.0
    rcs_dbsm: Annotated[float, within(-150, 150, "decibels over a square metre")] | None = None

    @model_validator(mode="after")
    def _one_strength(self) -> Self:
        if self.rcs_dbsm is not None and self.amplitude != 1:
            raise ValueError("rcs_dbsm stands in place of amplitude. Keep one.")
        return self


class Clutter(Area):
    """Scatterers at seeded places in an area, with Gaussian amplitudes that a picture may shape."""

    scatterers: Count | None = None
    scatterers_per_m2: Density | None = None
    amplitude: Annotated[float, within(0, 1e15)] = 1.0
    sigma0_db: Backscatter | None = None
    height_m: Metres = 0.0
    curved_earth: bool = False
    terrain: str | None = None
    picture: str | None = None
    picture_range_db: Annotated[float, within(0.1, 200, "decibels, as a positive number")] | None = None
    seed: Seed = 0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.scatterers and self.scatterers_per_m2:
            raise ValueError("scatterers_per_m2 stands in place of scatterers. Keep one.")
        if self.sigma0_db is None and not (self.scatterers or self.scatterers_per_m2):
            raise ValueError("scatterers is missing. Add it, or give sigma0_db.")
        if self.sigma0_db is not None and self.amplitude != 1:
            raise ValueError("sigma0_db stands in place of amplitude. Keep one.")
        if self.sigma0_db is not None:
            _require_extent(self)
        if self.terrain is not None and self.curved_earth:
            raise ValueError("a terrain model already follows the Earth. Remove curved_earth.")
        if self.picture_range_db and self.picture is None:
            raise ValueError("picture_range_db describes a picture. Name one as picture, or remove that key.")
        return self


class Block(Area):
    """A solid box with a flat roof, such as a building or a wood. It is turned about its middle, from x towards y."""

    height_m: Length
    base_m: Metres | None = None  # the z of its foot, which is that of the clutter at its middle if left out
    rotation_deg: float = 0.0
    roof_sigma0_db: Backscatter | None = None  # left out, the clutter under it lies on the roof
    wall_sigma0_db: Backscatter | None = None  # left out, the walls give no echo
    scatterers_per_m2: Density | None = None
    seed: Seed = 0

    @model_validator(mode="after")
    def _has_extent(self) -> Self:
        _require_extent(self)
        return self


def _require_extent(area: Area) -> None:
    if area.x_m[0] == area.x_m[1] or area.y_m[0] == area.y_m[1]:
        raise ValueError("it covers no ground. Give x_m and y_m as [low, high].")


class Noise(Section):
    """Seeded receiver noise.

    ``snr_db`` is that of a target of amplitude 1 in one recorded sample. Left out, the power budget sets the noise.
    """

    snr_db: Decibels | None = None
    seed: Seed = 0


def _a_spectrum(rows: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if len(rows) < 2 or any(later[0] <= earlier[0] for earlier, later in pairwise(rows)):
        raise ValueError("give at least two [offset_hz, level in dBc/Hz], from the lowest offset up.")
    return rows


_Offset = Annotated[float, within(1e-6, 1e9, "hertz from the carrier, before its level")]
_Level = Annotated[float, within(-250, 60, "dBc/Hz, such as -90")]


class Oscillator(Section):
    """An oscillator's single-sideband phase noise, as its data sheet gives it."""

    phase_noise_dbc_per_hz: Annotated[tuple[tuple[_Offset, _Level], ...], AfterValidator(_a_spectrum)]
    frequency_hz: Annotated[float, within(1e3, 1e13, "hertz, such as 10e6")] | None = None  # the carrier if left out
    seed: Seed = 0


class Oscillators(Section):
    """The oscillator at each end. One that is left out is perfect, and a monostatic radar has the transmitter's."""

    transmitter: Oscillator | None = None
    receiver: Oscillator | None = None


class TrackError(Section):
    """Smooth seeded motion, on each axis. The navigation data miss it, unless it is logged."""

    platform: Annotated[Literal["transmitter", "receiver"], Word] = "receiver"
    rms_m: Annotated[float, within(0, 1e4, "metres")]
    correlation_s: Annotated[float, within(1e-4, 1e5, "seconds")]
    logged: bool = False
    seed: Seed = 0


class Clock(Section):
    """The transmitter's oscillator against the receiver's. The seed also sets when, and in what phase, pulses leave."""

    error_ppm: Annotated[float, within(-50, 50, "parts per million")] = 0.0
    phase_noise_rad: Annotated[float, within(0, 1e4, "radians rms")] = 0.0
    phase_noise_exponent: Annotated[float, within(0, 6)] = 3.0
    mixer_offset_hz: Annotated[float, within(-1e8, 1e8, "hertz")] = 0.0  # beyond what error_ppm gives
    seed: Seed = 0


class DirectSignal(Section):
    """The pulse that reaches the scene's channel straight from the transmitter, and the spans in which it fades."""

    amplitude: Annotated[float, within(0, 1e15)] = 1.0
    fades_s: tuple[Interval, ...] = ()


class Channel(Section):
    """The errors of one receiver channel. ``dc_offset`` is its real and imaginary part."""

    dc_offset: tuple[float, float] = (0.0, 0.0)
    gain_db: Decibels = 0.0
    phase_deg: float = 0.0
    delay_s: Annotated[float, within(-1e-7, 1e-7, "seconds")] = 0.0
    tilt_db: Annotated[float, within(-20, 20, "decibels across the band")] = 0.0


class Drop(Section):
    """A run of samples that the recorder loses."""

    time_s: Seconds
    samples: Count


class Bursts(Section):
    """Pulses that are sent only for ``duration_s`` in every ``period_s``."""

    duration_s: Duration
    period_s: Duration
    start_s: Seconds = 0.0  # of any one burst


class Pulses(Section):
    """An uneven train of pulses. Without a cycle of intervals, it has the interval of radar.prf_hz."""

    intervals_s: tuple[Annotated[float, within(1e-7, 10, "seconds, such as 580e-6")], ...] = ()
    bursts: Bursts | None = None
    gaps_s: tuple[Interval, ...] = ()
    missing_every: Count | None = None


class Broadcast(Section):
    """A transmitter that never pauses. It fills radar.bandwidth_hz about the carrier."""

    signal: Annotated[Literal["noise", "ofdm"], Word] = "noise"
    carriers: Annotated[Count, within(8, 65536)] = 1705  # of OFDM, as the next two are. They are DVB-T's 2K mode.
    guard: Annotated[float, within(0, 1, "a share of a symbol's useful part, such as 0.25")] = 0.25
    pilot_every: Annotated[int, within(0, 65536, "carriers, or 0 for no pilots")] = 12
    code: str | None = None  # a navigation satellite's, such as gps-l1ca:7, in place of the signal
    seed: Seed = 0


class PassingBeam(Section):
    """The transmitter's beam as it sweeps the whole site, with the time between its −3 dB points."""

    duration_s: Duration
    centre_s: Seconds = 0.0


class Tone(Section):
    """Interference at one frequency, in the scene's channel."""

    offset_hz: Annotated[float, within(-1e12, 1e12, "hertz")]  # from the stream's 0 Hz
    amplitude: Amplitude = 1.0


class ReferenceChannel(Section):
    """A second channel on the same clock, which holds the direct signal and noise of its own."""

    amplitude: Amplitude = 10.0
    phase_deg: float = 0.0
    delay_s: Annotated[float, within(-1e-3, 1e-3, "seconds")] = 0.0


class Stream(Section):
    """What a free-running receiver does to the echoes, all of which `sync` has to find out."""

    clock: Clock = Clock()
    direct_signal: DirectSignal = DirectSignal()
    channel_a: Channel = Channel()
    channel_b: Channel = Channel()
    drops: tuple[Drop, ...] = ()
    pulses: Pulses | None = None
    broadcast: Broadcast | None = None
    beam: PassingBeam | None = None
    passband_hz: Bandwidth | None = None
    tones: tuple[Tone, ...] = ()
    reference_channel: ReferenceChannel = ReferenceChannel()


class PowerBudget(Section):
    """The terms of the radar equation and of the thermal noise, which ``geometry.radar_equation`` reads.

    Each gain is at the peak of its antenna's patterns. Where an antenna has no pattern, it is the gain towards the
    reference point, in the mean over its exposure.
    """

    peak_power_w: Annotated[float, within(1e-9, 1e9, "watts")]
    transmitter_gain_db: Annotated[float, within(-100, 100, "decibels over isotropic")]
    receiver_gain_db: Annotated[float, within(-100, 100, "decibels over isotropic")]
    noise_figure_db: Annotated[float, within(-30, 100, "decibels")]  # the system's noise temperature over 290 K
    losses_db: Annotated[float, within(0, 200, "decibels, as a positive number")] = 0.0
