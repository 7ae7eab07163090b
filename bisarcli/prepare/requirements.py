"""What every frequency-domain focuser needs of the geometry, checked before any work."""

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.range_history import taylor_coefficients
from bisarcli.geometry.reference_tracks import evenly_pulsed
from bisarcli.geometry.resolution import Support, support
from bisarcli.geometry.surface import Surface
from bisarcli.runtime.arrays import Floats

USE_BACKPROJECT = "Use `bisar backproject`, which takes any geometry."
_LEAST_SKEW_DEG = 3.0  # between the range and Doppler gradients; a cell is by then 19 times as large as at 90°
_LEAST_CELLS = 2.0  # the azimuth time-bandwidth product, which is the number of cells that an exposure resolves


def pulse_interval_s(acquisition: Acquisition) -> float:
    """Return the mean interval between pulses, in seconds."""
    return float(np.ptp(acquisition.timing.pulse_times_s) / max(acquisition.timing.pulses - 1, 1))


def require_doppler_history(acquisition: Acquisition) -> None:
    """Raise a BisarError unless an FFT along slow time can focus the acquisition.

    It needs a moving platform, 16 or more evenly spaced pulses, and range and Doppler gradients that cross at the
    anchor.
    """
    if all(track.fixed for track in acquisition.platforms.tracks.values()):
        raise BisarError(f"both platforms are fixed, so the Doppler bandwidth is 0 Hz. {USE_BACKPROJECT}")
    if not acquisition.timing.timed:
        raise BisarError(f"the pulses have no times. Add radar.prf_hz if they are evenly spaced. {USE_BACKPROJECT}")
    if acquisition.timing.pulses < 16:
        raise BisarError(
            f"there are {acquisition.timing.pulses} pulses, and an FFT needs at least 16. {USE_BACKPROJECT}"
        )
    _require_even_pulses(acquisition)
    k2 = taylor_coefficients(acquisition, acquisition.anchor_m)[2]
    _, length_s = acquisition.illumination.exposure_s(acquisition.anchor_m)
    cells = abs(2 * k2) * length_s**2 / acquisition.waveform.wavelength_m
    if cells < _LEAST_CELLS:
        raise BisarError(
            f"there is no usable Doppler gradient: an exposure's time-bandwidth product is {cells:.2g}, and at "
            f"least {_LEAST_CELLS:g} is needed. {USE_BACKPROJECT}"
        )
    _require_two_directions(support(acquisition, acquisition.anchor_m, Surface()))


def _require_even_pulses(acquisition: Acquisition) -> None:
    """Refuse uneven pulses. Only the papers' algorithms meet any here, since the others have resampled them."""
    if not evenly_pulsed(acquisition):
        raise BisarError(
            "the pulse times are uneven, and the papers' algorithms need a steady PRF. Leave out the options that "
            "choose one of them, or use `bisar backproject`."
        )


def _require_two_directions(patch: Support | None) -> None:
    if patch is None:
        return
    if patch.all_round:
        raise BisarError(
            "the tracks are too far from straight: the origin is seen from more than a quarter of the compass. "
            f"{USE_BACKPROJECT}"
        )
    if not patch.resolves or patch.skew_deg < _LEAST_SKEW_DEG:
        raise BisarError(
            f"there is no usable Doppler gradient: on the ground it is {patch.skew_deg:.2g}° from the range "
            f"gradient, and at least {_LEAST_SKEW_DEG:g}° is needed. {USE_BACKPROJECT}"
        )


def wobble_m(acquisition: Acquisition, point_m: Floats) -> float:
    """Return the rms, in metres, by which a point's [xyz] bistatic range departs from a quartic over its pulses.

    It is zero if fewer than eight pulses light the point.
    """
    first, stop = acquisition.illumination.lit_pulses(point_m)
    pulses = slice(first, stop)
    times_s = acquisition.timing.pulse_times_s[pulses]
    range_m = acquisition.platforms.stations[pulses].range_m(point_m)
    if len(times_s) < 8:
        return 0.0
    quartic = np.polynomial.Chebyshev.fit(times_s, range_m - range_m[0], 4)
    return float(np.std(range_m - quartic(times_s)))
