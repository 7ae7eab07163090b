"""Count what `check` and the stages' warnings find in seeded random recordings, sound and with one planted fault.

python -m scripts.trials.check [SOUND [FAULTY]]     how many sound recordings, and how many for each fault
"""

import logging
import sys
from collections.abc import Callable
from dataclasses import replace
from logging.handlers import BufferingHandler
from typing import Any

import numpy as np
import yaml

import bisarcli
from bisarcli.correct.check.quick.geometry import ready_to_focus, warn_of_the_beam
from bisarcli.correct.doppler.pointing import Pointing
from bisarcli.description.document import parse_description
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.model import Product
from bisarcli.simulate.echoes import simulate_echoes
from bisarcli.simulate.scene import Scenario

Random = np.random.Generator


def random_scenario(rng: Random, sound: bool) -> dict[str, Any]:
    """Return a scenario of points or clutter, from L to X band.

    One that is not to stay ``sound`` is a raw stripmap with noise, in which every fault can show.
    """
    carrier_hz = rng.uniform(1.2e9, 10e9)
    band_hz = rng.uniform(20e6, 80e6)
    side = rng.choice([-1, 1])
    speed_mps = rng.uniform(60, 150)
    range_m = rng.uniform(3e3, 8e3)
    fm_rate = 2 * speed_mps**2 * carrier_hz / 3e8 / range_m
    exposure_s = np.sqrt(rng.uniform(40, 100) / fm_rate)

    def platform(scale: float) -> dict[str, Any]:
        place = range_m * scale * np.array([0.85 * side, rng.uniform(-0.2, 0.2), 0.5])
        velocity = speed_mps * np.array([rng.uniform(-0.05, 0.05), rng.uniform(0.9, 1), 0])
        return {"position_m": place.tolist(), "velocity_mps": velocity.tolist()}

    mode = "spotlight" if sound and rng.random() < 0.3 else "stripmap"
    along_m = float(speed_mps * exposure_s * (0.5 if mode == "stripmap" else 0.1))
    values: dict[str, Any] = {
        "radar": {
            "carrier_frequency_hz": carrier_hz,
            "bandwidth_hz": band_hz,
            "pulse_duration_s": rng.uniform(60, 250) / band_hz,
            "chirp": str(rng.choice(["up", "down"])),
            "sample_rate_hz": band_hz * rng.uniform(1.1, 1.6),
            "prf_hz": float(fm_rate * exposure_s * rng.uniform(1.6, 2.5)),
        },
        "transmitter": platform(1),
        "illumination": {"mode": mode, "duration_s": float(exposure_s)},
    }
    if mode == "stripmap":
        values["illumination"]["beam"] = "transmitter"
    if rng.random() < 0.75:
        values["receiver"] = platform(rng.uniform(0.7, 1.2))
    if rng.random() < 0.6:
        places = rng.uniform(-1, 1, (rng.integers(1, 10), 3)) * [300, along_m, 0]
        values["targets"] = [{"position_m": place, "amplitude": rng.uniform(0.3, 1)} for place in places.tolist()]
    else:
        area = {"x_m": [-300, 300], "y_m": [-along_m, along_m]}
        values["clutter"] = [area | {"scatterers": 400, "amplitude": 0.15, "seed": int(rng.integers(1000))}]
    if not sound or rng.random() < 0.7:
        values["noise"] = {"snr_db": rng.uniform(-10 if sound else 5, 30), "seed": int(rng.integers(1000))}
    if sound:
        kinds = ["raw", "raw", "raw", "compressed"]
        if mode == "spotlight":
            kinds.append("phase_history")
        values["recording"] = {"kind": str(rng.choice(kinds))}
    return values


def recording(seed: int, sound: bool = True) -> Product:
    """Return the simulated echoes of one seed's ``random_scenario``."""
    text = yaml.safe_dump(random_scenario(np.random.default_rng([seed, sound]), sound))
    return simulate_echoes(Scenario(parse_description(text))).ready()


def _samples(change: Callable[[Any, Random], Any]) -> Callable[[Product, Random], Product]:
    """Return a way to plant a fault in a product, from a ``change`` of samples that have unit rms."""
    return lambda product, rng: replace(product, data=change(product.data / np.std(product.data[...]), rng)).ready()


def _imbalanced(z: Any, rng: Random) -> Any:
    gain = 10 ** (rng.uniform(0.5, 2) / 20)
    phase = np.radians(rng.uniform(3, 10))
    return z.real + 1j * gain * (z.imag * np.cos(phase) + z.real * np.sin(phase))


def _clipped(z: Any, rng: Random) -> Any:
    limit = np.quantile(np.abs(z.real), 1 - rng.uniform(0.01, 0.2))
    return z.real.clip(-limit, limit) + 1j * z.imag.clip(-limit, limit)


def _with_tone(z: Any, rng: Random) -> Any:
    turns = rng.random((len(z), 1)) + rng.choice([-1, 1]) * rng.uniform(0.02, 0.3) * np.arange(z.shape[1])
    return z + 10 ** rng.uniform(0, 1.5) * np.exp(2j * np.pi * turns)


def _with_strays(z: Any, rng: Random) -> Any:
    rows = rng.choice(len(z), 3, replace=False)
    z[rows] += 10 ** rng.uniform(0.75, 1.5) * np.exp(2j * np.pi * rng.random((3, z.shape[1])))
    return z


def _with_gaps(z: Any, rng: Random) -> Any:
    z[rng.choice(len(z), 3, replace=False)] = 0
    return z


def _radar(product: Product, **factors: float) -> Product:
    radar = product.acquisition.description.radar
    values = {key: getattr(radar, key) * factor for key, factor in factors.items()}
    return replace(product, acquisition=product.acquisition.with_radar(**values))


def _described(product: Product, **sections: Any) -> Product:
    return replace(product, acquisition=Acquisition(product.acquisition.description.changed(**sections)))


def _narrowed(product: Product, rng: Random) -> Product:
    factor = rng.uniform(0.5, 0.7)
    return _radar(product, bandwidth_hz=factor, pulse_duration_s=factor)


def _transposed(product: Product, rng: Random) -> Product:
    samples, pulses = product.data.shape
    acquisition = product.acquisition.with_recording(pulses=pulses, samples=samples)
    return Product("raw", product.data[...].T, acquisition).ready()


def _squinted(product: Product, rng: Random) -> Product:
    described = Pointing.described(product.acquisition)
    turned = described.turned(rng.choice([-1, 1]) * rng.uniform(0.2, 0.7) * described.antennas[0].width)
    transmitter = product.acquisition.description.transmitter
    return _described(product, transmitter=transmitter.changed(antenna=turned.as_antenna(turned.antennas[0])))


def _shortened(product: Product, rng: Random) -> Product:
    illumination = product.acquisition.description.illumination
    assert illumination
    assert illumination.duration_s
    return _described(
        product, illumination=illumination.changed(duration_s=illumination.duration_s * rng.uniform(0.3, 0.5))
    )


def logged(product: Product, rng: Random, noise_wavelengths: float = 0.0, hole_s: float = 0.0) -> Product:
    """Return the product with its transmitter's track as a log of 20 rows a second, with noise or a hole at 0 s."""
    acquisition = product.acquisition
    times_s = np.arange(acquisition.timing.pulse_times_s[0] - 3, acquisition.timing.pulse_times_s[-1] + 3, 0.05)
    times_s = times_s[np.abs(times_s) >= hole_s / 2]
    places_m = acquisition.platforms.tracks["transmitter"].position(times_s)
    places_m += noise_wavelengths * acquisition.waveform.wavelength_m * rng.standard_normal(places_m.shape)
    rows = [",".join(map(repr, row)) for row in np.column_stack([times_s, places_m]).tolist()]
    track = "\n".join(["time_s,x_m,y_m,z_m", *rows]) + "\n"
    transmitter = acquisition.description.transmitter.changed(track=track, position_m=None, velocity_mps=None)
    return _described(product, transmitter=transmitter)


# What is planted: the code that should name it, a word of the stages' warning if they have one, and how.
FAULTS: dict[str, tuple[str, str | None, Callable[[Product, Random], Product]]] = {
    "DC offset, −10 to 20 dB": ("dc_offset", "DC", _samples(lambda z, rng: z + 10 ** rng.uniform(-0.5, 1) * 1j**0.6)),
    "I/Q imbalance, 0.5 to 2 dB and 3° to 10°": ("iq_imbalance", "I/Q", _samples(_imbalanced)),
    "Clipping of 1 to 20 %": ("clipping", "Clipping", _samples(_clipped)),
    "A tone, 0 to 30 dB": ("interference", "tone", _samples(_with_tone)),
    "Three stray pulses, 15 to 30 dB": ("stray_pulses", "stray", _samples(_with_strays)),
    "Three empty pulses": ("missing_pulses", "Masked", _samples(_with_gaps)),
    "Conjugated samples": ("chirp", "chirp", _samples(lambda z, rng: z.conj())),
    "A chirp rate 5 to 30 % out": ("chirp", "chirp", lambda p, rng: _radar(p, pulse_duration_s=rng.uniform(1.05, 1.3))),
    "A band described 30 to 50 % too narrow": ("chirp", "chirp", _narrowed),
    "A transposed array": ("transposed", "first axis", _transposed),
    "A squint 0.2 to 0.7 beamwidths out": ("doppler_centroid", "centroid", _squinted),
    "An exposure described 50 to 70 % too short": ("doppler_bandwidth", None, _shortened),
    "Track noise of 0.1 to 1 wavelength": ("track", "rough", lambda p, rng: logged(p, rng, rng.uniform(0.1, 1))),
    "A hole of 0.5 to 2 s in a track": ("track", "hole", lambda p, rng: logged(p, rng, hole_s=rng.uniform(0.5, 2))),
}


def codes(product: Product) -> list[str]:
    """Return the codes of what `check` finds in a product, worst first."""
    return [finding["code"] for finding in bisarcli.check(product)["findings"]]


def warnings_of(product: Product) -> list[str]:
    """Return the warnings that `rangecomp` and a focuser give of a product."""
    handler = BufferingHandler(1000)
    log = logging.getLogger("bisarcli")
    log.addHandler(handler)
    try:
        echoes = product if product.kind == "compressed" else bisarcli.rangecomp(product).ready()
        warn_of_the_beam(ready_to_focus(echoes))
    finally:
        log.removeHandler(handler)
    return [record.getMessage() for record in handler.buffer if record.levelno >= logging.WARNING]


def main(sound: int = 50, faulty: int = 10) -> None:
    """Print a table of the findings in so many ``sound`` recordings, and in so many ``faulty`` ones for each fault."""
    logging.getLogger("bisarcli").addHandler(logging.NullHandler())
    alarms = np.zeros(2, int)
    for seed in range(sound):
        product = recording(seed)
        found = bisarcli.check(product)["findings"]
        said = warnings_of(product)
        alarms += [bool(found), bool(said)]
        for message in [*(finding["message"] for finding in found), *said]:
            print(f"seed {seed}: {message}", file=sys.stderr)
    print("| Planted | Recordings | `check` names it | and something else | A stage warns |\n" + "| --- " * 5 + "|")
    print(f"| Nothing | {sound} | | {alarms[0]} | {alarms[1]} |", flush=True)
    products = [recording(seed, sound=False) for seed in range(faulty)]
    for number, (name, (code, word, plant)) in enumerate(FAULTS.items()):
        named = 0
        others = 0
        warned = 0
        for seed, product in enumerate(products):
            spoilt = plant(product, np.random.default_rng([seed, number]))
            found = set(codes(spoilt))
            named += code in found
            others += bool(found - {code})
            warned += bool(word and any(word in message for message in warnings_of(spoilt)))
            if found != {code}:
                print(f"{name}, seed {seed}: {sorted(found)}", file=sys.stderr)
        print(f"| {name} | {faulty} | {named} | {others} | {warned if word else 'not tested'} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
