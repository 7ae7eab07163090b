"""The sections that say how a recording was made. A product keeps them as its geometry."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, PrivateAttr, model_validator

from bisarcli.description.schema.values import (
    Arm,
    Bandwidth,
    Carrier,
    Count,
    Interval,
    Length,
    Metres,
    Position,
    Seconds,
    Section,
    Speed,
    Word,
    within,
)


def _frame(name: str) -> str:
    name = re.sub(r"(?<=y)[- ]?(?=up)", "_", name).replace(" ", "")
    if not re.fullmatch(r"enu|ned|y_up|ecef|utm(_?\d\d?[a-z]?)?|epsg:\d{4,6}(\+\d{4,6})?", name):
        raise ValueError("give enu, ned, y_up, ecef, utm, a zone such as utm32n, or a map such as EPSG:25832.")
    return name


def _rectangular(rows: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
    if len({len(row) for row in rows}) != 1 or not rows[0]:
        raise ValueError("give a row for each power of x, all with one coefficient for each power of y.")
    return rows


def _in_time_order(rows: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if not rows or sorted(rows) != list(rows):
        raise ValueError("give at least one [time_s, range_m], the earliest first.")
    return rows


def _a_curve(values: tuple[float, ...]) -> tuple[float, ...]:
    if not 3 <= len(values) <= 4097:
        raise ValueError("give 3 to 4097 values, at even steps from the sweep's start to its end.")
    return values


Deviation = Annotated[tuple[Annotated[float, within(-1e13, 1e13, "hertz")], ...], AfterValidator(_a_curve)]


def _with_underscores(value: object) -> object:
    return re.sub(r"[ -]+", "_", value.strip().lower()) if isinstance(value, str) else value


_Words = BeforeValidator(_with_underscores)
Polynomial = Annotated[tuple[tuple[float, ...], ...], AfterValidator(_rectangular)]  # [power of x, power of y]
Role = Literal["transmitter", "receiver"]
RecordingKind = Literal["raw", "compressed", "phase_history", "stream", "dechirped"]


class Radar(Section):
    """The transmitted chirp, and the rates of complex samples and of pulses.

    Each use requires the keys that it needs.
    """

    carrier_frequency_hz: Carrier | None = None
    bandwidth_hz: Bandwidth | None = None
    pulse_duration_s: Annotated[float, within(1e-10, 1, "seconds, such as 5e-6")] | None = None
    chirp: Annotated[Literal["up", "down"], Word] = "up"
    sample_rate_hz: Bandwidth | None = None
    prf_hz: Annotated[float, within(1e-3, 1e7, "hertz")] | None = None
    # Dechirped sweeps go up and down by turns, and ``chirp`` is the first one's direction. False is kept as left out.
    triangular: Annotated[bool | None, AfterValidator(lambda value: value or None)] = None
    sweep_deviation_hz: Deviation | None = None  # from a linear sweep, at even steps from its start to its end

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        band = self.bandwidth_hz
        duration = self.pulse_duration_s
        if band and self.carrier_frequency_hz and band > 2 * self.carrier_frequency_hz:
            raise ValueError(
                f"bandwidth_hz ({band:g}) is over twice carrier_frequency_hz ({self.carrier_frequency_hz:g}). "
                "Give both in hertz."
            )
        if duration and self.prf_hz and duration * self.prf_hz > 1 + 1e-9:
            raise ValueError(
                f"pulse_duration_s ({duration:g}) is longer than the interval between pulses at prf_hz "
                f"({self.prf_hz:g}). Give them in seconds and hertz."
            )
        if duration and band and duration * band < 0.5:
            raise ValueError(
                f"pulse_duration_s ({duration:g}) is too short for bandwidth_hz ({band:g}): their product is "
                "under one. Give them in seconds and hertz."
            )
        return self


# An antenna's keys that say only how strongly it lights a point, and so change nothing that a focuser does.
PATTERN_TABLES = ("elevation_pattern", "azimuth_pattern")
PATTERN_KEYS = ("depression_deg", "elevation_beamwidth_deg", *PATTERN_TABLES)


class Antenna(Section):
    """An antenna's beam in azimuth, by its length or its one-way −3 dB beamwidth, and its power patterns.

    Either may stand alone. docs/how-to/antennas.md defines the patterns.
    """

    length_m: Length | None = None
    beamwidth_deg: Annotated[float, within(1e-4, 180, "degrees")] | None = None
    squint_deg: Annotated[float, within(-89.9, 89.9, "degrees")] | None = None
    squint_uncertainty_deg: Annotated[float, within(0, 1e3, "degrees")] | None = None  # what `doppler` notes
    look: Annotated[Literal["left", "right"], Word] | None = None
    depression_deg: Annotated[float, within(-90, 90, "degrees below the platform's level")] | None = None
    elevation_beamwidth_deg: Annotated[float, within(1e-4, 360, "degrees")] | None = None
    elevation_pattern: str | None = None  # like Platform.track: a table of angle_deg, positive downwards, and gain_db
    azimuth_pattern: str | None = None  # the same, with angle_deg positive forwards

    @property
    def has_width(self) -> bool:
        """Whether it gives its beam's width in azimuth, by length_m or beamwidth_deg."""
        return self.length_m is not None or self.beamwidth_deg is not None

    @property
    def has_pattern(self) -> bool:
        """Whether it gives a power pattern, in elevation or in azimuth."""
        return any(getattr(self, key) is not None for key in PATTERN_KEYS)

    @property
    def bounds_beam(self) -> bool:
        """Whether it limits what is lit in antenna mode, by its width or by its look side."""
        return self.has_width or self.look is not None

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if (self.length_m and self.beamwidth_deg) or not (self.has_width or self.has_pattern):
            raise ValueError("give one of length_m and beamwidth_deg.")
        shapes = [key for key in ("elevation_beamwidth_deg", "elevation_pattern") if getattr(self, key) is not None]
        if shapes and self.depression_deg is None:
            raise ValueError(f"{shapes[0]} needs the boresight's angle below the platform's level. Add depression_deg.")
        if self.depression_deg is not None and len(shapes) != 1:
            raise ValueError("give depression_deg with one of elevation_beamwidth_deg and elevation_pattern.")
        return self


# The keys that say how to read a log. They are removed once it is read, since a product holds a plain table.
LOG_KEYS = ("track_columns", "track_frame", "track_geoid_m")


@dataclass(frozen=True)
class LogFile:
    """Where a track's rows were just read from, for messages. It is not stored, and all compare as equal."""

    name: str = field(default="", compare=False)
    lines: Sequence[int] = field(default=(), compare=False)
    fix_changes: Mapping[int, str] = field(default_factory=dict, compare=False)  # in words, by line


class Platform(Section):
    """A transmitter or a receiver: its motion, from a position at slow time 0 or from a track, and its antenna."""

    position_m: Position | None = None
    velocity_mps: tuple[Speed, Speed, Speed] | None = None
    acceleration_mps2: tuple[Speed, Speed, Speed] | None = None
    track: str | None = None  # a file's name as typed; the table or the orbit itself once loaded
    satellite: str | None = None  # which of a TLE, OMM or SP3 file's, by name or catalogue number
    track_columns: dict[str, str] | None = None  # our name for a column, to its heading or its number in the log
    track_frame: Annotated[str, Word, AfterValidator(_frame)] | None = None
    track_geoid_m: Annotated[float, within(-200, 200, "metres")] | None = None  # the sea's height over the ellipsoid
    track_noise_m: Annotated[float, within(0, 1e3, "metres")] | None = None  # rms, on each axis
    track_time_offset_s: Seconds | None = None  # the log's time less slow time
    lever_arm_m: tuple[Arm, Arm, Arm] | None = None  # forward, right and down from the logged point to the antenna
    track_correction: str | None = None  # like track: a table of offsets, in slow time, to add to the antenna's place
    antenna: Antenna | None = None
    _log_file: LogFile = PrivateAttr(default_factory=LogFile)

    @property
    def log_file(self) -> LogFile:
        """The file and the lines that the track's rows came from, or empty ones if it was not just read."""
        return self._log_file

    def with_log(self, table: str, file: LogFile) -> Self:
        """Return a copy whose track is the CSV ``table`` that was read from its log."""
        platform = self.without(*LOG_KEYS).changed(track=table)
        platform._log_file = file
        return platform

    def antenna_with_width(self, length_m: float) -> Antenna:
        """Return the platform's antenna, with this length if it has no width in azimuth of its own."""
        if self.antenna is None:
            return Antenna(length_m=length_m)
        return self.antenna if self.antenna.has_width else self.antenna.changed(length_m=length_m)

    @model_validator(mode="after")
    def _one_motion(self) -> Self:
        if self.track is not None and (self.position_m or self.velocity_mps or self.acceleration_mps2):
            raise ValueError("give either track, or position_m and velocity_mps, but not both.")
        if self.track is None and (self.position_m is None or self.velocity_mps is None):
            raise ValueError("give position_m and velocity_mps ([0, 0, 0] for a fixed site), or a track file.")
        if self.track is None and self.satellite is not None:
            raise ValueError("satellite chooses from a TLE, OMM or SP3 file. Name that file as track.")
        if self.track is None and (given := [key for key in LOG_KEYS if getattr(self, key) is not None]):
            raise ValueError(f"{given[0]} describes a log. Name one as track, or remove that key.")
        if self.track is None and (self.track_noise_m or self.track_time_offset_s):
            raise ValueError("track_noise_m and track_time_offset_s describe a log. Name one as track, or remove them.")
        return self


class Illumination(Section):
    """The rule for which pulses light each point of the scene. docs/reference/conventions.md defines each mode."""

    mode: Annotated[Literal["stripmap", "spotlight", "tops", "sliding_spotlight", "antenna", "dwell"], _Words]
    beam: Annotated[Literal["transmitter", "receiver", "composite"], Word] | None = None
    duration_s: Annotated[float, within(1e-6, 1e5, "seconds")] | None = None
    stabilised: bool | None = None  # false if left out
    # By role, what a stabilised beam is held on, if not on this recording's mean: `crop` notes the whole one's.
    held_velocities_mps: dict[Role, tuple[Speed, Speed, Speed]] | None = None  # in stripmap mode
    held_headings: dict[Role, tuple[float, float, float]] | None = None  # in antenna mode
    # One of these steers the beam in TOPS and sliding spotlight. The factor is the footprint's speed over the origin,
    # as a multiple of an unsteered beam's. The rate is that at slow time 0.
    steering_factor: Annotated[float, within(1e-3, 1e3)] | None = None
    steering_rate_deg_per_s: Annotated[float, within(-1e4, 1e4, "degrees a second")] | None = None
    # In dwell mode, each point's beam centre time and the length of its exposure.
    centre_polynomial_s: Polynomial | None = None
    duration_polynomial_s: Polynomial | None = None

    @property
    def steered(self) -> bool:
        """Whether the mode is TOPS or sliding spotlight."""
        return self.mode in ("tops", "sliding_spotlight")

    @property
    def follows_a_beam(self) -> bool:
        """Whether the exposures are those of the named ``beam``, as in stripmap mode and the steered ones."""
        return self.mode == "stripmap" or self.steered

    @model_validator(mode="after")
    def _steering_suits_the_mode(self) -> Self:
        given = [key for key in ("steering_factor", "steering_rate_deg_per_s") if getattr(self, key) is not None]
        if not self.steered:
            if given:
                raise ValueError(f"{given[0]} needs mode: tops or sliding_spotlight. Give one, or remove that key.")
            return self
        if len(given) != 1:
            raise ValueError(f"give mode: {self.mode} with one of steering_factor and steering_rate_deg_per_s.")
        if self.beam == "composite":
            raise ValueError("one platform's beam is steered. Give beam: transmitter or receiver.")
        factor = self.steering_factor
        if factor and (factor < 1 if self.mode == "tops" else factor > 1):
            raise ValueError(
                "steering_factor is the footprint's speed over an unsteered beam's. Give one above 1 for tops, and "
                "below 1 for sliding_spotlight."
            )
        if self.mode == "tops" and (self.steering_rate_deg_per_s or 0) < 0:
            raise ValueError("a TOPS beam turns forwards. Give a positive steering_rate_deg_per_s.")
        return self

    @model_validator(mode="after")
    def _dwell_has_polynomials(self) -> Self:
        given = (self.centre_polynomial_s, self.duration_polynomial_s)
        if any((one is None) == (self.mode == "dwell") for one in given):
            raise ValueError("give mode: dwell, centre_polynomial_s and duration_polynomial_s together, or none.")
        if not all(map(any, [*(self.held_velocities_mps or {}).values(), *(self.held_headings or {}).values()])):
            raise ValueError("a beam cannot be held on [0, 0, 0]. Give a direction, or remove that key.")
        return self


class ChannelSwitch(Section):
    """A receiver's switching between channels A and B in one stream.

    It switches ``rate_hz`` times a second, first at ``first_s`` after sample 0, which is A's. It loses ``blank_s``
    after each switch.
    """

    rate_hz: Annotated[float, within(1e-3, 1e9, "hertz")]
    first_s: Annotated[float, within(0, 1e3, "seconds")]
    blank_s: Annotated[float, within(0, 1e3, "seconds")] = 0.0

    @model_validator(mode="after")
    def _leaves_samples(self) -> Self:
        if self.blank_s * self.rate_hz >= 1:
            raise ValueError("blank_s fills the whole time between switches. Give it in seconds.")
        return self


class Recording(Section):
    """What kind of samples were recorded, how many, and at which times or frequencies.

    docs/reference/formats.md has each key.
    """

    kind: Annotated[RecordingKind, Word] = "raw"
    pulses: Count | None = None
    samples: Count | None = None
    first_pulse_s: Seconds | None = None
    epoch: str | None = None  # the date and time of slow time 0, for tables that give those
    pulse_times: str | None = None  # like Platform.track
    window_start_s: Annotated[float, within(-10, 10, "seconds, such as 9.5e-5")] | None = None
    window_from: Annotated[Literal["pulse_centre", "pulse_start"], Word] = "pulse_centre"
    first_frequency_hz: Carrier | None = None
    frequency_step_hz: Annotated[float, within(10, 1e12, "hertz, from the lowest frequency up")] | None = None
    frequencies: Count | None = None
    phase_reference: Annotated[Literal["origin", "none"], Word] | None = None
    # Of a profile that repeats: at some slow times, the bistatic range of the swath's middle beyond the origin's.
    swath_centre: Annotated[tuple[tuple[Seconds, Metres], ...], AfterValidator(_in_time_order)] | None = None
    range_window: str | None = None
    start_s: Seconds | None = None
    duration_s: Annotated[float, within(1e-6, 1e6, "seconds")] | None = None
    channel_switch: ChannelSwitch | None = None
    tuned_frequency_hz: Carrier | None = None  # of a stream's 0 Hz
    motion_in_pulse: bool | None = None  # false if left out, unless dechirped
    # What `rangecomp` notes for it: the rate of bistatic range that its filter was matched to, and when the carrier
    # frequency was sent, from the pulse's centre.
    matched_rate_mps: Speed | None = None
    carrier_sent_s: Annotated[float, within(-1, 1, "seconds")] | None = None


class Target(Section):
    """A point in the scene's frame: a scatterer to simulate, or on a recording a surveyed point."""

    position_m: Position
    amplitude: Annotated[float, within(-1e15, 1e15)] = 1.0
    rcs_dbsm: Annotated[float, within(-150, 150, "decibels over a square metre")] | None = None
    phase_deg: float = 0.0
    velocity_mps: tuple[Speed, Speed, Speed] | None = None  # for `simulate`; position_m is then that at slow time 0
    name: str | None = None

    @model_validator(mode="after")
    def _one_strength(self) -> Self:
        if self.rcs_dbsm is not None and self.amplitude != 1:  # a stored target has the default written out
            raise ValueError("rcs_dbsm stands in place of amplitude. Keep one.")
        return self

    @property
    def moves(self) -> bool:
        """Whether it has a velocity, and so is no surveyed point."""
        return any(self.velocity_mps or ())

    @property
    def reflectivity(self) -> complex:
        """The complex amplitude of the target's echo. For a target with an RCS, its size is the RCS's root in m."""
        angle = math.radians(self.phase_deg)
        size = self.amplitude if self.rcs_dbsm is None else 10 ** (self.rcs_dbsm / 20)
        return size * complex(math.cos(angle), math.sin(angle))


class Origin(Section):
    """The place of the scene's origin on WGS-84, with its height above the ellipsoid."""

    latitude_deg: Annotated[float, within(-90, 90, "degrees")]
    longitude_deg: Annotated[float, within(-180, 360, "degrees")]
    height_m: Annotated[float, within(-12e3, 1e5, "metres")] = 0.0


class Place(Origin):
    """What a platform or a target may give in place of position_m."""

    height_m: Annotated[float, within(-12e3, 1e8, "metres")]


class Area(Section):
    """A rectangle in the scene's frame, by the lowest and highest x and y."""

    x_m: Interval
    y_m: Interval
