"""A run of a recording's pulses, with the geometry that goes with it."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from bisarcli.description.schema import Description
from bisarcli.description.tables import format_table
from bisarcli.description.track_table import TrackRows, parse_track
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.steering import SteeredBeam
from bisarcli.geometry.sweep import reversed_sweeps
from bisarcli.product.model import Product
from bisarcli.product.parts import Part

_PER_PULSE = ("pulse_ok", "silent", "beam_gains", "phase_error_rad")


def some_pulses(product: Product, text: str) -> Product:
    """Return the echoes of the pulses that ``text`` names as FIRST:LAST, from 0 and with both ends included."""
    if product.kind == "stream":
        raise BisarError("a stream has no pulses until `sync` finds them. Leave --pulses out.")
    count = product.data.shape[0]
    match = re.fullmatch(r"(\d{1,15}):(\d{1,15})", text.strip())
    if not match or not int(match[1]) <= int(match[2]) < count:
        raise BisarError(
            f"'{text}' is no run of the pulses 0 to {count - 1}. Write --pulses FIRST:LAST, such as 0:{count - 1}."
        )
    return of_pulses(product, range(int(match[1]), int(match[2]) + 1))


def of_pulses(product: Product, pulses: range) -> Product:
    """Return the echoes of only these pulses, with their geometry. No samples are read or copied.

    Slow time keeps its meaning, unless it is just the pulse's number: then it is counted anew from 0.
    """
    kept = slice(pulses.start, pulses.stop)
    arrays = {key: values[kept] if key in _PER_PULSE else values for key, values in product.arrays.items()}
    data = Part(product.data, (pulses, range(product.data.shape[1])))
    return replace(product, data=data, acquisition=_acquisition_of_pulses(product.acquisition, kept), arrays=arrays)


def with_held_beams(acquisition: Acquisition) -> Acquisition:
    """Return the acquisition with each beam's pointing written into its description.

    A beam's pointing may follow from all the pulses, as a mean heading does. This keeps it when some are cut away.
    """
    description = acquisition.description
    given = acquisition.description.illumination
    if given is None or acquisition.platforms.out_of_time:
        return acquisition
    illumination = acquisition.illumination
    tracks = acquisition.platforms.tracks
    if given.stabilised and given.mode == "antenna":
        antennas = {role: description.platforms[role].antenna for role in tracks if getattr(description, role)}
        roles = [role for role, one in antennas.items() if one and (one.bounds_beam or one.azimuth_pattern)]
        given = given.changed(held_headings={role: _triple(acquisition.platforms.mean_heading(role)) for role in roles})
    for pointing in illumination.beam.antennas if illumination.beam else ():
        role = next(role for role, track in tracks.items() if track is pointing.track)
        if pointing.held_mps is not None:
            given = given.changed(
                held_velocities_mps={**(given.held_velocities_mps or {}), role: _triple(pointing.held_mps)}
            )
        if illumination.beam and role in _roles_with_a_row_a_pulse(acquisition):  # slow time 0 may leave the track
            platform = description.platforms[role]
            antenna = platform.antenna_with_width(pointing.wavelengths * acquisition.waveform.wavelength_m)
            aimed = antenna.changed(squint_deg=float(np.degrees(np.arcsin(pointing.boresight_sine))))
            given = given.changed(duration_s=illumination.beam.duration_s)
            beam = illumination.beam
            if isinstance(beam, SteeredBeam):  # its factor and its duration are the origin's
                aimed = aimed.changed(length_m=None, beamwidth_deg=float(np.degrees(beam.width_rad)))
                rate = float(np.degrees(beam.pointing.rate_rad_per_s))
                given = given.changed(steering_factor=None, steering_rate_deg_per_s=rate, duration_s=None)
            description = description.changed(**{role: platform.changed(antenna=aimed)})
    return Acquisition(description.changed(illumination=given))


def _triple(vector: Any) -> tuple[float, ...]:
    return tuple(map(float, vector))


def _roles_with_a_row_a_pulse(acquisition: Acquisition) -> list[str]:
    tables = acquisition.timing.track_rows
    return [role for role, rows in tables.items() if rows.times_s is None and getattr(acquisition.description, role)]


def _acquisition_of_pulses(acquisition: Acquisition, kept: slice) -> Acquisition:
    """Return the acquisition of only the ``kept`` pulses."""
    description = acquisition.description
    timing = acquisition.timing
    times_s = timing.pulse_times_s[kept]
    for role in _roles_with_a_row_a_pulse(acquisition):
        rows = timing.track_rows[role]
        platform = description.platforms[role]
        positions_m = rows.positions_m[kept]
        if platform.track_noise_m:  # a part of a log would be smoothed to another curve
            positions_m = acquisition.platforms.logged_tracks[role].position(times_s)
        attitude_deg = None if rows.attitude_deg is None else rows.attitude_deg[kept]
        table = TrackRows(positions_m, None, attitude_deg).text()
        description = description.changed(**{role: platform.changed(track=table, track_noise_m=None)})
    changes: dict[str, Any] = {"pulses": len(times_s)}
    if timing.listed_times_s is not None:
        changes["pulse_times"] = format_table({"time_s": times_s})
    elif timing.timed:
        changes["first_pulse_s"] = float(times_s[0])
    else:
        description = _renumbered(description, kept.start)
    part = Acquisition(description).with_recording(**changes)
    part.check()
    return reversed_sweeps(part) if description.radar.triangular and kept.start % 2 else part


def _renumbered(description: Description, first: int) -> Description:
    """Shift whatever is given against the pulses' numbers, so that pulse ``first`` becomes pulse 0."""
    for role in ("transmitter", "receiver"):
        if (platform := getattr(description, role)) and platform.track_correction:
            rows = parse_track(platform.track_correction)
            assert rows.times_s is not None
            table = TrackRows(rows.positions_m, rows.times_s - first).text()
            description = description.changed(**{role: platform.changed(track_correction=table)})
    if knots := description.recording.swath_centre:
        moved = tuple((number - first, range_m) for number, range_m in knots)
        description = description.changed(recording=description.recording.changed(swath_centre=moved))
    if (illumination := description.illumination) and illumination.centre_polynomial_s:
        coefficients = [list(row) for row in illumination.centre_polynomial_s]
        coefficients[0][0] -= first
        terms = tuple(map(tuple, coefficients))
        description = description.changed(illumination=illumination.changed(centre_polynomial_s=terms))
    return description
