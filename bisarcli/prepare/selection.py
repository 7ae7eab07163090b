"""Which rows and columns of a product a user means, by number, time, delay or ground. `crop` and `show` share it."""

import math
from dataclasses import dataclass, fields

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Area
from bisarcli.errors import BisarError
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.geometry.surface import Surface
from bisarcli.prepare.profiles import Profiles
from bisarcli.product.layout import RadarLayout, WalkLayout
from bisarcli.product.model import Product
from bisarcli.product.stages import KIND_NAMES, ON_THE_GROUND, Kind
from bisarcli.runtime.arrays import Array, Floats

Ends = tuple[float, float]
GivenEnds = str | tuple[float | None, float | None]

_PROBES = 33  # along each side of an area
_TRIED_PULSES = 33  # at each probe, over the pulses that light it
_SPARE_PULSES = 2
_SPARE_SAMPLES = 32  # beyond the focusers' own guard, for what lies between the probes
_SPARE_PIXELS = 16  # of an SLC in radar coordinates, for `register` to interpolate from
_SLACK = 1e-6  # of a step, so that an end that lies on a sample includes it

_OPTIONS = {
    "pulses": "--pulses",
    "samples": "--samples",
    "time_s": "--time",
    "delay_s": "--delay",
    "range_m": "--range",
    "grid": "--grid",
}
_UNSUITED: dict[Kind, tuple[str, ...]] = {
    "stream": ("pulses", "delay_s", "range_m"),
    "dechirped": ("range_m",),
    "phase_history": ("delay_s", "range_m"),
    **dict.fromkeys(ON_THE_GROUND, ("time_s", "delay_s", "range_m")),
}


def read_ends(given: GivenEnds) -> Ends:
    """Return the ends of a span that is written FIRST:LAST or given as a pair. An end that is left out is infinite."""
    try:
        first, last = given.replace("−", "-").replace(" ", "").split(":") if isinstance(given, str) else given
        low = -math.inf if first in (None, "") else float(first or 0)
        high = math.inf if last in (None, "") else float(last or 0)
    except (TypeError, ValueError):
        low = high = math.nan
    if not (low <= high and low < math.inf and high > -math.inf):
        raise BisarError(
            f"'{given}' is not a span. Write FIRST:LAST, with the lower end first; either may be left out."
        )
    return low, high


def read_area(given: str | Grid | Area) -> Area:
    """Return the area that is written X0:X1,Y0:Y1 in metres. A whole grid serves too, and its steps do not count."""
    if isinstance(given, Area):
        return given
    try:
        x_m, y_m = (read_ends(":".join(part.split(":")[:2])) for part in str(given).split(","))
        return Area(x_m=x_m, y_m=y_m)
    except (BisarError, ValueError):
        raise BisarError(
            f"'{given}' is not an area. Write X0:X1,Y0:Y1 in metres, with the lower ends first, such as -50:50,0:80."
        ) from None


@dataclass(frozen=True)
class Selection:
    """Limits on the samples of a product. Each includes both its ends, and a sample must lie within them all."""

    pulses: Ends | None = None  # or an image's rows
    samples: Ends | None = None  # or an image's columns
    time_s: Ends | None = None
    delay_s: Ends | None = None
    range_m: Ends | None = None  # bistatic
    grid: Area | None = None
    height_m: float = 0.0  # of that ground, for echoes

    @property
    def given(self) -> list[str]:
        """The names of the limits that are given."""
        return [field.name for field in fields(self) if field.name in _OPTIONS and getattr(self, field.name)]

    def spans(self, product: Product) -> tuple[range, ...]:
        """Return the selected indices along each dimension of a product, or raise a BisarError if there are none.

        Selected by ``grid``, the columns of a periodic profile may lie in any period.
        """
        self._require_suited(product)
        shape = product.data.shape
        spans = _under(product, self.grid, self.height_m) if self.grid else [range(size) for size in shape]
        for name in self.given:
            if name == "grid":
                continue
            axis = 0 if name in ("pulses", "time_s") else -1
            own = _within(_coordinates(product, name), getattr(self, name), _OPTIONS[name])
            spans[axis] = range(max(spans[axis].start, own.start), min(spans[axis].stop, own.stop))
        if not all(spans):
            options = " and ".join(_OPTIONS[name] for name in self.given)
            raise BisarError(f"no sample lies within {options} at once. Widen one, or leave it out.")
        return tuple(spans)

    def _require_suited(self, product: Product) -> None:
        unsuited = _UNSUITED.get(product.kind, ())
        refused = [_OPTIONS[name] for name in self.given if name in unsuited]
        if refused:
            others = ", ".join(option for key, option in _OPTIONS.items() if key not in unsuited)
            raise BisarError(f"{refused[0]} does not apply to {KIND_NAMES[product.kind]}. Use one of {others}.")
        if self.time_s and not product.acquisition.timing.timed:
            raise BisarError("its pulses have no times. Use --pulses in place of --time.")
        if self.height_m and (not self.grid or product.kind in ("radar_image", *ON_THE_GROUND)):
            raise BisarError("--height places the ground of --grid under echoes; an image has its own. Leave it out.")


def _coordinates(product: Product, name: str) -> Axis | Array:
    """Return the coordinate of each row or column, in the unit of the limit with this name."""
    if name in ("pulses", "samples"):
        return Axis(0, 1, product.data.shape[0 if name == "pulses" else -1])
    if name == "time_s":
        return product.scales[0].source
    scale = product.scales[-1]
    if name.endswith(scale.unit):
        return scale.values
    return scale.values * SPEED_OF_LIGHT_MPS if name == "range_m" else scale.values / SPEED_OF_LIGHT_MPS


def _within(values: Axis | Array, ends: Ends, option: str) -> range:
    """Return the indices of the rising coordinates that lie between two ends, or raise a BisarError if none does."""
    if isinstance(values, Axis):
        low, high = np.clip(values.index(np.array(ends)), -1, values.count)
        span = range(max(math.ceil(low - _SLACK), 0), min(math.floor(high + _SLACK) + 1, values.count))
        first = values.first
        last = values.last
    else:
        slack = _SLACK * np.ptp(values) / len(values)
        span = range(np.searchsorted(values, ends[0] - slack), np.searchsorted(values, ends[1] + slack, "right"))
        first = values[0]
        last = values[-1]
    if not span:
        raise BisarError(
            f"{option} {ends[0]:.9g}:{ends[1]:.9g} holds no sample. Choose a span within {first:.9g}:{last:.9g}."
        )
    return span


def _under(product: Product, area: Area, height_m: float) -> list[range]:
    """Return the indices of an area's pixels, or of all the samples that imaging it needs, along each dimension."""
    if product.kind in ON_THE_GROUND:
        return [_within(product.grid.y, area.y_m, "--grid's y"), _within(product.grid.x, area.x_m, "--grid's x")]
    if isinstance(product.layout, RadarLayout):
        spans = _of_radar_image(product, area)
    else:
        spans = _of_echoes(product, area, height_m)
    if not all(spans):
        raise BisarError("none of --grid was both lit and recorded. `bisar plan` gives the grid that was.")
    return spans


def _about(indices: Floats, spare: float, count: int | None) -> range:
    """Return the span of some fractional indices with ``spare`` each side, within ``count`` if that is given."""
    if not indices.size:
        return range(0)
    first = math.floor(indices.min() - spare)
    stop = math.ceil(indices.max() + spare) + 1
    return range(first, stop) if count is None else range(max(first, 0), min(stop, count))


def _of_radar_image(image: Product, area: Area) -> list[range]:
    located = image.radar_frame.locate(image.surface.over(area, _PROBES)).reshape(-1, 3)
    located = located[np.isfinite(located).all(axis=1)]
    return [_about(located[:, axis], _SPARE_PIXELS, count) for axis, count in enumerate(image.data.shape)]


def _of_echoes(product: Product, area: Area, height_m: float) -> list[range]:
    """Return the pulses and samples that imaging an area needs, on a plane and on the round Earth alike."""
    acquisition = product.acquisition
    shape = product.data.shape
    surfaces = (Surface.of(height_m, curved, acquisition.description.origin) for curved in (False, True))
    points_m = np.concatenate([surface.over(area, _PROBES).reshape(-1, 3) for surface in surfaces])
    runs = acquisition.illumination.lit_runs(points_m)
    point, run = np.nonzero(runs[..., 1] > runs[..., 0])
    if not point.size:
        return [range(0)]
    pulses = np.rint(np.linspace(runs[point, run, 0], runs[point, run, 1] - 1, _TRIED_PULSES, axis=-1)).astype(int)
    if product.kind == "stream":
        per_pulse = acquisition.timing.sample_rate_hz / acquisition.timing.nominal_prf_hz
        return [_about(pulses * per_pulse, (_SPARE_PULSES + 1) * per_pulse, shape[0])]
    rows = _about(pulses, _SPARE_PULSES, shape[0])
    if product.kind in ("dechirped", "phase_history"):  # every sample holds every delay
        return [rows, range(shape[1])]
    ranges_m = acquisition.platforms.stations[pulses].range_m(points_m[point, None])
    return [rows, _columns(product, pulses, ranges_m)]


def _columns(product: Product, pulses: Array, ranges_m: Floats) -> range:
    """Return the columns that hold the echoes of the pulses [...] from the bistatic ranges [...]."""
    acquisition = product.acquisition
    count = product.data.shape[1]
    timing = acquisition.timing
    spare = Profiles.of(product).guard + _SPARE_SAMPLES
    layout = product.layout
    if isinstance(layout, WalkLayout):
        return _about(layout.range.index(ranges_m - layout.walk.range_m(timing.pulse_times_s[pulses])), spare, count)
    if product.kind == "raw":
        chirp = acquisition.waveform.chirp.duration_s * timing.sample_rate_hz
        spare += math.ceil(max(chirp, len(product.arrays.get("replica", ()))) / 2)
    indices = (ranges_m - acquisition.reference_ranges_m[pulses] - timing.first_range_m) * timing.samples_per_m
    if not acquisition.waveform.periodic:
        return _about(indices, spare, count)
    columns = _about(indices, spare, None)
    return columns if len(columns) < count else range(count)
