"""Backprojecting the few pulses at one end of each pixel's exposure."""

from typing import Any

import numpy as np

from bisarcli.kernels.lanes import WIDE, in_lanes, whole_lanes
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.pieces import field, fraction, load_samples, neighbours, phasor, store_samples
from bisarcli.kernels.language.tables import Table
from bisarcli.kernels.language.values import FLOAT, FLOATS, INTEGER, Complex, Value, each
from bisarcli.kernels.language.written import written
from bisarcli.runtime.arrays import Complexes, Floats, Integers

# A pixel's fields at one end. The first four are a cubic, in the pulses from that end, for its phase in cycles.
CYCLES, LINEAR, SQUARE, CUBE, PATH, SHIFT, STEEPNESS, OVERHANG, FIELDS = range(9)


def add_end_pulses(
    samples: Complexes,
    samples_per_cycle: float,
    series: Floats,
    terms: Integers,
    across: Floats,
    places: Floats,
    first_pulses: Integers,
    weights: Floats,
    side: float,
    image: Complexes,
    swings: Floats | None = None,
) -> None:
    """Add to ``image`` [row, column], in place, the pulses in which a faded filter differs from each pixel's exposure.

    ``samples`` [pulse, sample] are range profiles, fine enough for linear interpolation. Field n of a pixel is
    ``series[row, n, :terms[n]] @ across[column, :terms[n]]``. For a pulse x pulses after ``places[row]``, the phase is
    the cubic in x of the fields CYCLES to CUBE, and the echo lies at the sample PATH, plus ``samples_per_cycle`` for
    each cycle that the phase has gained since x = 0.

    The pixel's exposure ends at x = OVERHANG. The filter fades about x = SHIFT, over 1 / STEEPNESS pulses. ``side`` is
    −1 at the start of an exposure and +1 at its end. A pulse is weighted by its share within the exposure less the
    fade, times ``weights[row, pulse - first_pulses[row]]``. Pulses that have no weight there are left out.

    Under a swinging beam, each pulse finds the exposure's end so many ``swings`` [pulse, column] later.
    """
    assert image.dtype == np.complex64 and image.flags.c_contiguous and image.flags.writeable
    assert image.shape == (len(series), len(across)) and series.shape[1] == FIELDS
    assert len(places) == len(first_pulses) == len(weights) == len(series)
    assert swings is None or swings.shape == (len(samples), len(across))
    padded = np.zeros((1 if swings is None else len(swings), whole_lanes(len(across))), np.float32)
    if swings is not None:
        padded[:, : len(across)] = swings
    timing = (
        np.ascontiguousarray(places, float),
        np.ascontiguousarray(first_pulses, np.int64),
        np.ascontiguousarray(weights, float),
        float(side),
    )
    _add_pulses(
        np.ascontiguousarray(samples, np.complex64),
        float(samples_per_cycle),
        np.ascontiguousarray(series, float),
        np.ascontiguousarray(terms, np.int64),
        in_lanes(across.T),
        timing,
        (padded, np.array([padded.min(axis=0), padded.max(axis=0)])),
        np.empty(WIDE, np.int32),
        image,
    )


@written
def _add_pulses(
    code: Code,
    samples: Table,
    per_cycle: Value,
    series: Table,
    terms: Table,
    across: Table,
    timing: Any,
    swinging: Any,
    indices: Table,
    image: Table,
) -> None:
    """Do the work of `add_end_pulses`, with ``across`` as [term, column] and ``indices`` as working memory.

    ``swinging`` has the swings, of which one row may stand for all, and their least and greatest in each column.
    """
    places, firsts, weights, side = timing
    swings, extremes = swinging
    width = image.shape[1]
    with code.loop(series.shape[0]) as row, code.loop(width, step=WIDE) as i:
        cycles, *others = (field(code, series.part(row, n), across, i, terms[n]) for n in range(FIELDS))
        cycles = fraction(cycles)
        linear, square, cube, path, shift, steepness, overhang = each(Value.to, others, FLOAT)
        half = 0.5 / steepness
        low = (shift - half).at_most(overhang + extremes.lanes[0, i] - 0.5).least()
        high = (shift + half).at_least(overhang + extremes.lanes[1, i] + 0.5).greatest()
        first = (-np.floor(-places[row] - low)).clipped(firsts[row].at_least(0), samples.shape[0]).to(INTEGER)
        stop = (np.floor(places[row] + high) + 1).clipped(0, samples.shape[0].at_most(firsts[row] + weights.shape[1]))

        total = code.variable(np.full(2, code.constant(0, FLOATS)))
        with code.loop(stop.to(INTEGER), first) as pulse:
            x = pulse - places[row]
            moved = ((cube * x + square) * x + linear) * x
            place = (moved * per_cycle + path).clipped(0, samples.shape[1] - 2)
            below = np.floor(place)
            indices.lanes[0] = below
            at, after = neighbours(code, samples.part(pulse), indices[0:WIDE])
            inside = ((shift - x) * steepness * side + 0.5).clipped(0, 1)
            swing = swings.lanes[pulse.at_most(swings.shape[0] - 1), i]
            lit = ((overhang + swing - x) * side + 0.5).clipped(0, 1)
            weight = (lit - inside * inside * (3 - 2 * inside)) * weights[row, pulse - firsts[row]]
            real, imaginary = (at + (after - at) * (place - below)) * weight
            term = Complex(real, imaginary) * phasor(moved + cycles)
            total.add(np.array([term.real, term.imaginary]))
        line = image.part(row)
        store_samples(code, line, i, width, load_samples(code, line, i, width) + Complex(*total.get()))
