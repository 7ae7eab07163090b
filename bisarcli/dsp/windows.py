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
    "chips": ((2, 0, 2),),  # the power spectrum of rectangular chips, over a span of so many chip rates
}
_FORMS = "rect, hann, hamming, kaiser[:BETA] with BETA 0 to 30, or taylor[:SIDELOBE_DB[:NBAR]] with 14 to 120 dB"
_MIDDLES = (np.arange(1024) + 0.5) / 1024 - 0.5  # of the parts of a span, over which a mean is taken


@dataclass(frozen=True)
class Window:
    """A weighting over positions from −0.5 to 0.5, with a mean of one and zero outside."""

    name: str = "rect"
    parameters: tuple[float, ...] = ()

    @classmethod
    def parse(cls, text: str) -> "Window":
        """Return the window that is written in a form such as ``hamming``, ``kaiser:2.5`` or ``taylor:35:4``."""
        refusal = BisarError(f"'{text}' is not a window. Use {_FORMS}.")
        name, *words = text.strip().lower().replace(",", ":").split(":")
        if name not in _PARAMETERS or len(words) > len(_PARAMETERS[name]):
            raise refusal
        values = []
        for number, (default, least, greatest) in enumerate(_PARAMETERS[name]):
            try:
                value = abs(float(words[number])) if number < len(words) else default
            except ValueError:
                raise refusal from None
            if not least <= value <= greatest:
                raise refusal
            values.append(value)
        return cls(name, tuple(values))

    def __str__(self) -> str:
        return ":".join([self.name, *(f"{value:g}" for value in self.parameters)])

    @property
    def flat(self) -> bool:
        """Whether it weights nothing, as the rectangular window does."""
        return self.name == "rect"

    def __call__(self, position: Floats) -> Floats:
        """Return the weights [...] at positions [...], which are shares of the window's span from its middle."""
        inside = np.abs(position) <= 0.5 + 1e-9
        return np.where(inside, self._shape(np.clip(position, -0.5, 0.5)), 0.0)

    def sampled(self, count: int) -> Floats:
        """Return the weights [sample] of ``count`` evenly spaced samples, with a mean of exactly one.

        Each sample lies at the middle of its share of the span.
        """
        weights = self((np.arange(count) + 0.5) / count - 0.5)
        return np.asarray(weights / weights.mean())

    def _shape(self, position: Floats) -> Floats:
        if self.name == "kaiser":
            (beta,) = self.parameters
            mean = np.sinh(beta) / beta if beta else 1.0
            return np.asarray(np.i0(beta * np.sqrt(1 - 4 * position**2)) / mean)
        if self.name == "chips":
            (span,) = self.parameters
            return np.asarray(np.sinc(span * position) ** 2 / np.mean(np.sinc(span * _MIDDLES) ** 2))
        weights = np.ones(np.shape(position))
        for order, term in enumerate(self._cosine_terms(), start=1):
            weights += term * np.cos(2 * np.pi * order * position)
        return weights

    def _cosine_terms(self) -> list[float]:
        if self.name == "taylor":
            return _taylor_terms(self.parameters[0], round(self.parameters[1]))
        return {"hann": [1.0], "hamming": [0.46 / 0.54]}.get(self.name, [])


def _taylor_terms(sidelobe_db: float, nbar: int) -> list[float]:
    """Return the cosine series whose pattern has its first ``nbar`` − 1 nulls where Taylor (1955) puts them."""
    a = np.arccosh(10 ** (sidelobe_db / 20)) / np.pi
    orders = np.arange(1, nbar)
    nulls_squared = nbar**2 * (a**2 + (orders - 0.5) ** 2) / (a**2 + (nbar - 0.5) ** 2)
    return [
        float((-1) ** (m + 1) * np.prod(1 - m**2 / nulls_squared) / np.prod(1 - m**2 / orders[orders != m] ** 2))
        for m in orders
    ]


@functools.lru_cache(maxsize=16)
def edge_taper(count: int, before: int, after: int) -> Floats:
    """Return ``count`` weights that rise from 0 to 1 over the first ``before`` and fall over the last ``after``.

    The edges are raised cosines. The array is float32 and read-only.
    """
    taper = np.ones(count, np.float32)
    taper[:before] *= _rise(before)
    taper[count - after :] *= _rise(after)[::-1]
    return read_only(taper)


def _rise(count: int) -> Floats:
    return np.asarray(np.sin(0.5 * np.pi * (np.arange(count) + 0.5) / max(count, 1)) ** 2)
