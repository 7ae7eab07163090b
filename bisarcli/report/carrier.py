"""Taking out of samples the phase that the geometry alone gives them, which on a picture is only a moiré."""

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

# A function from the rows' and the columns' coordinates to a phase in cycles, as [row, column].
Cycles = Callable[[Floats, Floats], Floats]

# A ground image's carrier is fitted by a series of this degree along each axis, at about three times as many places.
_DEGREE = 8
_PROBES = 25
_EXPOSURE_SHARES = (np.arange(8) + 0.5) / 8  # the pulses over which a probe's gradient of range is averaged


@dataclass(frozen=True)
class _Demodulated:
    """A layer's samples times exp(−j2π · cycles), computed as they are sliced by (rows, columns)."""

    layer: Layer
    cycles: Cycles

    @property
    def shape(self) -> tuple[int, ...]:
        return self.layer.samples.shape

    def __getitem__(self, index: Any) -> Complexes:
        rows = self.layer.rulers[0].axis.values(index[0])
        columns = self.layer.rulers[1].axis.values(index[1])
        return np.asarray(self.layer.samples[index] * phasor(-self.cycles(rows, columns)))


def has_a_carrier(product: Product) -> bool:
    """Return whether a product's samples have a carrier that `without_carrier` can take out.

    A stream's is unknown, and an SLC in radar coordinates has lost its own already, as has what a pair measures.
    """
    without = "stream", "radar_image", "interferogram", "map"
    return product.kind not in without and not product.acquisition.platforms.out_of_time


def without_carrier(product: Product, layer: Layer) -> Layer:
    """Return a layer of a product's samples, less their carrier.

    A ground image loses its spatial carrier, and echoes lose the phase history of the scene's reference point.
    """
    cycles = _ground_carrier(product, layer) if product.kind == "ground_image" else partial(_echo_cycles, product)
    samples: Samples = _Demodulated(layer, cycles)
    return replace(layer, samples=samples)


def _echo_cycles(product: Product, rows: Floats, columns: Floats) -> Floats:
    """Return the phase of the reference point's echo in cycles, at the rows' and the columns' coordinates."""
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
    """A ground image's carrier: the bistatic range from one pulse, and a smooth term for each pixel's own exposure."""

    surface: Surface
    station: Stations
    cycles_per_m: float
    middle_m: Floats  # xy of the picture's middle
    half_m: Floats  # half its size along x and y
    terms_m: Floats  # the smooth term's Chebyshev series, [degree in y, degree in x]

    def __call__(self, y_m: Floats, x_m: Floats) -> Floats:
        scaled_x = (x_m - self.middle_m[0]) / self.half_m[0]
        scaled_y = (y_m - self.middle_m[1]) / self.half_m[1]
        smooth_m = chebyshev.chebgrid2d(scaled_y, scaled_x, self.terms_m)
        range_m = self.station.range_m(self.surface.points(x_m, y_m[:, None]))
        return np.asarray((range_m + smooth_m) * self.cycles_per_m)


def _ground_carrier(image: Product, layer: Layer) -> _GroundCarrier:
    """Return the phase whose slope best fits the centre of each pixel's spectrum.

    It is zero at the place in the picture that is nearest the reference point.
    """
    acquisition = image.acquisition
    surface = image.surface
    stations = acquisition.platforms.stations
    y, x = (ruler.axis for ruler in layer.rulers)
    middle_m = np.array([x.first + x.last, y.first + y.last]) / 2
    half_m = np.array([x.count * x.step, y.count * y.step]) / 2

    # A place is xy, from −1 to 1 across the picture.
    nodes = np.cos(np.linspace(0, np.pi, _PROBES))
    places = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    x_m, y_m = (middle_m + places * half_m).T
    points_m = surface.points(x_m, y_m)
    first, stop = acquisition.illumination.lit_pulses(points_m)
    lit = stop > first
    pulses = (first[lit, None] + (stop - first)[lit, None] * _EXPOSURE_SHARES).astype(int)
    station = stations[int(np.median(pulses)) if lit.any() else 0]

    own_gradients = stations[pulses].gradient(points_m[lit, None]).mean(axis=1)
    excess_gradients = own_gradients - station.gradient(points_m[lit])
    slopes = np.einsum("pij,pj->ip", surface.tangents(points_m[lit]), excess_gradients) * half_m[:, None]
    terms_m = _series_with_slopes(places[lit], slopes)

    zero_place = np.clip((acquisition.illumination.reference_m[:2] - middle_m) / half_m, -1, 1)
    zero_x_m, zero_y_m = middle_m + zero_place * half_m
    zero_range_m = station.range_m(surface.points(zero_x_m, zero_y_m))
    terms_m[0, 0] -= chebyshev.chebval2d(zero_place[1], zero_place[0], terms_m) + zero_range_m
    cycles_per_m = acquisition.waveform.band_centre_hz / SPEED_OF_LIGHT_MPS
    return _GroundCarrier(surface, station, cycles_per_m, middle_m, half_m, terms_m)


def _series_with_slopes(places: Floats, slopes: Floats) -> Floats:
    """Return the Chebyshev series [degree in y, degree in x] that fits slopes [xy, place] at places [place, xy]."""
    basis = np.eye(_DEGREE + 1)
    values_x, values_y = (chebyshev.chebval(coordinates, basis) for coordinates in places.T)
    slopes_x, slopes_y = (chebyshev.chebval(coordinates, chebyshev.chebder(basis)) for coordinates in places.T)
    term_slopes = np.concatenate([values_y[:, None] * slopes_x, slopes_y[:, None] * values_x], axis=-1)
    terms = np.linalg.lstsq(term_slopes.reshape(basis.size, -1).T, slopes.ravel(), rcond=1e-6)[0]
    return np.asarray(terms.reshape(basis.shape))
