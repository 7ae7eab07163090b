"""`crop`: a part of any product, with the geometry that keeps each sample in its place."""

import logging
import math
from dataclasses import replace
from typing import Any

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

log = logging.getLogger(__name__)

_PROBES = 17  # along each side of an SLC in radar coordinates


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
    """The samples within all the limits that are given. They are read only as they are sliced or written.

    A span is ``(first, last)`` or ``"FIRST:LAST"``. It includes both ends, and either may be left out.
    """
    spans = (None if given is None else read_ends(given) for given in (pulses, samples, time_s, delay_s, range_m))
    ends = dict(zip(("pulses", "samples", "time_s", "delay_s", "range_m"), spans, strict=True))
    return cropped(product, Selection(**ends, grid=None if grid is None else read_area(grid), height_m=height_m))


def cropped(product: Product, selection: Selection) -> Product:
    if not selection.given:
        raise BisarError(
            "nothing says which part to keep. Give --grid, --pulses, --samples, --time, --delay or --range."
        )
    spans = selection.spans(product)
    product = product.expect("crop")
    if product.kind == "stream":
        spans = (range(_start_in_channel_a(product.acquisition, spans[0].start), spans[0].stop),)
        part = _of_stream(product, *spans)
    elif isinstance(product.layout, GroundLayout):
        rows, columns = spans
        part = replace(
            product,
            layout=replace(product.layout, grid=Grid(_cut(product.grid.x, columns), _cut(product.grid.y, rows))),
        )
    elif isinstance(product.layout, RadarLayout):
        part = _of_radar_image(product, product.layout, *spans)
    else:
        part = _of_echoes(product, spans[0], spans[1], in_true_period=selection.grid is not None)
    if selection.grid and product.kind != "ground_image":
        part = _with_scene(part, selection.grid)
    sizes = (" × ".join(f"{size:,}" for size in shape) for shape in (map(len, spans), product.data.shape))
    log.info("Kept %s of %s samples.", *sizes)
    kept: dict[str, Any] = {"samples": f"{spans[-1].start}:{spans[-1].stop - 1}"}
    if len(spans) > 1:
        kept = {"pulses": f"{spans[0].start}:{spans[0].stop - 1}"} | kept
    return part.after("crop", kept, data=Part(product.data, spans))


def _cut(axis: Axis, span: range) -> Axis:
    return Axis(axis.first + axis.step * span.start, axis.step, len(span))


def _with_scene(product: Product, area: Area) -> Product:
    return replace(product, acquisition=Acquisition(product.acquisition.description.changed(scene=area)))


def _start_in_channel_a(acquisition: Acquisition, first: int) -> int:
    """A stream's sample 0 is channel A's. This is the last such sample that is not after ``first``."""
    if (switch := acquisition.recording.channel_switch) is None:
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
    if (switch := recording.channel_switch) and span.start:
        first_s = switch.first_s - later_s
        switch = switch.changed(first_s=first_s if first_s > 0 else first_s % (2 / switch.rate_hz))
    part = acquisition.with_recording(
        samples=len(span), start_s=(recording.start_s or 0.0) + later_s, duration_s=None, channel_switch=switch
    )
    return replace(
        stream, acquisition=part, arrays={key: values for key, values in stream.arrays.items() if key == "replica"}
    )


def _of_radar_image(image: Product, layout: RadarLayout, rows: range, columns: range) -> Product:
    """An image keeps all its pulses' geometry. Its scene, which `register` covers, shrinks to what is left."""
    overlaps = (
        tuple(
            slice(max(part.start, span.start) - span.start, min(part.stop, span.stop) - span.start)
            for part, span in zip(region, (rows, columns), strict=True)
        )
        for region in layout.unfocused
    )
    unfocused = tuple(region for region in overlaps if all(part.start < part.stop for part in region))
    layout = replace(layout, time=_cut(layout.time, rows), range=_cut(layout.range, columns), unfocused=unfocused)
    part = replace(image, layout=layout)
    probes = np.meshgrid(*(np.linspace(0, len(span) - 1, _PROBES) for span in (rows, columns)))
    under_m = part.radar_frame.points_under(np.stack(probes, axis=-1)).reshape(-1, 3)[:, :2]
    if not len(under_m := under_m[np.isfinite(under_m).all(axis=1)]):
        return part
    low_m = under_m.min(axis=0)
    high_m = under_m.max(axis=0)
    if scene := image.acquisition.description.scene:
        least_m, most_m = np.array([scene.x_m, scene.y_m]).T
        if np.all((low_m <= most_m) & (least_m <= high_m)):
            low_m = np.maximum(low_m, least_m)
            high_m = np.minimum(high_m, most_m)
    return _with_scene(part, Area(x_m=(low_m[0], high_m[0]), y_m=(low_m[1], high_m[1])))


def _of_echoes(echoes: Product, rows: range, columns: range, in_true_period: bool) -> Product:
    pulses, samples = echoes.data.shape
    if len(rows) < min(pulses, 2) or len(columns) < min(samples, 2):
        raise BisarError(f"that leaves {len(rows)} × {len(columns)} samples of echoes. Keep at least two each way.")
    if len(rows) < pulses:
        echoes = of_pulses(replace(echoes, acquisition=with_held_beams(echoes.acquisition)), rows)
    if len(columns) == samples:
        return echoes
    if "silent" in echoes.arrays:  # a pulse without noise is not lost for having no echo in this part
        echoes = replace(echoes, arrays={**echoes.arrays, "silent": np.ones(len(rows), bool)})
    if isinstance(layout := echoes.layout, WalkLayout):
        return replace(echoes, layout=replace(layout, range=_cut(layout.range, columns)))
    acquisition = echoes.acquisition
    if echoes.kind in ("phase_history", "dechirped"):
        log.info("Every sample holds every delay, so this narrows the band. To keep some delays, run rangecomp first.")
    if echoes.kind == "phase_history":
        first_hz = float(acquisition.waveform.frequencies_hz[columns.start])
        return replace(
            echoes, acquisition=acquisition.with_recording(samples=len(columns), first_frequency_hz=first_hz)
        )
    first = columns.start
    if acquisition.waveform.periodic:
        first += 0 if in_true_period else samples * _periods_to_the_swath(acquisition, columns)
        acquisition = acquisition.with_radar(bandwidth_hz=acquisition.waveform.bandwidth_hz).with_recording(
            first_frequency_hz=None, frequency_step_hz=None, frequencies=None, swath_centre=None
        )
    start_s = (acquisition.recording.window_start_s or 0.0) + first / acquisition.timing.sample_rate_hz
    return replace(echoes, acquisition=acquisition.with_recording(samples=len(columns), window_start_s=start_s))


def _periods_to_the_swath(acquisition: Acquisition, columns: range) -> int:
    """A part of a profile no longer repeats, so it must be put in the period in which the scene lies."""
    timing = acquisition.timing
    anchor_m = acquisition.illumination.reference_m
    if anchor_m.any() and acquisition.recording.phase_reference != "origin" and not acquisition.description.scene:
        return 0  # the origin is at the radar, and the profile's own period is the true one
    pulse = timing.pulses // 2
    centre_m = acquisition.platforms.stations[pulse].range_m(anchor_m) - acquisition.reference_ranges_m[pulse]
    centre_m += acquisition.swath_centre_m(timing.pulse_times_s[pulse])
    middle_m = timing.first_range_m + (columns.start + columns.stop) / 2 / timing.samples_per_m
    return round(float(centre_m - middle_m) / acquisition.waveform.period_m)
