"""`plan`: resolutions, limits and sizes, and the pipeline that suits."""

import itertools
import math
import shlex
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from bisarcli.analysis.points.theory import IdealResponse
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Description, Target
from bisarcli.dsp.windows import Window
from bisarcli.errors import BisarError
from bisarcli.focus.flat_earth import PROBES, flat_error, needs_curved_earth, plane_matters
from bisarcli.focus.ground import BYTES_PER_PIXEL
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.ambiguity import unambiguous_extent
from bisarcli.geometry.coverage import default_grid, recorded_area
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.in_pulse import displacement_cells
from bisarcli.geometry.resolution import at_origin, support
from bisarcli.geometry.surface import Surface
from bisarcli.geometry.sweep import scene_delays_s
from bisarcli.planning.algorithms import judge_algorithms
from bisarcli.planning.broadcasts import as_correlated, capture_figures, code_of, never_pauses, square_cell_s
from bisarcli.planning.maps import scene_maps
from bisarcli.planning.pair import plan_pair
from bisarcli.planning.passes import Search, plan_passes, satellite_role
from bisarcli.planning.sensitivity import sensitivity
from bisarcli.planning.streams import as_synchronised, needs_reference_channel, stream_section
from bisarcli.prepare.rangecomp import compressed_acquisition
from bisarcli.product.layout import WalkLayout
from bisarcli.product.model import Product
from bisarcli.product.stages import Kind, route, route_through
from bisarcli.runtime import resources
from bisarcli.runtime.arrays import SAMPLE_BYTES
from bisarcli.simulate.recording import complete_recording, stream_acquisition
from bisarcli.simulate.scene import Scenario, points_to_record, recorded_channel, scatterers

_MIGRATION_PLACES = np.linspace(-0.5, 0.5, 65)  # in the exposure, at which the range history is sampled


def plan(
    source: Scenario | Product,
    name: str = "IN",
    *,
    curved_earth: bool = False,
    second: Scenario | Product | None = None,
    sigma0_db: float | None = None,
    **search: Any,
) -> dict[str, Any]:
    """Return what ``bisar plan --json`` prints: the resolutions, limits and sizes, and the pipeline that suits.

    A scenario with an orbit also gets its passes, and only those if it does not yet describe a recording of one.
    With a ``second`` geometry there is also "pair": the baselines, the height of ambiguity and the coherence.
    An interferogram or a map gives both geometries itself.
    """
    if isinstance(source, Product) and source.second_acquisition:
        image = replace(source, kind="ground_image", second_acquisition=None)
        second = second or replace(image, acquisition=source.second_acquisition)
        report = plan(image, name, curved_earth=curved_earth, second=second, sigma0_db=sigma0_db, **search)
        return report | {"pipeline": f"bisar show {name} -o picture.png"}
    if second is not None:
        pair = plan_pair(_as_focused(source), _as_focused(second), sigma0_db)
        return plan(source, name, curved_earth=curved_earth, **search) | {"pair": pair}
    if sigma0_db is not None:
        raise BisarError("--sigma0 is for the coherence of a pair. Give a second scenario or product, or leave it out.")
    description = _description_of(source)
    # A stream that gives no bandwidth cannot be planned by itself, so it gets its passes as a scenario does.
    before_capture = isinstance(source, Scenario) or (source.kind == "stream" and not description.radar.bandwidth_hz)
    wants_passes = bool(search) or (
        before_capture and satellite_role(description) is not None and not _is_broadcast(source)
    )
    if not wants_passes:
        return _recording_plan(source, acquisition_of(source), name, curved_earth)
    passes = plan_passes(description, Search(**search))
    try:
        acquisition = acquisition_of(source)
        if acquisition.platforms.below_the_horizon:
            raise BisarError("the satellite is below the horizon at recording.epoch.")
        return _recording_plan(source, acquisition, name, curved_earth) | passes
    except BisarError as error:
        return passes | {"no_recording_plan": str(error)}


def as_typed(path: Path | None, settings: Sequence[str] = ()) -> str:
    """Return a file's name and its `--set` options, quoted for a shell. None stands for standard input."""
    if path is None:
        words = ["-"]
    elif str(path).startswith("-"):  # which would be taken for an option
        words = [f"./{path}"]
    else:
        words = [str(path)]
    for setting in settings:
        words += ["--set", setting]
    return shlex.join(words)


def _description_of(source: Scenario | Product) -> Description:
    return source.acquisition.description if isinstance(source, Product) else source.description


def _is_broadcast(source: Scenario | Product) -> bool:
    return never_pauses(_description_of(source), stream_section(source))


def _recording_plan(
    source: Scenario | Product, acquisition: Acquisition, name: str, curved_earth: bool
) -> dict[str, Any]:
    """Return every part of the plan but the passes. ``name`` is what the pipeline calls the source."""
    recorded, acquisition = _recorded_and_focused(source, acquisition)
    origin = at_origin(acquisition)
    earth = _earth(source, acquisition, curved_earth)
    surface = Surface.of(0.0, earth["curved"], acquisition.description.origin)
    try:
        grid: Grid | None = default_grid(acquisition, surface)
    except BisarError:
        grid = None
    layout = source.layout if isinstance(source, Product) and isinstance(source.layout, WalkLayout) else None
    algorithms, src = judge_algorithms(acquisition, layout, surface)
    beats = _beats(recorded)
    product = _as_product(source, acquisition)
    parts: dict[str, Any] = {
        "at_origin": origin,
        "resolution": _resolution(product),
        "sensitivity": sensitivity(product),
        "maps": scene_maps(product, surface, grid),
        "doppler": _doppler(acquisition, origin),
        "unambiguous": unambiguous_extent(acquisition, beats["span_m"] if beats else None),
        "migration": _migration(acquisition),
        "motion_in_pulse": {
            "modelled": recorded.timing.motion_in_pulse,
            "range_cells": 0.0 if _is_broadcast(source) else displacement_cells(acquisition),
        },
        "beats": beats,
        "src": src,
        "earth": earth,
        "size": _size(recorded, grid),
        "algorithms": algorithms,
        "pipeline": _pipeline(source, recorded, algorithms, name, earth["curved"]),
    }
    if _is_broadcast(source):
        described = _description_of(source).changed(recording=_as_recorded(source).recording)
        parts["broadcast"] = capture_figures(described, stream_section(source), acquisition, parts)
    return parts


def _recorded_and_focused(source: Scenario | Product, acquisition: Acquisition) -> tuple[Acquisition, Acquisition]:
    """Return the acquisition of a source's echoes, and that of what gets focused."""
    if acquisition.recording.kind == "stream":
        acquisition = as_synchronised(acquisition, source.description.stream if isinstance(source, Scenario) else None)
    if acquisition.recording.kind == "dechirped":  # only the sampled part of the sweep resolves
        return acquisition, compressed_acquisition(acquisition, Window())
    return acquisition, acquisition


def _as_focused(source: Scenario | Product) -> Product:
    return _as_product(source, _recorded_and_focused(source, acquisition_of(source))[1])


def acquisition_of(source: Scenario | Product) -> Acquisition:
    """Return a product's acquisition, or that which `simulate` would give a scenario, or its first channel.

    That of a transmitter that never pauses has no pulses, so it is that of the echoes which `correlate` will make.
    """
    recorded = _as_recorded(source)
    return as_correlated(recorded, stream_section(source)) if _is_broadcast(source) else recorded


def _as_recorded(source: Scenario | Product) -> Acquisition:
    """Return the acquisition as it is recorded. A scenario without scatterers is given ``_stand_in_targets``."""
    if isinstance(source, Product):
        return source.acquisition
    if _is_broadcast(source):
        source = _with_a_duration(source)
    description = source.description
    if not (description.targets or description.target_grids or description.clutter or description.blocks):
        source = replace(source, description=description.changed(targets=_stand_in_targets(description)))
    points_m = points_to_record(source.description, scatterers(source))
    first_channel = description.channels[0] if description.channels else None
    acquisition = recorded_channel(source.description, points_m, first_channel)
    if acquisition.recording.kind == "stream":
        acquisition = stream_acquisition(acquisition)
    else:
        acquisition = complete_recording(acquisition, points_m)
    acquisition.check()
    return acquisition


def _with_a_duration(scenario: Scenario) -> Scenario:
    """Return a broadcast's scenario with a length. Unless one is given, it is that which makes a cell square."""
    description = scenario.description
    recording = description.recording
    if recording.duration_s or recording.samples or (description.illumination and description.illumination.duration_s):
        return scenario

    def lasting(duration_s: float) -> Scenario:
        return replace(scenario, description=description.changed(recording=recording.changed(duration_s=duration_s)))

    duration_s = square_cell_s(1.0, _resolution(_as_focused(lasting(1.0))))
    return lasting(float(f"{duration_s:.3g}")) if duration_s else scenario


def _stand_in_targets(description: Description) -> tuple[Target, ...]:
    """Return a target at the origin, and one at each corner of a ``scene`` that the recording is free to cover."""
    recording = description.recording
    limits = [recording.pulses, recording.first_pulse_s, recording.pulse_times, recording.samples]
    limits += [recording.window_start_s, *(platform.track for platform in description.platforms.values())]
    places_m = [(0.0, 0.0)]
    if description.scene and all(limit is None for limit in limits):
        places_m += itertools.product(description.scene.x_m, description.scene.y_m)
    return tuple(Target(position_m=(x_m, y_m, 0)) for x_m, y_m in places_m)


def _earth(source: Scenario | Product, acquisition: Acquisition, asked: bool) -> dict[str, Any]:
    """Return whether to follow the round Earth, and the errors of a plane over the scene or the recorded ground."""
    plane = Surface()
    try:
        points_m = plane.over(acquisition.description.scene or recorded_area(acquisition, plane), PROBES)
    except BisarError:
        points_m = acquisition.illumination.reference_m[None]
    if isinstance(source, Product):
        curved = bool(source.surface.radii_m) or plane_matters(source, plane, points_m)
    else:
        curved_clutter = any(clutter.curved_earth for clutter in source.description.clutter)
        curved = needs_curved_earth(acquisition, plane, points_m, curved_clutter)
    return {"curved": asked or curved, **asdict(flat_error(acquisition, plane, points_m))}


def _as_product(source: Scenario | Product, acquisition: Acquisition) -> Product:
    """Return a product with the acquisition that gets focused, and with the source's windows and masked pulses."""
    if isinstance(source, Product) and source.kind != "stream":
        return replace(source, acquisition=acquisition)
    return Product("raw", np.zeros((0, 0)), acquisition)


def _resolution(product: Product) -> dict[str, float] | None:
    """Return the theoretical IRWs at the reference point and the ridges' angle, or None if it is not resolved."""
    acquisition = product.acquisition
    patch = support(acquisition, acquisition.illumination.reference_m, Surface())
    if patch is None or not patch.resolves:
        return None
    ideal = IdealResponse(product, acquisition.illumination.reference_m)
    range_m, azimuth_m = ideal.widths_m(patch.cells_m).tolist()
    return {"range_irw_m": range_m, "azimuth_irw_m": azimuth_m, "skew_deg": patch.skew_deg}


def _doppler(acquisition: Acquisition, origin: dict[str, float]) -> dict[str, Any] | None:
    """Return the reference point's Doppler band beside the mean PRF, or None if the pulses have no times."""
    if not acquisition.timing.timed or acquisition.timing.pulses < 2:
        return None
    prf_hz = (acquisition.timing.pulses - 1) / float(np.ptp(acquisition.timing.pulse_times_s))
    band_hz = origin["doppler_bandwidth_hz"]
    return {
        "centroid_hz": origin["doppler_centroid_hz"],
        "centroid_prfs": origin["doppler_centroid_hz"] / prf_hz,
        "bandwidth_hz": band_hz,
        "prf_hz": prf_hz,
        "oversampling": prf_hz / max(band_hz, 1e-6),
        "aliased": band_hz > prf_hz and acquisition.recording.phase_reference != "origin",
    }


def _migration(acquisition: Acquisition) -> dict[str, float]:
    """Return the reference point's range walk and range curvature over its exposure, in bistatic range."""
    point_m = acquisition.illumination.reference_m
    times_s = acquisition.illumination.apertures(point_m).times_s(_MIGRATION_PLACES)
    ranges_m = acquisition.platforms.stations_at(times_s).range_m(point_m)
    walk_m = float(ranges_m[-1] - ranges_m[0])
    curvature_m = float(np.ptp(ranges_m - walk_m * _MIGRATION_PLACES))
    cell_m = SPEED_OF_LIGHT_MPS / acquisition.waveform.bandwidth_hz
    return {
        "walk_m": abs(walk_m),
        "walk_cells": abs(walk_m) / cell_m,
        "curvature_m": curvature_m,
        "curvature_cells": curvature_m / cell_m,
    }


def _beats(acquisition: Acquisition) -> dict[str, Any] | None:
    """Return the scene's beat frequencies and the unambiguous span of bistatic range, or None unless dechirped."""
    if acquisition.recording.kind != "dechirped":
        return None
    fm_rate_hz_per_s = abs(acquisition.waveform.chirp.rate_hz_per_s)
    rate_hz = acquisition.timing.sample_rate_hz
    low_hz, high_hz = (fm_rate_hz_per_s * delay_s for delay_s in scene_delays_s(acquisition))
    span_m = SPEED_OF_LIGHT_MPS * rate_hz / fm_rate_hz_per_s
    return {"lowest_hz": low_hz, "highest_hz": high_hz, "span_m": span_m, "aliased": high_hz - low_hz > rate_hz}


def _size(acquisition: Acquisition, grid: Grid | None) -> dict[str, Any]:
    """Return the sizes of the echoes and of the image on ``grid``, and an estimate of the working memory."""
    stream = acquisition.recording.kind == "stream"
    samples = acquisition.timing.samples // acquisition.timing.pulses if stream else acquisition.timing.samples
    pixels = math.prod(grid.shape) if grid else 0
    # A thread holds a block of pixels or a block of pulses, whichever is larger. This is only a rough guide.
    block_bytes = max(BYTES_PER_PIXEL * min(pixels / 3, 1024**2), 256 * samples * SAMPLE_BYTES)
    return {
        "pulses": acquisition.timing.pulses,
        "samples": samples,
        "echo_bytes": acquisition.timing.pulses * samples * SAMPLE_BYTES,
        "grid": str(grid) if grid else None,
        "image_bytes": pixels * SAMPLE_BYTES,
        "memory_bytes": round(resources.threads() * block_bytes),
    }


def _pipeline(
    source: Scenario | Product, acquisition: Acquisition, algorithms: dict[str, Any], name: str, curved_earth: bool
) -> str:
    """Return the shell line that takes the source to a ground image, or that measures it if it is one."""
    stream = stream_section(source)
    if _is_broadcast(source):
        simulated = isinstance(source, Scenario) and stream is not None and stream.broadcast is not None
        stages = ["simulate"] * simulated + ["correlate", *_stages_to_image("compressed", algorithms)]
        name = name if simulated or isinstance(source, Product) else "scene.h5"
    elif isinstance(source, Product):
        stages = _stages_to_image(source.kind, algorithms)
    else:
        stages = ["simulate", *_stages_to_image(acquisition.recording.kind, algorithms)]
    if not stages:
        return f"bisar measure {name}"

    commands = {stage: f"bisar {stage}" for stage in stages}
    commands[stages[0]] += f" {name}"
    if "simulate" in stages and isinstance(source, Scenario) and source.description.channels:
        commands["simulate"] += f" --channel {shlex.quote(source.description.channels[0].name)}"
    if "correlate" in stages or ("sync" in stages and needs_reference_channel(source)):
        for stage in {"simulate", "sync", "correlate"}.intersection(stages):
            commands[stage] += " --reference-channel direct.h5"
    if "correlate" in stages and (code := code_of(stream)):
        commands["correlate"] += f" --code {shlex.quote(code)}"
    imaging = [stage for stage in stages if stage in algorithms or stage == "register"]
    if curved_earth and imaging:
        commands[imaging[0]] += " --curved-earth"  # the later stages take their surface from the first
    return " | ".join(commands.values()) + " -o image.h5"


def _stages_to_image(kind: Kind, algorithms: dict[str, Any]) -> list[str]:
    """Return the stages from a product of this kind to a ground image, through the quickest focuser that suits."""
    # The verdicts run from the most general focuser to the quickest.
    for focuser, verdict in reversed(algorithms.items()):
        suits = verdict.get("economical", focuser == "backproject")
        if suits and (stages := route_through(kind, focuser)):
            return stages
    return route(kind, ["ground_image"]) or []
