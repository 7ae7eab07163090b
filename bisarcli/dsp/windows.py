"""Spectral weighting, as continuous functions so that any set of frequencies or pulse times can be weighted."""

import functools
from dataclasses import dataclass

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats, read_only

# Each window's parameters as (default, least, greatest).
_PARAMETERS: dict[str, tuple[tuple[float, float, float], ...]] = {
    "rect": (),
    "hann": (),
    "hamming": (),
    "kaiser": ((2.5, 0, 30),),
    "taylor": ((35, 14, 120), (4, 1, 32)),
}
_FORMS = "rect, hann, hamming, kaiser[:BETA] with BETA 0 to 30, or taylor[:SIDELOBE_DB[:NBAR]] with 14 to 120 dB"


@dataclass(frozen=True)
class Window:
    """A weighting over positions from −0.5 to 0.5, with a mean of one and zero outside."""

    name: str = "rect"
    parameters: tuple[float, ...] = ()

    @classmethod
    def parse(cls, text: str) -> "Window":
        """Read a form such as ``hamming``, ``kaiser:2.5`` or ``taylor:35:4``."""
        name, *words = text.strip().lower().replace(",", ":").split(":")
        try:
            ranges = _PARAMETERS[name]
            given = [abs(float(word)) for word in words]
            values = (*given, *(default for default, _, _ in ranges[len(given) :]))
            if all(low <= value <= high for value, (_, low, high) in zip(values, ranges, strict=True)):
                return cls(name, values)
        except (KeyError, ValueError):
            pass
        raise BisarError(f"'{text}' is not a window. Use {_FORMS}.")

    def __str__(self) -> str:
        return ":".join([self.name, *(f"{value:g}" for value in self.parameters)])

    @property
    def flat(self) -> bool:
        return self.name == "rect"

    def __call__(self, position: Floats) -> Floats:
        inside = np.abs(position) <= 0.5 + 1e-9
        return np.where(inside, self._shape(np.clip(position, -0.5, 0.5)), 0.0)

    def sampled(self, count: int) -> Floats:
        """The weights of ``count`` evenly spaced samples, each at the middle of its share of the span."""
        weights = self((np.arange(count) + 0.5) / count - 0.5)
        return np.asarray(weights / weights.mean())

    def _shape(self, position: Floats) -> Floats:
        if self.name == "kaiser":
            (beta,) = self.parameters
            mean = np.sinh(beta) / beta if beta else 1.0
            return np.asarray(np.i0(beta * np.sqrt(1 - 4 * position**2)) / mean)
        weights = np.ones(np.shape(position))
        for order, term in enumerate(self._cosine_terms(), start=1):
            weights += term * np.cos(2 * np.pi * order * position)
        return weights

    def _cosine_terms(self) -> list[float]:
        if self.name == "taylor":
            return _taylor_terms(self.parameters[0], round(self.parameters[1]))
        return {"hann": [1.0], "hamming": [0.46 / 0.54]}.get(self.name, [])


def _taylor_terms(sidelobe_db: float, nbar: int) -> list[float]:
    """The cosine series whose pattern has its first ``nbar`` − 1 nulls where Taylor's design puts them."""
    a = np.arccosh(10 ** (sidelobe_db / 20)) / np.pi
    orders = np.arange(1, nbar)
    nulls_squared = nbar**2 * (a**2 + (orders - 0.5) ** 2) / (a**2 + (nbar - 0.5) ** 2)
    return [
        float((-1) ** (m + 1) * np.prod(1 - m**2 / nulls_squared) / np.prod(1 - m**2 / orders[orders != m] ** 2))
        for m in orders
    ]


@functools.lru_cache(maxsize=16)
def edge_taper(count: int, before: int, after: int) -> Floats:
    """Ones that rise from zero over the first ``before`` samples and fall over the last ``after``."""
    taper = np.ones(count, np.float32)
    taper[:before] *= _rise(before)
    taper[count - after :] *= _rise(after)[::-1]
    return read_only(taper)


def _rise(count: int) -> Floats:
    return np.asarray(np.sin(0.5 * np.pi * (np.arange(count) + 0.5) / max(count, 1)) ** 2)
