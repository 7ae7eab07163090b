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
from scripts.benchmarks.tools import Verdicts, heading, peak_bytes, race, row

# Two satellites in tandem. From this far, the error budget calls for no cut in 4096 × 4096 samples.
ONE_REGION = """
radar: {carrier_frequency_hz: 9.65e9, bandwidth_hz: 150e6, pulse_duration_s: 5e-6, sample_rate_hz: 200e6, prf_hz: 4200}
transmitter: {position_m: [-450e3, -4e3, 514e3], velocity_mps: [0, 7400, 0]}
receiver: {position_m: [-440e3, 1e3, 514e3], velocity_mps: [0, 7400, 0]}
illumination: {mode: stripmap, beam: transmitter, duration_s: 0.5}
recording: {pulses: 4096, samples: 4096}
target_grids: [{count: [3, 3], spacing_m: [1500, 1500]}]
"""

# Two aircraft at X-band, in calm air and then with a metre of turbulence on each axis.
CALM = """
radar: {carrier_frequency_hz: 9.6e9, bandwidth_hz: 150e6, pulse_duration_s: 2e-6, sample_rate_hz: 200e6, prf_hz: 500}
transmitter: {position_m: [-12000, -300, 4000], velocity_mps: [0, 120, 0]}
receiver: {position_m: [-9000, 200, 2500], velocity_mps: [0, 120, 0]}
illumination: {mode: stripmap, beam: transmitter, duration_s: 2, stabilised: true}
recording: {pulses: 4096, samples: 4096}
target_grids: [{count: [3, 3], spacing_m: [1000, 350]}]
"""
TURBULENCE = """
track_errors:
  - {platform: transmitter, rms_m: 1, correlation_s: 2, seed: 1, logged: true}
  - {platform: receiver, rms_m: 1, correlation_s: 2, seed: 2, logged: true}
"""


def in_memory(product: Product) -> Product:
    return replace(product, data=product.data[...])


def echoes_of(scenario: Scenario) -> Product:
    return in_memory(bisarcli.rangecomp(bisarcli.simulate_echoes(scenario)))


def beside_an_fft(verdicts: Verdicts, name: str, focus: Callable[[Product], Product], most: float) -> Product:
    heading(f"{name}, 4096 × 4096")
    echoes = echoes_of(Scenario(parse_description(ONE_REGION)))
    samples = echoes.data[...]
    runners = {
        "scipy.fft.fft2, on every thread": lambda: scipy.fft.fft2(samples, workers=threads()).shape,
        name: lambda: in_memory(focus(echoes)),
    }
    (fft_s, _), (our_s, image) = (results := race(runners, rounds=6)).values()
    for runner, (seconds, _) in results.items():
        row(runner, seconds)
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
    (whole_s, _), (part_s, _), (exact_s, _) = (results := race(runners, rounds=5)).values()
    for runner, (seconds, _) in results.items():
        row(runner, seconds)
    verdicts.at_least("speed over exact backprojection, with the whole SLC", exact_s / whole_s, 2)
    verdicts.at_least("the same, with only the regions under the grid", exact_s / part_s, 2)


def omegak(verdicts: Verdicts) -> None:
    samples = beside_an_fft(verdicts, "omegak", bisarcli.omegak, 7).data[...]
    radar = replace(fastsar.stripmap.make_params(na=4096), nr=4096)

    def peer() -> Complexes:
        return np.asarray(fastsar.stripmap.omegak(samples, radar, compressed=True)[0])

    row("fastsar's monostatic omega-K, of the same array", race({"peer": peer}, rounds=1)["peer"][0])


def motion(verdicts: Verdicts) -> None:
    calm, rough = (echoes_of(Scenario(parse_description(text))) for text in (CALM, CALM + TURBULENCE))
    focusers: dict[str, Callable[[Product], Product]] = {
        "lrcmc + nlcs": lambda echoes: in_memory(bisarcli.nlcs(bisarcli.lrcmc(echoes))),
        "omegak": lambda echoes: in_memory(bisarcli.omegak(echoes)),
    }
    grid = "940:1060:1,290:410:0.5"
    exact = bisarcli.backproject(rough, grid=grid, method="exact")
    for name, focus in focusers.items():
        heading(f"{name} with motion compensation, 4096 × 4096")
        runners = {"on straight tracks": partial(focus, calm), "through turbulence": partial(focus, rough)}
        (calm_s, _), (rough_s, image) = (results := race(runners, rounds=4)).values()
        for runner, (seconds, _) in results.items():
            row(runner, seconds)
        difference_db = bisarcli.compare(bisarcli.register(image, grid=grid), exact)["difference_db"]
        verdicts.at_most("error against exact backprojection, in dB", difference_db, -28)
        verdicts.at_most("time over that on straight tracks", rough_s / calm_s, 1.5)
