"""The error that refocusing leaves, from what each filter really does to each pulse. It needs no samples.

A tap is backprojection at its own place, from the true tracks, so a filter gives each pulse the sum of its taps'
weights and phases. Exact backprojection gives it the pixel's own. The difference is tried on a row of scatterers along
the azimuth ridge, which stand for clutter.
"""

from typing import NamedTuple

import numpy as np

from bisarcli.dsp.fourier import phasor
from bisarcli.focus.register.filters import Filter, FilterDesigner
from bisarcli.focus.register.pulse_weights import PulseWeights
from bisarcli.focus.register.residuals import Residuals
from bisarcli.geometry.exposures import Exposures
from bisarcli.geometry.radar_frame import RadarFrame
from bisarcli.geometry.resolution import GAUSS_POINTS
from bisarcli.runtime.arrays import Complexes, Floats

_PARTS = 256  # of an aperture, which resolve the phase of the furthest tap
_EDGES = np.arange(-5 * _PARTS // 4, 5 * _PARTS // 4 + 1) / _PARTS  # in apertures from the pixel's own beam centre
_SCATTERERS = np.arange(-_PARTS // 2, _PARTS // 2)  # in cells from the pixel


class Prediction(NamedTuple):
    """How a refocused pixel differs from exact backprojection, in shares of its energy."""

    filter_energy: float = 0.0  # that the filter would leave wrong if the SLC were exact
    slc_gain: float = 1.0  # by which it multiplies the energy of the SLC's own error


def predict(designer: FilterDesigner, frame: RadarFrame, points_m: Floats, residuals: Residuals) -> list[Prediction]:
    """Return the predictions for the points [point, xyz] with these residuals, but for those with no place."""
    predictions = []
    for some in designer.filters(residuals):
        for number, point in enumerate(some.points):
            one = some.part(slice(number, number + 1))
            energy = _wrong_energy(designer.pulses, frame, points_m[point], residuals[one.points], one)
            predictions.append(Prediction(energy, float(np.sum(np.abs(one.weights) ** 2))))
    return predictions


def _wrong_energy(pulses: PulseWeights, frame: RadarFrame, point_m: Floats, residuals: Residuals, one: Filter) -> float:
    """Return the share of one pixel's energy that its filter leaves wrong."""
    acquisition = pulses.acquisition
    own = acquisition.illumination.apertures(point_m)
    edges_s = own.times_s(_EDGES)
    taps_m, weights = _taps_on_the_ground(frame, residuals, one)
    given = weights[:, None] * _shares(pulses, acquisition.illumination.apertures(taps_m), edges_s)  # [tap, part]
    wanted = _shares(pulses, own, edges_s)

    lit = given.any(axis=0)  # a spotlight's tracks may end with its aperture
    stations = acquisition.platforms.stations_at(np.where(lit, (edges_s[1:] + edges_s[:-1]) / 2, own.centres_s))
    apart_m = stations.range_m(taps_m[:, None]) - stations.range_m(point_m)
    limits = acquisition.waveform.wavenumber_limits
    echoes = _scatterers_echoes(float(residuals.slides[0]))
    energies = []
    for wavenumber in limits.mean() + np.ptp(limits) * GAUSS_POINTS:  # these two stand for a flat band
        wrong = np.sum(given * phasor(wavenumber * apart_m), axis=0) - wanted
        energies.append(np.sum(np.abs(echoes @ wrong) ** 2))
    # A whole aperture's energy is at least one, so a pixel that is barely lit counts for little.
    return float(np.mean(energies) / max(np.sum(np.abs(echoes @ wanted) ** 2), 1))


def _taps_on_the_ground(frame: RadarFrame, residuals: Residuals, one: Filter) -> tuple[Floats, Complexes]:
    """Return the points [tap, xyz] at which one filter reads the SLC, and its weights [tap] for the ground image there.

    A tap that falls off the SLC or off the ground has no weight.
    """
    places = residuals.places(one.cells)[..., 0]
    taps_m = frame.points_under(places[:2].T)
    found = np.isfinite(taps_m[:, 0]) & (places[0] >= 0) & (places[0] < frame.time.count)
    taps_m[~found] = frame.coordinates.anchor_m
    return taps_m, found * one.weights[0] * phasor(places[2] - frame.locate(taps_m)[:, 2])


def _shares(pulses: PulseWeights, apertures: Exposures, edges_s: Floats) -> Floats:
    """Return the share [..., part] that the pulses between slow times [edge] have in means over apertures [...]."""
    return np.asarray(pulses.between(apertures, edges_s) / pulses.divisors(apertures)[..., None])


def _scatterers_echoes(slide: float) -> Complexes:
    """Return the echoes [scatterer, part] of the row of scatterers, less the pixel's own phase."""
    centres = slide * _SCATTERERS[:, None]
    lit = _PARTS * np.diff(np.clip(_EDGES, centres - 0.5, centres + 0.5))
    return np.asarray(lit * phasor(-np.outer(_SCATTERERS, (_EDGES[1:] + _EDGES[:-1]) / 2)))
