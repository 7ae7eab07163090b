"""Where a tile's pixels lie in each pulse's profile, and their phases.

The bistatic range and phase at the tile's centre are float64, and are found for sixteen pulses at once. The pixels'
small differences from them are float32: from a second-order series where its error bound allows, and from true square
roots elsewhere. With motion within the pulse, a pixel's rate of bistatic range moves its place and turns its phase.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bisarcli.geometry.delay import BETA, RECEIVER, TRANSMITTER, bistatic_range
from bisarcli.kernels.backprojection.operands import REFERENCE_M, SPARE, START_M, STATION, VELOCITY, KernelSettings
from bisarcli.kernels.lanes import WIDE
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.tables import Table
from bisarcli.kernels.language.values import DOUBLES, Value, Values, each

SERIES_ERROR = 0.2  # a range's third-order term is at most this times offset³ / range²
_RADIANS_A_SAMPLE = 0.2  # of a finely sampled profile, rms over its band

# The rows of a tile's terms. Phases are in half cycles, and places in fine samples from the ANCHOR.
ANCHOR = 0  # the sample before the tile's centre
FRACTION = 1  # the centre's place
SLOPE = slice(2, 5)  # the gradient of the place
_PHASE = 5  # the centre's phase
_GRADIENT = slice(6, 9)  # the gradient of the phase
_SQUARES = slice(9, 15)  # the phase's terms in x², xy, xz, y², yz and z²
OFFSET = 15  # the centre's place, less the place that its phase stands for
_SLIDE = slice(16, 19)  # the gradient of that difference
_LEGS = slice(19, 23), slice(23, 27)  # from each antenna: twice the way to the centre, and its length
_GAIN = 27  # the phase for each metre that the two legs lengthen
_TURN = 28  # the phase for each metre a second of a pixel's rate of bistatic range, less the centre's
_SLIP = 29  # and the further change of its place
_RATE_GRADIENT = slice(30, 33)  # the gradient of that rate
_CLOSING = slice(33, 35)  # each antenna's speed towards the centre


class Leg(NamedTuple):
    """The line from an antenna to a tile's centre, with the antenna's velocity. Vectors are [xyz]."""

    direction: Values
    length_m: Values
    velocity_mps: Values

    @property
    def closing_mps(self) -> Values:
        """The antenna's speed towards the tile's centre."""
        return self.direction @ self.velocity_mps

    @property
    def speed_mps(self) -> Values:
        """An upper bound on the antenna's speed, which needs no square root."""
        return np.abs(self.velocity_mps).sum()

    @property
    def rate_gradient(self) -> Values:
        """The change [xyz] of the rate at which the leg lengthens, for each metre that the point moves."""
        return (self.direction * self.closing_mps - self.velocity_mps) * (1 / self.length_m)

    @property
    def squares(self) -> Values:
        """The second-order terms of the leg's length in a pixel's offset, in the order of _SQUARES."""
        i, j = np.triu_indices(3)
        bends = np.eye(3)[i, j] - self.direction[i] * self.direction[j]
        return bends * np.where(i == j, 0.5, 1) * (1 / self.length_m)


def legs_to(station: Values, velocities: Values, centre_m: Values, range_m: Value) -> tuple[Leg, Leg]:
    """Return the legs from the transmitter and from the receiver to a centre whose bistatic range is ``range_m``.

    The receiver is taken where the centre's echo reaches it.
    """
    outward = centre_m - station[TRANSMITTER]
    inward = centre_m - station[RECEIVER] - station[BETA] * range_m
    outward_m = np.sqrt(outward @ outward).at_least(1e-9)
    inward_m = (range_m - outward_m).at_least(1e-9)
    return (
        Leg(outward * (1 / outward_m), outward_m, velocities[:3]),
        Leg(inward * (1 / inward_m), inward_m, velocities[3:]),
    )


@dataclass(frozen=True)
class Batch:
    """The geometry and the sampling of up to BATCH pulses, whose profiles have been upsampled."""

    settings: KernelSettings
    table: Table  # [row, pulse]
    count: Value
    length: Value  # of a profile, in fine samples
    margin: Value  # the padding at each end of a profile that repeats
    period: Value  # after which it repeats
    samples_per_m: Value  # the fine rate


@dataclass(frozen=True)
class TileRanges:
    """The terms that give each pixel of one tile its phase and its place in the profiles of a batch of pulses."""

    code: Code
    batch: Batch
    terms: Table
    level: Value | bool  # the tile has no relief
    far: Value | bool  # the series is exact enough
    sliding: Value | bool  # the platforms move during a pulse
    curved: Value  # and the rate of bistatic range is not linear enough over the tile
    spread: Value  # at least the samples that a bunch reads

    @classmethod
    def of(
        cls, code: Code, batch: Batch, terms: Table, centre_m: Values, radius_m: Value, extents_m: Values
    ) -> "TileRanges":
        """Fill ``terms`` [term, pulse] for a tile, and find which approximations are within the tolerance.

        ``extents_m`` are the most that a bunch spans in x, y and z, and then the tile's relief.
        """
        worst = code.variable(np.full(4, code.constant(0, DOUBLES)))
        with code.loop(batch.count, step=WIDE) as pulses:
            found = _store_terms(batch, terms.lanes, pulses, centre_m, radius_m, extents_m[:3])
            worst.set(each(Value.at_least, found, worst.get()))
        series_m, rate_m, slip, spread = worst.get()
        tolerance_m = batch.settings.tolerance_m
        far = ~(series_m > tolerance_m).any()
        curved = (rate_m > tolerance_m).any()
        return cls(code, batch, terms, extents_m[3] <= 0, far, (slip > 0).any(), curved, spread.greatest())

    def of_pixels(self, pulse: Value, pixels_m: Values, same_y: Value | bool, offsets: Values) -> Values:
        """Return [(phase, place), bunch] in one pulse, for pixels whose offsets are [xyz, bunch].

        Phases are in half cycles. Places are in fine samples, and count from where each bunch's ``offsets`` do.
        ``same_y`` says that the pixels in any one lane share their y, which saves some work.
        """
        return self.code.choose(
            self.far,
            lambda: self._by_series(pulse, pixels_m, same_y, offsets),
            lambda: self._by_roots(pulse, pixels_m, offsets),
        )

    def _place(self, phase: Values, offsets: Values) -> Values:
        return phase * (self.batch.samples_per_m / (2 * self.batch.settings.wavenumber)) + offsets

    def _by_series(self, pulse: Value, pixels_m: Values, same_y: Value | bool, offsets: Values) -> Values:
        x, y, z = pixels_m
        terms = self.terms
        choose = self.code.choose
        gx, gy, gz = terms[_GRADIENT, pulse]
        xx, xy, xz, yy, yz, zz = terms[_SQUARES, pulse]

        def on_the_level(y: Values) -> Values:
            return terms[_PHASE, pulse] + y * (gy + y * yy) + x * (gx + y * xy + x * xx)

        def slid() -> Values:
            hx, hy, hz = terms[_SLIDE, pulse]
            across = choose(same_y, lambda: place + x * hx + y[0] * hy, lambda: place + x * hx + y * hy)
            return choose(self.level, lambda: across, lambda: across + z * hz)

        flat = choose(same_y, lambda: on_the_level(y[0]), lambda: on_the_level(y))
        phase = choose(self.level, lambda: flat, lambda: flat + z * (gz + x * xz + y * yz + z * zz))
        place = self._place(phase, offsets)
        return np.array([phase, choose(self.sliding, slid, lambda: place)])

    def _by_roots(self, pulse: Value, pixels_m: Values, offsets: Values) -> Values:
        """A range less the centre's is the difference of their squares over their sum, which does not cancel."""
        terms = self.terms
        choose = self.code.choose
        legs = np.array([terms[rows, pulse] for rows in _LEGS])
        lengths_m = legs[:, 3:]
        gained = (pixels_m * pixels_m).sum(axis=0) + legs[:, :3] @ pixels_m  # in squared length, [leg, bunch]
        pixel_lengths_m = np.sqrt(each(Value.at_least, gained + lengths_m**2, 1e-12))
        still = _sum_of_ratios(gained, pixel_lengths_m + lengths_m) * terms[_GAIN, pulse] + terms[_PHASE, pulse]

        def true_rate() -> Values:
            closing_mps = terms[_CLOSING, pulse]
            velocities = self.batch.table[VELOCITY, pulse].reshape(2, 3)
            return closing_mps.sum() - _sum_of_ratios(
                velocities @ pixels_m + closing_mps[:, None] * lengths_m, pixel_lengths_m
            )

        def moved() -> Values:
            rate = choose(self.curved, true_rate, lambda: terms[_RATE_GRADIENT, pulse] @ pixels_m)
            phase = still + rate * terms[_TURN, pulse]
            return np.array([phase, self._place(phase, offsets) + rate * terms[_SLIP, pulse]])

        return choose(self.sliding, moved, lambda: np.array([still, self._place(still, offsets)]))


def _sum_of_ratios(above: Values, below: Values) -> Values:
    """Return above[0] / below[0] + above[1] / below[1], by one division."""
    return (above[0] * below[1] + above[1] * below[0]) / (below[0] * below[1])


def _store_terms(
    batch: Batch, terms: Table, pulses: Value, centre_m: Values, radius_m: Value, extents_m: Values
) -> Values:
    """Store a tile's terms for the sixteen pulses from ``pulses`` on, and return four bounds.

    They are the errors in metres of the series and of a linear rate, the size of the slip, and the samples that a bunch
    reads. A pixel's rate of bistatic range, less the centre's, adds ``turn_s`` times itself to the range that gives its
    phase, and moves its place by ``slip`` samples more for each metre a second.
    """
    settings = batch.settings
    rows = batch.table.lanes
    samples_per_m = batch.samples_per_m
    station = rows[STATION, pulses]
    coupling = settings.coupling
    halves_per_m = 2 * settings.wavenumber
    range_m = bistatic_range(station, *centre_m)
    outward, inward = legs_to(station, rows[VELOCITY, pulses], centre_m, range_m)
    excess_mps = -outward.closing_mps - inward.closing_mps - coupling.matched_mps
    turn_s = (coupling.cycles_per_mps + excess_mps * (2 * coupling.cycles_per_mps2)) * (1 / settings.wavenumber)
    slip = (coupling.lead_s - turn_s) * samples_per_m

    beyond_m = range_m - rows[REFERENCE_M, pulses]
    behind = excess_mps * (coupling.cycles_per_mps + excess_mps * coupling.cycles_per_mps2)
    cycles = beyond_m * settings.wavenumber + behind
    position = (beyond_m - rows[START_M, pulses] + excess_mps * coupling.lead_s) * samples_per_m
    wrapped = position - np.floor((position - batch.margin) * (1 / batch.period)) * batch.period
    position = wrapped.where(batch.margin > 0, position).clipped(0, batch.length - 2)
    phase = (cycles - np.rint(cycles)) * 2
    anchor = np.floor(position)

    gain = 1 / (1 + inward.direction @ station[BETA])  # a later echo finds that the receiver has moved on
    rate_gradient = outward.rate_gradient + inward.rate_gradient
    gradient = (outward.direction + inward.direction) * gain + rate_gradient * turn_s
    slope = gradient * samples_per_m + rate_gradient * slip
    terms[ANCHOR, pulses] = anchor
    terms[FRACTION, pulses] = position - anchor
    terms[SLOPE, pulses] = slope
    terms[_PHASE, pulses] = phase
    terms[_GRADIENT, pulses] = gradient * halves_per_m
    terms[_SQUARES, pulses] = (outward.squares + inward.squares) * (gain * halves_per_m)
    terms[OFFSET, pulses] = position - anchor - phase * (samples_per_m / halves_per_m)
    terms[_SLIDE, pulses] = rate_gradient * slip
    terms[_RATE_GRADIENT, pulses] = rate_gradient
    terms[_GAIN, pulses] = gain * halves_per_m
    terms[_TURN, pulses] = turn_s * halves_per_m
    terms[_SLIP, pulses] = slip
    terms[_CLOSING, pulses] = np.array([outward.closing_mps, inward.closing_mps])
    for own, leg in zip(_LEGS, (outward, inward), strict=True):
        terms[own, pulses] = np.array([*leg.direction * (2 * leg.length_m), leg.length_m])

    angles = np.array([1 / outward.length_m, 1 / inward.length_m]) * radius_m  # that the tile's radius spans
    angle = angles[0].at_least(angles[1])
    slip_m = _RADIANS_A_SAMPLE / np.pi / halves_per_m
    series_m = (angles @ angles * (radius_m * SERIES_ERROR)).where(angle <= 1 / 20, np.inf)
    bent_mps = (outward.speed_mps + inward.speed_mps) * angle**2
    # Within half the way to an antenna, a range strays from its tangent by under offset² / range.
    strayed_m = angles.sum() * radius_m + 4 * bent_mps * abs(coupling.lead_s)
    spread = (np.abs(slope) @ extents_m + strayed_m * (2 * samples_per_m) + SPARE).where(angle <= 1 / 2, np.inf)
    return np.array([series_m, bent_mps * 0.5 * (abs(turn_s) + abs(slip) * slip_m), abs(slip), spread])
