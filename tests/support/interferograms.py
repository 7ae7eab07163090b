"""Pairs of geometries, and interferograms that are made from white speckle with no focuser."""

from dataclasses import replace

import numpy as np

import bisarcli
from bisarcli.analysis.interferometry.looks import Windows
from bisarcli.geometry.grid import Grid
from bisarcli.planning.plan import acquisition_of
from bisarcli.product.layout import GroundLayout
from bisarcli.product.model import Product
from bisarcli.product.pairs import interferogram_of
from support.reference import C, Model
from support.scenarios import SPOTLIGHT, platform, scenario

TANDEM = scenario(
    radar={"bandwidth_hz": 50e6, "sample_rate_hz": 60e6, "pulse_duration_s": 0.6e-6, "prf_hz": 500},
    transmitter=platform([-6000, 300, 4500], [0, 100, 0]),
    receiver=platform([-2500, -200, 2200], [0, 100, 0]),
    illumination=SPOTLIGHT | {"duration_s": 0.3},
)


def moved(values, **offsets):
    """The same scenario with a platform's track displaced."""
    return values | {
        role: values[role] | {"position_m": np.add(values[role]["position_m"], offset).tolist()}
        for role, offset in offsets.items()
    }


def acquisition(values):
    return acquisition_of(bisarcli.read_scenario(values))


def phase_of(first, second, points, pixels):
    """The phase of A × conj(B) at pixels, for scatterers at points, from the delays at slow time 0."""
    late = [Model(one).delay(points, 0.0) - Model(one).delay(pixels, 0.0) for one in (first, second)]
    return 2 * np.pi * first["radar"]["carrier_frequency_hz"] * (late[1] - late[0])


def towards(values):
    """The sum of the unit vectors from the origin to the platforms, in cycles a metre."""
    places = np.array([values[role]["position_m"] for role in ("transmitter", "receiver")])
    return (
        np.sum(places / np.linalg.norm(places, axis=1)[:, None], axis=0) * values["radar"]["carrier_frequency_hz"] / C
    )


def speckled(phase, coherence, *, second=None, first=TANDEM, looks=4, seed=0, grid="-200:200:4,-160:160:4"):
    """An interferogram of independent pixels, whose phase and coherence are functions of x and y, or numbers."""
    grid = Grid.parse(grid)
    x, y = np.meshgrid(grid.x.values(), grid.y.values())
    phase, coherence = (value(x, y) if callable(value) else value for value in (phase, coherence))
    ours, other = np.random.default_rng(seed).standard_normal((2, *x.shape, 2)) @ [1, 1j]
    theirs = (coherence * ours + np.sqrt(1 - np.square(coherence)) * other) * np.exp(-1j * phase)
    windows = Windows((looks, looks))
    data = windows.coherence(np.array([ours, theirs]), np.zeros((2, *windows.grid(grid).shape)))
    image = Product("ground_image", ours, acquisition(first), layout=GroundLayout(grid))
    images = image, replace(image, acquisition=acquisition(second or first))
    return interferogram_of(*images, {}, data, windows.grid(grid), windows.size, np.full((2, 2), looks**2.0))


def places(product):
    return np.meshgrid(product.grid.x.values(), product.grid.y.values())
