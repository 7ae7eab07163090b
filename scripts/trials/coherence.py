"""Hold the coherence of seeded random pairs, from all four focusers, against theory.

python -m scripts.trials.coherence [COUNT [FIRST]]     how many pairs, and the first seed

Each pair sees one speckled slope from two random geometries, whose baseline takes away up to half the band. A part of
the ground changes between them, and each has its own noise. Theory knows of those two losses alone, so the common-band
filter and the removal of the fringes must win back all the rest.
"""

import cmath
import logging
import math
import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import bisarcli
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Target
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.product.model import Product
from bisarcli.product.pairs import effective_looks
from bisarcli.runtime.arrays import Floats

FOCUSERS = ("exact", "fast", "nlcs", "omegak")
TOLERANCE = 0.02
_CELLS = 72  # across the image, each way, at which the mean coherence is good to 0.005
_SCATTERERS_PER_CELL = 3
_SPEED_MPS = 100.0
_LOOKS = 25  # pixels each way, which are about 12 cells


@dataclass(frozen=True)
class Pair:
    """Two images of one ground, and the coherence that noise and change leave them."""

    first: Product
    second: Product
    coherence: float
    about: str
    slope: Floats  # [(along x, along y)] of the ground, which passes through the origin


def focused(raw: Product, focuser: str, grid: Grid, window: str = "rect") -> Product:
    """Return the ground image of raw echoes by one of the ``FOCUSERS``, with a window in range."""
    echoes = bisarcli.rangecomp(raw, window=window)
    if focuser in ("exact", "fast"):
        image = bisarcli.backproject(echoes, grid=grid, method=focuser)
    else:
        slc = bisarcli.nlcs(bisarcli.lrcmc(echoes)) if focuser == "nlcs" else bisarcli.omegak(echoes)
        image = bisarcli.register(slc, grid=grid)
    assert isinstance(image, Product)
    return image.ready()


def random_pair(seed: int, focuser: str, clean: bool = False) -> Pair:
    """Return a pair of one transmitter and two receivers, of two passes with a fixed receiver, or of both ends moved.

    A ``clean`` one has no noise and no change, so that its coherence should be one.
    """
    random = np.random.default_rng(seed)
    carrier_hz = random.choice([1.3e9, 5.4e9, 9.6e9])
    band_hz = random.uniform(40e6, 80e6)
    transmitter_m = _place_m(random, random.uniform(6e3, 12e3))
    receiver_m = _place_m(random, random.uniform(3e3, 6e3))
    moved = str(random.choice(["receiver", "both"] if focuser == "omegak" else ["receiver", "both", "transmitter"]))
    receiver_mps = 0.0 if moved == "transmitter" else _SPEED_MPS
    ranges_m = np.linalg.norm([transmitter_m, receiver_m], axis=1)
    toward = transmitter_m / ranges_m[0] + receiver_m / ranges_m[1]
    cell_m = SPEED_OF_LIGHT_MPS / band_hz / np.hypot(*toward[:2])
    turn_rate = _SPEED_MPS / ranges_m[0] + receiver_mps / ranges_m[1]
    duration_s = SPEED_OF_LIGHT_MPS / carrier_hz / cell_m / turn_rate  # for cells that are about square
    half_m = _CELLS * cell_m / 2
    stripmap = random.random() < 0.5
    scenario: dict[str, Any] = {
        "radar": {
            "carrier_frequency_hz": float(carrier_hz),
            "bandwidth_hz": band_hz,
            "pulse_duration_s": random.uniform(30, 150) / band_hz,
            "sample_rate_hz": 1.25 * band_hz,
            "prf_hz": 2 * max(_CELLS * (not stripmap) / duration_s, _SPEED_MPS / cell_m, 24 / duration_s),
        },
        "illumination": {"mode": "spotlight", "duration_s": duration_s}
        | ({"mode": "stripmap", "beam": "transmitter"} if stripmap else {}),
        "scene": {"x_m": [-half_m, half_m], "y_m": [-half_m, half_m]},
    }

    # To raise a platform by h shortens the ground part of its line of sight by h · sin(depression) / range of itself.
    shift = random.uniform(0.05, 0.5) * random.choice([-1, 1]) * band_hz / carrier_hz * np.hypot(*toward[:2])
    ends = {"transmitter": transmitter_m, "receiver": receiver_m}
    raised = list(ends) if moved == "both" else [moved]
    leverage = sum(np.hypot(*ends[role][:2]) * ends[role][2] / np.linalg.norm(ends[role]) ** 3 for role in raised)
    baseline_m = np.array([0, random.uniform(-0.1, 0.1) * _SPEED_MPS * duration_s, shift / leverage])

    count = round(_SCATTERERS_PER_CELL * (1.2 * _CELLS) ** 2)
    points_m = random.uniform(-1.2 * half_m, 1.2 * half_m, (count, 3))
    slope = random.uniform(-0.1, 0.1, 2)
    points_m[:, 2] = points_m[:, :2] @ slope
    kept = max(random.uniform(0.6, 1), clean)
    before, other = random.standard_normal((2, count, 2)) @ np.array([1, 1j])
    window = str(random.choice(["rect", "rect", "taylor"]))
    snr = 10 ** (random.uniform(0.5, 2) + 10 * clean)
    axis = Axis.spanning(-half_m, half_m, cell_m / 2)
    grid = Grid(axis, axis)

    images = []
    for offset_m, amplitudes in ((np.zeros(3), before), (baseline_m, kept * before + np.sqrt(1 - kept**2) * other)):
        for role, speed_mps in (("transmitter", _SPEED_MPS), ("receiver", receiver_mps)):
            position_m = ends[role] + offset_m * (role in raised)
            scenario[role] = {"position_m": position_m.tolist(), "velocity_mps": [0, speed_mps, 0]}
        raw = echoes_of(scenario, points_m, amplitudes)
        signal = focused(raw, focuser, grid, window)
        hiss = random.standard_normal((*raw.data.shape, 2)) @ np.array([1, 1j])
        noise = focused(replace(raw, data=hiss.astype(np.complex64)), focuser, grid, window).data[...]
        noise *= np.std(signal.data[...]) / np.std(noise) / np.sqrt(snr)
        images.append(replace(signal, data=signal.data[...] + noise))
    about = f"{carrier_hz / 1e9:g} GHz, {scenario['illumination']['mode']}, {window}, {moved} moved"
    return Pair(images[0], images[1], kept * snr / (1 + snr), about, slope)


def _place_m(random: np.random.Generator, range_m: float) -> Floats:
    depression = np.radians(random.uniform(25, 50))
    squint = np.radians(random.uniform(-10, 10))
    return np.asarray(range_m * np.array([-np.cos(depression), np.sin(squint), np.sin(depression)]))


def echoes_of(scenario: dict[str, Any], points_m: Floats, amplitudes: Any) -> Product:
    """Return the raw echoes of points [point, xyz] with complex amplitudes [point], with no targets listed."""
    targets = [
        Target.model_construct(position_m=tuple(point_m), amplitude=abs(one), phase_deg=math.degrees(cmath.phase(one)))
        for point_m, one in zip(points_m.tolist(), amplitudes.tolist(), strict=True)
    ]
    # So many targets would take a long time to check.
    described = bisarcli.read_scenario(scenario | {"targets": [{"position_m": [0, 0, 0]}]})
    unchecked = described.description.model_copy(update={"targets": tuple(targets)})
    raw = bisarcli.simulate_echoes(replace(described, description=unchecked)).ready()
    description = raw.acquisition.description.changed(targets=())
    assert isinstance(raw, Product)
    return replace(raw, acquisition=replace(raw.acquisition, description=description))


def excess(pair: Pair) -> float:
    """Return the mean coherence of a pair's interferogram, less what theory gives for its number of looks."""
    interferogram = bisarcli.interfere(pair.first, pair.second, looks=_LOOKS)
    # The mean of a sample coherence is high by this, to first order (Touzi and others, 1999).
    bias = (1 - pair.coherence**2) ** 2 / (4 * effective_looks(interferogram) * pair.coherence)
    return float(np.mean(np.abs(interferogram.data[...]) - bias) - pair.coherence)


class _Warnings(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += record.name.startswith("bisarcli.analysis")


def main(count: int = 40, first: int = 0) -> None:
    """Print each pair's coherence against theory, and how many are within the tolerance."""
    warnings = _Warnings()
    logging.getLogger("bisarcli").addHandler(warnings)
    errors = []
    for seed in range(first, first + count):
        focuser = FOCUSERS[seed % len(FOCUSERS)]
        pair = random_pair(seed, focuser)
        errors.append(excess(pair))
        print(f"seed {seed}, {focuser}, {pair.about}: theory {pair.coherence:.3f}, {errors[-1]:+.3f}", flush=True)
    within = np.sum(np.abs(errors) <= TOLERANCE)
    print(f"{within} of {count} within {TOLERANCE}, from {min(errors):+.3f} to {max(errors):+.3f}.")
    print(f"interfere warned of {warnings.count} of them.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
