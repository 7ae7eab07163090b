"""A CPHD channel's per-vector parameters (PVPs), and the signal model that they define.

With Δ for a point's value less that of the vector's reference point (SRP), R the bistatic range, and Ṙ the mean of the
two range rates, a point of amplitude a adds a · exp(j2π · SGN · cycles) at the frequency fx:

    ΔTOA = (ΔR/c + Δtroposphere)(1 + Ṙ_rcv/c)
    cycles = fx (1 + aFDOP) ΔTOA + ΔṘ (aFRR1 (fx − fxC) + aFRR2 (fx − fxC)²)

See NGA.STND.0068-1, "Compensated Phase History Data (CPHD) Design & Implementation Description Document".
"""

import logging
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.errors import BisarError
from bisarcli.formats.nga.troposphere import air_path_m
from bisarcli.geometry.delay import unit
from bisarcli.geometry.tracks import SampledTrack
from bisarcli.runtime.arrays import Floats, Mask

log = logging.getLogger(__name__)

_PLACES = ("TxPos", "RcvPos", "SRPPos")
_FROM_THE_CENTRE_M = 6e6, 1e10  # of the Earth, for any place
# The largest size of each further parameter that is used. Beyond it a value is a filler, or damage.
_LIMITS = {
    **{"TxVel": 1e5, "RcvVel": 1e5, "aFDOP": 1e-3, "aFRR1": 1.0, "aFRR2": 1e-9, "TDTropoSRP": 1e-4},
    **{"FX1": 1e13, "FX2": 1e13, "TOA1": 1.0, "TOA2": 1.0, "SC0": 1e13, "SCSS": 1e12},
}
_STEP_M = 10.0  # over which the troposphere's delay is differenced
_MOST_REFRACTIVITY = 1e-3  # over twice that of the wettest air


@dataclass(frozen=True, eq=False)
class VectorParameters:
    """The per-vector parameters by their names in the standard, as [vector] or [vector, xyz].

    Places are Earth-fixed, and so are the points that the methods take. ``usable`` marks each vector that has a signal
    and valid parameters.
    """

    values: dict[str, Floats]
    usable: Mask

    @classmethod
    def of(cls, pvps: Any) -> "VectorParameters":
        """Return the parameters in a file's PVP array.

        A vector with no pulse may hold anything, so it is masked, and its parameters are interpolated from its
        neighbours'.
        """
        values = {key: pvps[key].astype(float) for key in ("TxTime", *_PLACES, *_LIMITS)}
        values["AmpSF"] = pvps["AmpSF"].astype(float) if "AmpSF" in pvps.dtype.names else np.ones(len(pvps))
        filled = pvps["SIGNAL"] != 0 if "SIGNAL" in pvps.dtype.names else np.ones(len(pvps), bool)
        placed = _has_valid_places(values)
        usable = filled & placed & _has_valid_parameters(values)
        if not usable.any():
            raise BisarError("no vector has both a signal and valid parameters. Try cphdcheck.")
        broken = np.flatnonzero(filled & ~usable)
        if broken.size:
            log.warning(
                "Masked %d of %d vectors, whose parameters are not valid though SIGNAL does not mark them as empty. "
                "The first is vector %d.",
                len(broken),
                len(pvps),
                broken[0],
            )
        placed &= usable | _in_order(values["TxTime"], usable)
        for key in (*_LIMITS, "AmpSF"):
            values[key] = _interpolated(values[key], usable)
        return cls(values | _interpolated_tracks(values, placed), usable)

    def __getitem__(self, key: str) -> Floats:
        return self.values[key]

    def __len__(self) -> int:
        return len(self.usable)

    def at_rest(self) -> "VectorParameters":
        """Return the parameters with no velocities or aFDOP, for a file whose frequencies allow for all motion."""
        still = {key: np.zeros_like(self[key]) for key in ("TxVel", "RcvVel", "aFDOP")}
        return VectorParameters(self.values | still, self.usable)

    @cached_property
    def centres_hz(self) -> Floats:
        """The middle [vector] of each vector's band, fxC."""
        return (self["FX1"] + self["FX2"]) / 2

    def range_m(self, points_m: Floats) -> Floats:
        """Return the bistatic range [vector] of one point [xyz], or of a point for each vector [vector, xyz]."""
        return np.asarray(sum(np.linalg.norm(self[key] - points_m, axis=-1) for key in ("TxPos", "RcvPos")))

    def _rate_mps(self, end: str, points_m: Floats) -> Floats:
        """Return the rate [vector] of the range from a point to the ``end`` Tx or Rcv."""
        return np.asarray(np.sum(self[f"{end}Vel"] * unit(self[f"{end}Pos"] - points_m), axis=-1))

    def rate_beyond_mps(self, points_m: Floats) -> Floats:
        """Return ΔṘ [vector]: the mean of a point's two range rates, less the SRP's."""
        rates = [self._rate_mps(end, points_m) - self._rate_mps(end, self["SRPPos"]) for end in ("Tx", "Rcv")]
        return (rates[0] + rates[1]) / 2

    def troposphere_s(self, points_m: Floats) -> Floats:
        """Return the troposphere's delay [vector] on both legs to a point, scaled from the SRP's."""
        if not self["TDTropoSRP"].any():
            return self["TDTropoSRP"]
        own_m = air_path_m(points_m, self["TxPos"]) + air_path_m(points_m, self["RcvPos"])
        given_m = air_path_m(self["SRPPos"], self["TxPos"]) + air_path_m(self["SRPPos"], self["RcvPos"])
        return self["TDTropoSRP"] * own_m / np.maximum(given_m, 1e-9)

    def delay_beyond_s(self, points_m: Floats) -> Floats:
        """Return ΔTOA [vector]: the time of arrival of a point's echo, less the SRP's."""
        free_s = (self.range_m(points_m) - self.range_m(self["SRPPos"])) / SPEED_OF_LIGHT_MPS
        through_air_s = free_s + self.troposphere_s(points_m) - self["TDTropoSRP"]
        return through_air_s * (1 + self._rate_mps("Rcv", points_m) / SPEED_OF_LIGHT_MPS)

    def phase_terms(self, point_m: Floats) -> Floats:
        """Return a point's phase in cycles, as the coefficients [vector, power] of a quadratic in fx − fxC."""
        delay_s = (1 + self["aFDOP"]) * self.delay_beyond_s(point_m)
        rate_mps = self.rate_beyond_mps(point_m)
        return np.column_stack(
            [self.centres_hz * delay_s, delay_s + rate_mps * self["aFRR1"], rate_mps * self["aFRR2"]]
        )

    def stretch(self, point_m: Floats, up: Floats) -> Floats:
        """Return how many times [vector] as fast as ΔR/c the delay (1 + aFDOP) ΔTOA grows on the ground near a point.

        ``up`` is the ground's unit normal there.
        """
        downrange = unit(point_m - self["TxPos"]) + unit(point_m - self["RcvPos"])
        step_m = _STEP_M * unit(downrange - np.outer(downrange @ up, up))
        air_s = self.troposphere_s(point_m + step_m) - self.troposphere_s(point_m - step_m)
        free_s = (self.range_m(point_m + step_m) - self.range_m(point_m - step_m)) / SPEED_OF_LIGHT_MPS
        air = np.clip(air_s / np.maximum(free_s, 1e-18), 0, _MOST_REFRACTIVITY)
        return (1 + self["aFDOP"]) * (1 + self._rate_mps("Rcv", point_m) / SPEED_OF_LIGHT_MPS) * (1 + air)


def _has_valid_places(values: dict[str, Floats]) -> Mask:
    radii_m = np.linalg.norm([values[key] for key in _PLACES], axis=-1)
    on_earth = (radii_m > _FROM_THE_CENTRE_M[0]) & (radii_m < _FROM_THE_CENTRE_M[1])
    return np.asarray(on_earth.all(axis=0) & (np.abs(values["TxTime"]) < 1e10))


def _has_valid_parameters(values: dict[str, Floats]) -> Mask:
    within = [(np.abs(values[key]) < most).reshape(len(values[key]), -1).all(axis=1) for key, most in _LIMITS.items()]
    ordered = (values["SCSS"] > 0) & (values["FX1"] > 0) & (values["FX2"] > values["FX1"])
    return np.asarray(np.all(within, axis=0) & ordered & np.isfinite(values["AmpSF"]))


def _in_order(times_s: Floats, usable: Mask) -> Mask:
    """Return whether each time lies between those of the usable vectors on either side, and after the one before."""
    before_s = np.maximum.accumulate(np.where(usable, times_s, -np.inf))
    after_s = np.minimum.accumulate(np.where(usable, times_s, np.inf)[::-1])[::-1]
    return np.asarray((before_s < times_s) & (times_s < after_s) & ~(np.diff(times_s, prepend=-np.inf) <= 0))


def _interpolated(values: Floats, known: Mask) -> Floats:
    """Return values [vector, ...] with those that are not ``known`` interpolated linearly from the others."""
    if known.all():
        return values
    vectors = np.arange(len(known))
    return np.apply_along_axis(lambda one: np.interp(vectors, vectors[known], one[known]), 0, values)


def _interpolated_tracks(values: dict[str, Floats], known: Mask) -> dict[str, Floats]:
    """Return the times and places with unknown ones filled in: times go on evenly, and places follow the tracks."""
    if known.all() or known.sum() < 2:
        return {key: _interpolated(values[key], known) for key in ("TxTime", *_PLACES)}
    vectors = np.arange(len(known), dtype=float)
    times_s = _interpolated(values["TxTime"], known)
    interval_s = np.median(np.diff(times_s[known]) / np.diff(vectors[known]))
    beyond_the_ends = vectors - vectors.clip(vectors[known][0], vectors[known][-1])
    times_s += beyond_the_ends * interval_s
    along = times_s if np.all(np.diff(times_s) > 0) else vectors
    tracks = {key: SampledTrack(along[known], values[key][known]).position(along) for key in _PLACES}
    return {"TxTime": times_s} | {key: np.where(known[:, None], values[key], tracks[key]) for key in _PLACES}
