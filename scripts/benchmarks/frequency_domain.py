"""NLCS and omega-K beside one 2-D FFT of the same array, and beside backprojection."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import fastsar.stripmap
import numpy as np
import scipy.fft

import bisarcli
from bisarcli import Product
from bisarcli.description.document import parse_description
from bisarcli.runtime.arrays import Complexes
from bisarcli.runtime.resources import threads
from bisarcli.simulate.scene import Scenario
from scripts.benchmarks.scenarios import CALM, ONE_REGION, TURBULENCE
from scripts.benchmarks.tools import Verdicts, heading, peak_bytes, race, row, shown_race


def in_memory(product: Product) -> Product:
    """Return the product with all its samples computed."""
    return replace(product, data=product.data[...])


def echoes_of(scenario: Scenario) -> Product:
    """Return a scenario's range-compressed echoes, in memory."""
    return in_memory(bisarcli.rangecomp(bisarcli.simulate_echoes(scenario)))


def beside_an_fft(verdicts: Verdicts, name: str, focus: Callable[[Product], Product], most: float) -> Product:
    """Check that a focuser takes at ``most`` so many FFTs' time, and check its error and memory. Return its input."""
    heading(f"{name}, 4096 × 4096")
    echoes = echoes_of(Scenario(parse_description(ONE_REGION)))
    samples = echoes.data[...]
    runners = {
        "scipy.fft.fft2, on every thread": lambda: scipy.fft.fft2(samples, workers=threads()).shape,
        name: lambda: in_memory(focus(echoes)),
    }
    (fft_s, _), (our_s, image) = shown_race(runners, rounds=6)
    grid = "-60:60:1,-60:60:1"
    registered = bisarcli.register(image, grid=grid)
    exact = bisarcli.backproject(echoes, grid=grid, method="exact")
    verdicts.at_most(
        "error against exact backprojection, in dB", bisarcli.compare(registered, exact)["difference_db"], -25
    )
    verdicts.at_most("time over one FFT", our_s / fft_s, most)
    verdicts.at_most("peak memory over the data, the data included", 1 + peak_bytes(runners[name]) / samples.nbytes, 4)
    return echoes


def nlcs(verdicts: Verdicts) -> None:
    """Time NLCS against an FFT, and on Table I's scene against exact backprojection."""
    beside_an_fft(verdicts, "lrcmc + nlcs", lambda echoes: bisarcli.nlcs(bisarcli.lrcmc(echoes)), 10)
    heading("Table I's whole scene")
    echoes = echoes_of(bisarcli.read_scenario(Path(__file__).parents[2] / "configs" / "wong2008-table1.yaml"))

    def registered(between: Callable[[Product], Product]) -> Product:
        return in_memory(bisarcli.register(between(bisarcli.nlcs(bisarcli.lrcmc(echoes)))))

    runners: dict[str, Callable[[], Product]] = {
        "lrcmc + nlcs + register, with the whole SLC": partial(registered, in_memory),
        "the same, with only the regions under the grid": partial(registered, lambda image: image),
        "exact backprojection": lambda: in_memory(bisarcli.backproject(echoes, method="exact")),
    }
    (whole_s, _), (part_s, _), (exact_s, _) = shown_race(runners, rounds=5)
    verdicts.at_least("speed over exact backprojection, with the whole SLC", exact_s / whole_s, 2)
    verdicts.at_least("the same, with only the regions under the grid", exact_s / part_s, 2)


def omegak(verdicts: Verdicts) -> None:
    """Time omega-K against an FFT, and against the peer's monostatic omega-K."""
    samples = beside_an_fft(verdicts, "omegak", bisarcli.omegak, 7).data[...]
    radar = replace(fastsar.stripmap.make_params(na=4096), nr=4096)

    def peer() -> Complexes:
        return np.asarray(fastsar.stripmap.omegak(samples, radar, compressed=True)[0])

    row("fastsar's monostatic omega-K, of the same array", race({"peer": peer}, rounds=1)["peer"][0])


def motion(verdicts: Verdicts) -> None:
    """Time both focusers through turbulence against the same flight in calm air."""
    calm, rough = (echoes_of(Scenario(parse_description(text))) for text in (CALM, CALM + TURBULENCE))
    focusers: dict[str, Callable[[Product], Product]] = {
        "lrcmc + nlcs": lambda echoes: in_memory(bisarcli.nlcs(bisarcli.lrcmc(echoes))),
        "omegak": lambda echoes: in_memory(bisarcli.omegak(echoes)),
    }
    limits = {"lrcmc + nlcs": 1.7, "omegak": 1.5}
    grid = "940:1060:1,290:410:0.5"
    exact = bisarcli.backproject(rough, grid=grid, method="exact")
    for name, focus in focusers.items():
        heading(f"{name} with motion compensation, 4096 × 4096")
        runners = {"on straight tracks": partial(focus, calm), "through turbulence": partial(focus, rough)}
        (calm_s, _), (rough_s, image) = shown_race(runners, rounds=4)
        difference_db = bisarcli.compare(bisarcli.register(image, grid=grid), exact)["difference_db"]
        verdicts.at_most("error against exact backprojection, in dB", difference_db, -28)
        verdicts.at_most("time over that on straight tracks", rough_s / calm_s, limits[name])
