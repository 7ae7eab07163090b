"""The filters of NLCS: the coupling over both frequencies, and each gate's migration and azimuth matched filter."""

import functools
from typing import NamedTuple, cast

import numpy as np

from bisarcli.dsp.ramps import Ramp
from bisarcli.focus.nlcs.model import DEGREE, Model
from bisarcli.focus.regions.azimuth import Azimuth
from bisarcli.focus.regions.gate_series import at_gate
from bisarcli.kernels.chains.chain import Chain
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.records import Extremes
from bisarcli.kernels.language.series import polynomial
from bisarcli.kernels.language.values import DOUBLE, Value
from bisarcli.kernels.language.written import Table, written
from bisarcli.runtime.arrays import Floats, read_only

_ORDERS = np.arange(2, DEGREE + 1)


@functools.lru_cache(maxsize=64)
def coupling_cycles(range_wavenumbers: Ramp, carrier_wavenumber: float, rcmc: bool, src: bool) -> Floats:
    """[range frequency, n − 2]: the cycles that undo the coupling, for each metre of the curvature's nth term.

    The part that is linear in range frequency is the migration of eq. 21, and the rest is the SRC of eq. 29.
    """
    migration = range_wavenumbers.values()[:, None]
    whole = carrier_wavenumber * ((1 + migration / carrier_wavenumber) ** (1 - _ORDERS) - 1) / (1 - _ORDERS)
    return read_only(rcmc * migration + src * (whole - migration))


class GateFilters(NamedTuple):
    """Arrays are [gate, term]."""

    places: Floats  # the gate's number, and from the 2nd power up how many gates its curvature exceeds the middle one's
    chirps: Floats  # from the 1st power up, about zero Doppler
    apertures: Floats  # as `Azimuth.own_replicas` takes them
    most_shift: Floats  # one number: the furthest that the places move a sample, in gates

    @classmethod
    def of(cls, model: Model, gates_m: Ramp, first: int, rates_mps: Ramp) -> "GateFilters":
        """For gates that are numbered from ``first``, at these rates."""
        places, chirps = np.empty((2, gates_m.length, DEGREE))
        filters = cls(places, chirps, np.empty((gates_m.length, 3)), np.empty(1))
        _lay_filters(model, gates_m.first, gates_m.step, first, (rates_mps.first, rates_mps.last), filters)
        return filters

    def matched(self, azimuth: Azimuth, wavenumber: float) -> Chain:
        """[gate, Doppler], for a carrier in cycles per metre of bistatic range."""
        # The transform of the chirp itself has every order, and the ripples of the aperture's two ends.
        replicas = azimuth.own_replicas(self.apertures)
        return replicas.rotate(self.chirps, azimuth.lags_s.powers(1, DEGREE, wavenumber)).fft()


@written
def _lay_filters(
    code: Code,
    model: Model,
    first_m: Value,
    step_m: Value,
    first: Value,
    rates_mps: tuple[Value, ...],
    filters: GateFilters,
) -> None:
    places, chirps, apertures, most_shift = cast(tuple[Table, ...], filters)
    moves = Extremes(code)
    with code.loop(places.shape[0]) as gate:
        gate_m = first_m + step_m * gate
        shifts = (at_gate(model.curvature, model.gates, gate_m) - model.curvature.whole[:, 0]) / step_m
        chirp, lead_s = model.filter(gate_m)
        places[gate, 0:DEGREE] = np.array([(first + gate).to(DOUBLE), *shifts[2:]])
        chirps[gate, 0:DEGREE] = np.array(chirp[1:])
        apertures[gate, 0:3] = np.array([1.0, lead_s, model.filter_length_s(gate_m)])
        moves.include([abs(polynomial(rate_mps, shifts)) for rate_mps in rates_mps])
    most_shift[0] = moves.interval.high
