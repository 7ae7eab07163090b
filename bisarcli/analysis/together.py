"""Whether ground images belong together: by their grid, their surface, their band and the time of their apertures."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.errors import BisarError, about
from bisarcli.geometry.sectors import Sectors, shared_bands
from bisarcli.product.model import Product

_SAME_PLACE_M = 1e-6  # grids whose ends differ by less than this differ only by rounding
_PROBES = 9  # along each side of the grid
_LEAST_SHARE = 0.02  # of a support: with less in common, the images' speckle is as good as unrelated


def require_together(images: Sequence[Product], sharing: Literal["pixels", "band", "speckle"]) -> None:
    """Raise a BisarError that names the cause and the fix, unless each ground image belongs with the first.

    ``sharing`` says what they must share, and each level includes those before it:

    - "pixels": one grid on one surface in one frame, as a mean of powers needs.
    - "band": phases, and some radio frequencies, as a complex mean needs.
    - "speckle": some ground frequencies, as coherence needs. Their apertures must then see the ground from some of the
      same directions, and the baseline must be below the critical one.
    """
    for number, image in enumerate(images[1:], start=2):
        if len(images) == 2:
            _require_pair(images[0], image, sharing)
            continue
        with about(f"images 1 and {number}"):
            _require_pair(images[0], image, sharing)


def _require_pair(first: Product, second: Product, sharing: str) -> None:
    require_same_pixels(first, second)
    origins = [image.acquisition.description.origin for image in (first, second)]
    if all(origins) and origins[0] != origins[1]:
        raise BisarError(
            "the images' grids count from different origins on the Earth. Import both recordings with the same origin."
        )
    if sharing != "pixels" and not (first.has_phase and second.has_phase):
        raise BisarError("an incoherent mean has no phase. Give the images that it was made of, or a complex mean.")
    if sharing == "band":
        _require_common_radio_band(first, second)
    if sharing == "speckle":
        _require_common_speckle(first, second)


def require_same_pixels(first: Product, second: Product) -> None:
    """Raise a BisarError unless two ground images have the same grid and the same surface."""
    ours = first.grid
    theirs = second.grid
    ends = [[grid.x.first, grid.x.last, grid.y.first, grid.y.last] for grid in (ours, theirs)]
    if ours.shape != theirs.shape or not np.allclose(ends[0], ends[1], rtol=0, atol=_SAME_PLACE_M):
        raise BisarError(f"the images' grids differ: {ours} and {theirs}. Make both with the same --grid.")
    if first.surface != second.surface:
        raise BisarError(
            "the images lie on different surfaces. Make both with the same --height, --curved-earth and --terrain."
        )


def require_same_unit(images: Sequence[Product]) -> None:
    """Raise a BisarError unless the images' pixels all have one unit."""
    units = dict.fromkeys(image.unit for image in images)
    if len(units) > 1:
        raise BisarError(
            f"the images' units differ: {' and '.join(units)}. Give each the same `bisar radiometry`, or none of them."
        )


def _require_common_radio_band(first: Product, second: Product) -> None:
    edges = np.array([image.acquisition.waveform.wavenumber_limits for image in (first, second)])
    if edges[:, 0].max() >= edges[:, 1].min():
        bands = " and ".join(f"{low:.6g} to {high:.6g} MHz" for low, high in edges * SPEED_OF_LIGHT_MPS / 1e6)
        raise BisarError(
            f"the images' bands do not overlap: {bands}. Their phases are unrelated. Use recordings of one band, or "
            "check radar.carrier_frequency_hz."
        )


def _require_common_speckle(first: Product, second: Product) -> None:
    """Raise unless the supports overlap somewhere. A baseline can make those of different radio bands overlap."""
    lattice = first.grid.spanned_by((_PROBES, _PROBES))
    points_m = first.surface.points(lattice.x.values(), lattice.y.values()[:, None])
    sectors = [Sectors.of(image.acquisition, points_m, first.surface) for image in (first, second)]
    if not (sectors[0].lit.any() and sectors[1].lit.any()):
        return  # the lit ground falls between the probes
    shares = np.maximum(shared_bands(*sectors), shared_bands(*sectors[::-1]))
    in_azimuth, in_both = shares.max(axis=(0, 1))
    if in_both >= _LEAST_SHARE:
        return
    _require_common_radio_band(first, second)
    if in_azimuth < _LEAST_SHARE:
        spans = " and ".join(_span(image) for image in (first, second))
        raise BisarError(
            f"the images' apertures, recorded over {spans}, never see the same ground from the same direction, so they "
            "share no Doppler band. Use the times at which both pass the same place, at the same squint."
        )
    raise BisarError(
        "the baseline is beyond the critical one, so the images share no band on the ground and cannot be coherent. "
        "Use a pair with a shorter baseline, or check the tracks."
    )


def _span(image: Product) -> str:
    timing = image.acquisition.timing
    first, last = timing.pulse_times_s[[0, -1]]
    return f"the slow times {first:.4g} to {last:.4g} s" if timing.timed else f"{timing.pulses} pulses"
