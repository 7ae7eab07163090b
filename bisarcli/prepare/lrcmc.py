"""`lrcmc`: the linear range walk and the linear phase removed.

It follows sections III-B and III-C of Wong, Cumming and Neo, "Focusing Bistatic SAR Data Using the Nonlinear Chirp
Scaling Algorithm" (2008).
"""

import math
from dataclasses import dataclass

import numpy as np

from bisarcli.correct.check.quick.geometry import ready_to_focus, warn_of_the_beam
from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.ramps import Ramp
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.grid import Axis
from bisarcli.geometry.radar_frame import Walk
from bisarcli.geometry.range_history import taylor_coefficients
from bisarcli.geometry.reference_tracks import smoothed
from bisarcli.kernels.chains.chain import Chain
from bisarcli.prepare.in_pulse import stop_and_go
from bisarcli.prepare.profiles import Profiles
from bisarcli.prepare.requirements import require_doppler_history
from bisarcli.product.layout import WalkLayout
from bisarcli.product.model import Deferred, Filling, Product, Region
from bisarcli.product.screening import usable_rows
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Integers

_PAD = 16  # samples each side, for the ringing of a fractional shift


def lrcmc(product: Product, *, squint: str = "composite") -> Product:
    """Return compressed echoes [pulse, gate] with the origin's range walk removed, and its Doppler centroid at zero.

    The centroid may be any number of PRFs away. ``squint="nominal"`` takes the walk from each antenna's own pointing,
    instead of from where the two beams overlap.
    """
    product = product.expect("lrcmc")
    layout = walk_layout(product.acquisition, squint)
    product = ready_to_focus(product)
    warn_of_the_beam(product)
    product = stop_and_go(product)
    settings = {"squint": squint, "walk_mps": layout.walk.rate_mps, "masked_pulses": int((~product.pulse_ok).sum())}
    return product.after("lrcmc", settings, kind="walk_removed", data=without_walk(product, layout.walk), layout=layout)


def walk_layout(acquisition: Acquisition, squint: str = "composite") -> WalkLayout:
    """Return the walk that `lrcmc` removes and the axis of its gates, which the geometry alone settles.

    The walk is that of the smooth reference tracks, and is zero at the anchor's beam centre time.
    """
    smooth = smoothed(acquisition)
    require_doppler_history(smooth)
    centre_s, _ = smooth.illumination.exposure_s(smooth.anchor_m)
    walk = Walk(_walk_rate_mps(smooth, squint), float(centre_s))
    return WalkLayout(Shifts.of(acquisition, walk).range, walk, squint)


def _walk_rate_mps(acquisition: Acquisition, squint: str) -> float:
    """Return k₁ = −(V_T sin θ_T + V_R sin θ_R), in m/s. Eqs. 6, 8 and 11 print it without the minus."""
    if squint == "composite":
        return float(taylor_coefficients(acquisition, acquisition.anchor_m)[1])
    if squint != "nominal" or not (acquisition.illumination.beam and acquisition.illumination.beam.shaped):
        raise BisarError(f"a {squint} squint needs illumination.beam: composite. Leave --squint out.")
    antennas = acquisition.illumination.beam.antennas
    return -sum(float(np.linalg.norm(one.track.velocity(np.zeros(())))) * one.boresight_sine for one in antennas)


@dataclass(frozen=True)
class Shifts:
    """How each pulse moves onto one axis of bistatic range less the walk, widened so that nothing wraps or is lost.

    Any reference delay is put back, and of a periodic profile the period around the swath's centre is kept.
    """

    range: Axis  # in metres
    rolls: Integers  # [pulse]: the sample of a periodic profile that is taken as its first
    starts: Floats  # [pulse]: the fractional gate at which the pulse starts, with its padding before it
    cycles: Floats  # [pulse]: the phase that it is given, which takes out the walk's linear phase

    @classmethod
    def of(cls, acquisition: Acquisition, walk: Walk) -> "Shifts":
        """Return the shifts that take a walk out of an acquisition's compressed echoes. The walk may be zero."""
        timing = acquisition.timing
        references_m = acquisition.reference_ranges_m
        start_m = timing.first_range_m
        samples_per_m = timing.samples_per_m
        count = timing.samples
        rolls = np.zeros(timing.pulses, int)
        if acquisition.waveform.periodic:
            origin_m = acquisition.platforms.stations.range_m(acquisition.anchor_m) - references_m
            centres_m = origin_m + acquisition.swath_centre_m(timing.pulse_times_s)
            rolls = np.rint((centres_m - start_m) * samples_per_m - count / 2).astype(int)
        moved_m = references_m - walk.range_m(timing.pulse_times_s)
        starts = (moved_m - moved_m.min()) * samples_per_m + rolls
        first = math.floor(starts.min())
        first_m = float(start_m + moved_m.min() + (first - _PAD) / samples_per_m)
        axis = Axis(first_m, 1 / samples_per_m, int(starts.max()) - first + count + 2 * _PAD)
        return cls(axis, rolls, starts - first, -moved_m / acquisition.waveform.wavelength_m)


def without_walk(product: Product, walk: Walk) -> Deferred:
    """Return compressed echoes [pulse, gate] on the axis of their ``Shifts``, to be computed block by block."""
    shifts = Shifts.of(product.acquisition, walk)
    shape = product.data.shape[0], shifts.range.count
    return Deferred.by_rows(shape, _Shifter(Profiles.of(product), shifts), "lrcmc", shape[1] * SAMPLE_BYTES)


@dataclass(frozen=True)
class _Shifter(Filling):
    profiles: Profiles
    shifts: Shifts

    def shape_of(self, region: Region) -> tuple[int, ...]:
        return *super().shape_of(region), self.shifts.range.count

    def fill(self, region: Region, block: Complexes) -> None:
        """Write some shifted pulses. Whole samples of a shift set where a pulse goes, and the rest is a phase ramp."""
        (rows,) = region
        echoes = usable_rows(self.profiles.data, self.profiles.pulse_ok, rows)
        count = echoes.shape[1]
        if self.profiles.periodic:
            echoes = np.take_along_axis(echoes, (self.shifts.rolls[rows, None] + np.arange(count)) % count, axis=1)
        whole = self.shifts.starts[rows].astype(int)
        length = fast_length(count + 2 * _PAD)
        ramps = np.column_stack([self.shifts.cycles[rows], (whole - self.shifts.starts[rows] - _PAD) / length])
        lines = Chain.read(echoes, length).fft().rotate(ramps, Ramp.bins(length).powers(0, 1))
        lines.times(1 / length).ifft().pick(Ramp(0, 1, count + 2 * _PAD))
        lines.write(block, starts=whole)
