"""`crop`: a part of any product, with the geometry that keeps each sample in its place."""

import logging
import math
from dataclasses import replace

import numpy as np

from bisarcli.description.schema import Area
from bisarcli.errors import BisarError
from bisarcli.geometry import switching
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.prepare.selection import GivenEnds, Selection, read_area, read_ends
from bisarcli.product.layout import GroundLayout, RadarLayout, WalkLayout
from bisarcli.product.model import Product
from bisarcli.product.parts import Part
from bisarcli.product.pulses import of_pulses, with_held_beams
from bisarcli.product.stages import ON_THE_GROUND

log = logging.getLogger(__name__)

_PROBES = 17  # along each side of an SLC in radar coordinates
_OF_EACH_PIXEL = {"uncertainty", "power_db", "fringes_y", "fringes_x"}  # the arrays that are cut with the samples


def crop(
    product: Product,
    *,
    pulses: GivenEnds | None = None,
    samples: GivenEnds | None = None,
    time_s: GivenEnds | None = None,
    delay_s: GivenEnds | None = None,
    range_m: GivenEnds | None = None,
    grid: Grid | Area | str | None = None,
    height_m: float = 0.0,
) -> Product:
    """Return the part of a product that lies within all the limits that are given.

    A span is ``(first, last)`` or ``"FIRST:LAST"``. It includes both ends, and either may be left out. ``grid`` keeps
    an image's pixels in an area, or the echoes that imaging it at ``height_m`` needs. The samples are read only as they
    are sliced or written.
    """
    spans = {"pulses": pulses, "samples": samples, "time_s": time_s, "delay_s": delay_s, "range_m": range_m}
    ends = {name: read_ends(span) for name, span in spans.items() if span is not None}
    area = None if grid is None else read_area(grid)
    return cropped(product, Selection(**ends, grid=area, height_m=height_m))


def cropped(product: Product, selection: Selection) -> Product:
    """Return the selected part of a product, with the geometry that keeps each sample in its place."""
    if not selection.given:
        raise BisarError(
            "nothing says which part to keep. Give --grid, --pulses, --samples, --time, --delay or --range."
        )
    spans = selection.spans(product)
    product = product.expect("crop")
    if product.kind == "stream":
        samples = range(_start_in_channel_a(product.acquisition, spans[0].start), spans[0].stop)
        spans = (samples,)
        part = _of_stream(product, samples)
    elif isinstance(product.layout, GroundLayout):
        grid = Grid(x=_cut(product.grid.x, spans[1]), y=_cut(product.grid.y, spans[0]))
        part = replace(product, layout=replace(product.layout, grid=grid))
        for name in _OF_EACH_PIXEL.intersection(product.arrays):
            part = replace(part, arrays={**part.arrays, name: part.arrays[name][np.ix_(*spans)]})
    elif isinstance(product.layout, RadarLayout):
        part = _of_radar_image(product, product.layout, spans[0], spans[1])
    else:
        part = _of_echoes(product, spans[0], spans[1], in_true_period=selection.grid is not None)
    if selection.grid and product.kind not in ON_THE_GROUND:
        part = _with_scene(part, selection.grid)

    kept_size = " × ".join(f"{len(span):,}" for span in spans)
    whole_size = " × ".join(f"{size:,}" for size in product.data.shape)
    log.info("Kept %s of %s samples.", kept_size, whole_size)
    names = ("samples",) if product.kind == "stream" else ("pulses", "samples")
    settings = {name: f"{span.start}:{span.stop - 1}" for name, span in zip(names, spans, strict=True)}
    return part.after("crop", settings, data=Part(product.data, spans))


def _cut(axis: Axis, span: range) -> Axis:
    return Axis(axis.first + axis.step * span.start, axis.step, len(span))


def _with_scene(product: Product, area: Area) -> Product:
    return replace(product, acquisition=Acquisition(product.acquisition.description.changed(scene=area)))


def _start_in_channel_a(acquisition: Acquisition, first: int) -> int:
    """Return the last of channel A's samples that is not after ``first``, since a stream must start with one."""
    switch = acquisition.recording.channel_switch
    if switch is None:
        return first
    rate_hz = acquisition.timing.sample_rate_hz
    number = math.floor((first / rate_hz - switch.first_s) * switch.rate_hz + 1e-9)
    if switching.channels(switch, rate_hz, first, 1)[0] == switching.A:
        return first
    to_b_s = switch.first_s + max(number - number % 2, 0) / switch.rate_hz
    return max(math.ceil(to_b_s * rate_hz - 1e-6) - 1, 0)


def _of_stream(stream: Product, span: range) -> Product:
    acquisition = with_held_beams(stream.acquisition)
    recording = acquisition.recording
    later_s = span.start / acquisition.timing.sample_rate_hz
    switch = recording.channel_switch
    if switch and span.start:
        first_s = switch.first_s - later_s
        switch = switch.changed(first_s=first_s if first_s > 0 else first_s % (2 / switch.rate_hz))
    part = acquisition.with_recording(
        samples=len(span), start_s=(recording.start_s or 0.0) + later_s, duration_s=None, channel_switch=switch
    )
    arrays = {"replica": stream.arrays["replica"]} if "replica" in stream.arrays else {}
    return replace(stream, acquisition=part, arrays=arrays)


def _of_radar_image(image: Product, layout: RadarLayout, rows: range, columns: range) -> Product:
    """Return an SLC's description after a crop. It keeps all its pulses, and its scene shrinks to what is left."""
    unfocused = []
    for region_rows, region_columns in layout.unfocused:
        down = _overlap(region_rows, rows)
        across = _overlap(region_columns, columns)
        if down.start < down.stop and across.start < across.stop:
            unfocused.append((down, across))
    layout = replace(
        layout, time=_cut(layout.time, rows), range=_cut(layout.range, columns), unfocused=tuple(unfocused)
    )
    part = replace(image, layout=layout)
    area = _ground_under(part, len(rows), len(columns))
    return _with_scene(part, area) if area else part


def _overlap(part: slice, kept: range) -> slice:
    """Return what is kept of some indices, counted from the first that is kept."""
    return slice(max(part.start, kept.start) - kept.start, min(part.stop, kept.stop) - kept.start)


def _ground_under(image: Product, rows: int, columns: int) -> Area | None:
    """Return the box around the ground under an SLC of this size, if it has any, cut to a scene that it overlaps."""
    probes = np.meshgrid(np.linspace(0, rows - 1, _PROBES), np.linspace(0, columns - 1, _PROBES))
    under_m = image.radar_frame.points_under(np.stack(probes, axis=-1)).reshape(-1, 3)[:, :2]
    under_m = under_m[np.isfinite(under_m).all(axis=1)]
    if not len(under_m):
        return None
    low_m = under_m.min(axis=0)
    high_m = under_m.max(axis=0)
    if scene := image.acquisition.description.scene:
        least_m, most_m = np.array([scene.x_m, scene.y_m]).T
        if np.all((low_m <= most_m) & (least_m <= high_m)):
            low_m = np.maximum(low_m, least_m)
            high_m = np.minimum(high_m, most_m)
    return Area(x_m=(low_m[0], high_m[0]), y_m=(low_m[1], high_m[1]))


def _of_echoes(echoes: Product, rows: range, columns: range, in_true_period: bool) -> Product:
    """Return the echoes' description after a crop.

    ``in_true_period`` says that the columns of a periodic profile already count from the period that holds the scene.
    """
    pulses, samples = echoes.data.shape
    if len(rows) < min(pulses, 2) or len(columns) < min(samples, 2):
        raise BisarError(f"that leaves {len(rows)} × {len(columns)} samples of echoes. Keep at least two each way.")
    if len(rows) < pulses:
        echoes = of_pulses(replace(echoes, acquisition=with_held_beams(echoes.acquisition)), rows)
    if len(columns) == samples:
        return echoes
    if "silent" in echoes.arrays:  # a pulse without noise is not lost for having no echo in this part
        echoes = replace(echoes, arrays={**echoes.arrays, "silent": np.ones(len(rows), bool)})
    layout = echoes.layout
    if isinstance(layout, WalkLayout):
        return replace(echoes, layout=replace(layout, range=_cut(layout.range, columns)))
    acquisition = echoes.acquisition
    if echoes.kind in ("phase_history", "dechirped"):
        log.info("Every sample holds every delay, so this narrows the band. To keep some delays, run rangecomp first.")
    if echoes.kind == "phase_history":
        first_hz = float(acquisition.waveform.frequencies_hz[columns.start])
        acquisition = acquisition.with_recording(samples=len(columns), first_frequency_hz=first_hz)
        return replace(echoes, acquisition=acquisition)
    first = columns.start
    if acquisition.waveform.periodic:
        if not in_true_period:
            first += samples * _periods_to_the_swath(acquisition, columns)
        acquisition = acquisition.with_radar(bandwidth_hz=acquisition.waveform.bandwidth_hz).with_recording(
            first_frequency_hz=None, frequency_step_hz=None, frequencies=None, swath_centre=None
        )
    start_s = (acquisition.recording.window_start_s or 0.0) + first / acquisition.timing.sample_rate_hz
    return replace(echoes, acquisition=acquisition.with_recording(samples=len(columns), window_start_s=start_s))


def _periods_to_the_swath(acquisition: Acquisition, columns: range) -> int:
    """Return how many periods beyond some columns the scene lies, since a part of a profile no longer repeats."""
    timing = acquisition.timing
    anchor_m = acquisition.illumination.reference_m
    if anchor_m.any() and acquisition.recording.phase_reference != "origin" and not acquisition.description.scene:
        return 0  # the origin is at the radar, and the profile's own period is the true one
    pulse = timing.pulses // 2
    centre_m = acquisition.platforms.stations[pulse].range_m(anchor_m) - acquisition.reference_ranges_m[pulse]
    centre_m += acquisition.swath_centre_m(timing.pulse_times_s[pulse])
    middle_m = timing.first_range_m + (columns.start + columns.stop) / 2 / timing.samples_per_m
    return round(float(centre_m - middle_m) / acquisition.waveform.period_m)
