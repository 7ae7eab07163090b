"""Samples less the phase that the geometry alone gives them, which on a picture is only a moiré."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.fourier import phasor
from bisarcli.geometry.delay import Stations
from bisarcli.geometry.surface import Surface
from bisarcli.product.layout import WalkLayout
from bisarcli.product.model import Product, Samples
from bisarcli.report.rasters import Layer
from bisarcli.runtime.arrays import Complexes, Floats

Cycles = Callable[[Floats, Floats], Floats]  # of the rows' and the columns' coordinates, as [row, column]

_PROBES = 25  # along each side
_DEGREE = 8
_SHARES = (np.arange(8) + 0.5) / 8  # of the pulses that light a point


@dataclass(frozen=True)
class _Demodulated:
    layer: Layer
    cycles: Cycles

    @property
    def shape(self) -> tuple[int, ...]:
        return self.layer.samples.shape

    def __getitem__(self, index: Any) -> Complexes:
        rows, columns = (ruler.axis.values(part) for ruler, part in zip(self.layer.rulers, index, strict=True))
        return np.asarray(self.layer.samples[index] * phasor(-self.cycles(rows, columns)))


def has_a_carrier(product: Product) -> bool:
    """A stream's is unknown, and an SLC in radar coordinates has lost its own already."""
    return product.kind not in ("stream", "radar_image") and not product.acquisition.platforms.out_of_time


def without_carrier(product: Product, layer: Layer) -> Layer:
    """A ground image loses its spatial carrier, and echoes the phase history of the scene's reference point."""
    cycles = _ground_carrier(product, layer) if product.kind == "ground_image" else partial(_echo_cycles, product)
    samples: Samples = _Demodulated(layer, cycles)
    return replace(layer, samples=samples)


def _echo_cycles(product: Product, rows: Floats, columns: Floats) -> Floats:
    acquisition = product.acquisition
    waveform = product.acquisition.waveform
    pulses = np.rint(Layer.of(product).rulers[0].axis.index(rows)).astype(int)
    range_m = acquisition.platforms.stations[pulses].range_m(acquisition.illumination.reference_m)
    if isinstance(product.layout, WalkLayout):
        range_m -= product.layout.walk.range_m(acquisition.timing.pulse_times_s[pulses])
    else:
        range_m -= acquisition.reference_ranges_m[pulses]
    delays_s = range_m[:, None] / SPEED_OF_LIGHT_MPS
    if product.kind == "phase_history":
        return -columns * delays_s
    if product.kind == "dechirped":
        return np.asarray(-(waveform.carrier_hz + waveform.chirp.rate_hz_per_s * (columns - delays_s / 2)) * delays_s)
    return -waveform.carrier_hz * delays_s


@dataclass(frozen=True)
class _GroundCarrier:
    """The bistatic range from one pulse, and a smooth term for each pixel's having pulses of its own."""

    surface: Surface
    station: Stations
    cycles_per_m: float
    middle_m: Floats  # xy
    half_m: Floats
    terms_m: Floats  # [degree in y, degree in x]

    def __call__(self, y_m: Floats, x_m: Floats) -> Floats:
        smooth_m = chebyshev.chebgrid2d(
            (y_m - self.middle_m[1]) / self.half_m[1], (x_m - self.middle_m[0]) / self.half_m[0], self.terms_m
        )
        return np.asarray((self.station.range_m(self.surface.points(x_m, y_m[:, None])) + smooth_m) * self.cycles_per_m)


def _ground_carrier(image: Product, layer: Layer) -> _GroundCarrier:
    """The phase whose slope best fits the centre of each pixel's spectrum. It is zero nearest the reference point."""
    acquisition = image.acquisition
    surface = image.surface
    stations = image.acquisition.platforms.stations
    y, x = (ruler.axis for ruler in layer.rulers)
    middle_m = np.array([x.first + x.last, y.first + y.last]) / 2
    half_m = np.array([x.count * x.step, y.count * y.step]) / 2
    places = np.stack(np.meshgrid(*[np.cos(np.linspace(0, np.pi, _PROBES))] * 2), axis=-1).reshape(-1, 2)
    points_m = surface.points(*(middle_m + places * half_m).T)
    first, stop = acquisition.illumination.lit_pulses(points_m)
    lit = stop > first
    pulses = (first[lit, None] + (stop - first)[lit, None] * _SHARES).astype(int)
    station = stations[int(np.median(pulses)) if lit.any() else 0]
    beyond = stations[pulses].gradient(points_m[lit, None]).mean(axis=1) - station.gradient(points_m[lit])
    slopes = np.einsum("pij,pj->ip", surface.tangents(points_m[lit]), beyond) * half_m[:, None]
    terms_m = _with_slopes(places[lit], slopes)
    zero = np.clip((acquisition.illumination.reference_m[:2] - middle_m) / half_m, -1, 1)
    terms_m[0, 0] -= chebyshev.chebval2d(zero[1], zero[0], terms_m) + station.range_m(
        surface.points(*(middle_m + zero * half_m))
    )
    per_m = acquisition.waveform.band_centre_hz / SPEED_OF_LIGHT_MPS
    return _GroundCarrier(surface, station, per_m, middle_m, half_m, terms_m)


def _with_slopes(places: Floats, slopes: Floats) -> Floats:
    """The series [degree in y, degree in x] that comes nearest to slopes [xy, place] at places [place, xy]."""
    each = np.eye(_DEGREE + 1)
    along_x, along_y = (chebyshev.chebval(values, each) for values in places.T)
    rise_x, rise_y = (chebyshev.chebval(values, chebyshev.chebder(each)) for values in places.T)
    design = np.concatenate([along_y[:, None] * rise_x, rise_y[:, None] * along_x], axis=-1).reshape(each.size, -1)
    return np.asarray(np.linalg.lstsq(design.T, slopes.ravel(), rcond=1e-6)[0].reshape(each.shape))
