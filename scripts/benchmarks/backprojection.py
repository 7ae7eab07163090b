"""Backprojection beside numpy and fastsar. Times include the range FFTs and leave out compilation."""

import os
import subprocess
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import fastsar
import numpy as np
import yaml

import bisarcli
from bisarcli.description.document import parse_description
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS as C
from bisarcli.description.track_table import TrackRows
from bisarcli.runtime.arrays import Complexes
from bisarcli.simulate.scene import Scenario
from scripts.benchmarks.scene import PIXEL_M, Scene
from scripts.benchmarks.tools import NUMBA_AVX2, Verdicts, heading, race, row

ACCURACIES_DB = {"exact": -45, "fast": -50}
# With these variables numba and fastsar both build for AVX2, on any later x86.
AVX2 = NUMBA_AVX2 | {"FFBP_CPU_FLAGS": "-O3 -march=haswell"}
STRIP = """
radar: {carrier_frequency_hz: 9.6e9, bandwidth_hz: 100e6, pulse_duration_s: 4e-6, sample_rate_hz: 125e6, prf_hz: 800}
transmitter: {position_m: [-8000, 0, 4000], velocity_mps: [0, 150, 0]}
receiver: {position_m: [-5000, -200, 2500], velocity_mps: [0, 150, 0]}
illumination: {mode: stripmap, beam: transmitter, duration_s: 2.5}
recording: {kind: compressed}
clutter: [{x_m: [-250, 250], y_m: [0, 2000], scatterers: 300}]
"""


def ours(scene: Scene, method: str) -> Complexes:
    """Return the scene's image [y, x] by one of our methods, from its phase history."""
    echoes = bisarcli.rangecomp(scene.product)
    return _focused(echoes, scene.grid, method, ACCURACIES_DB[method])


def _focused(echoes: bisarcli.Product, grid: bisarcli.Grid | str, method: str, accuracy_db: float) -> Complexes:
    return np.asarray(bisarcli.backproject(echoes, grid=grid, method=method, accuracy_db=accuracy_db).data[...])


def with_numpy(scene: Scene) -> Complexes:
    """One `interp` a pulse."""
    size = scene.size
    length = 8 * scene.size
    x_m = scene.grid.x.values()
    y_m = scene.grid.y.values()[:, None]
    spectra = np.roll(np.pad(scene.history, ((0, 0), (0, length - size))), -(size // 2), axis=1)
    profiles = np.fft.fftshift(np.fft.ifft(spectra, norm="forward"), axes=1)
    ranges_m = (np.arange(length) - length // 2) * C / (length * scene.step_hz)
    image = np.zeros(scene.grid.shape, complex)
    for profile, *antennas in zip(profiles, scene.transmitter_m, scene.receiver_m, strict=True):
        range_m = sum(
            np.sqrt((x_m - x) ** 2 + (y_m - y) ** 2 + z**2) - np.linalg.norm([x, y, z]) for x, y, z in antennas
        )
        image += np.interp(range_m, ranges_m, profile) * np.exp(
            2j * np.pi * scene.frequencies_hz[size // 2] / C * range_m
        )
    return np.asarray(image / size**2)


def fastsar_bistatic(scene: Scene) -> Complexes:
    """Return the scene's image [y, x] by fastsar's bistatic backprojection."""
    points_m = scene.points_m(np.arange(scene.size)[:, None], np.arange(scene.size)).reshape(-1, 3)
    band = scene.frequencies_hz[0], scene.step_hz
    options = {"rcv": scene.receiver_m, "backend": "cpu", "window": False}
    image = fastsar.backproject(scene.history, scene.transmitter_m, *band, points_m, **options)
    return np.asarray(image.reshape(scene.grid.shape) / scene.size**2)


def fastsar_former(former: Any, scene: Scene, **options: Any) -> Callable[[], Complexes]:
    """Its set-up and compilation happen here, outside the timing."""
    band = (scene.frequencies_hz[0], scene.step_hz, scene.size)
    pixels = (scene.size, scene.size, PIXEL_M, PIXEL_M)
    form = former(scene.transmitter_m, *band, *pixels, backend="cpu", window=False, **options)
    return lambda: np.asarray(form(scene.history)).T


def _beside_exact_former(verdicts: Verdicts) -> None:
    bistatic = Scene(2048, bistatic=True)
    monostatic = Scene(2048, bistatic=False)
    peer = fastsar_former(fastsar.ExactFormer, monostatic, interp="linear", upsample=8)
    ours(Scene(64, bistatic=True), "exact")
    _ = bistatic.history, monostatic.history
    (our_s, image), (peer_s, theirs) = race({"ours": partial(ours, bistatic, "exact"), "peer": peer}, rounds=2).values()
    row("bisar, bistatic", our_s, f"{bistatic.error_db(image):6.1f} dB")
    row("fastsar ExactFormer, linear at 8 ×, monostatic", peer_s, f"{monostatic.error_db(theirs / 2048**2):6.1f} dB")
    verdicts.at_most("our error in dB", bistatic.error_db(image), ACCURACIES_DB["exact"])
    verdicts.at_least("speed over ExactFormer", peer_s / our_s, 3.5)


def avx2(verdicts: Verdicts) -> None:
    """Race the exact method against the peer's with both built for AVX2, which needs a process of its own."""
    heading("Exact backprojection, N = 2048, both built for AVX2")
    if subprocess.run([sys.executable, "-m", __name__], env=os.environ | AVX2, check=False).returncode:
        verdicts.missed.append("exact backprojection with AVX2")


def exact(verdicts: Verdicts) -> None:
    """Race the exact method against the peer's monostatic one, and against the bistatic peers."""
    heading("Exact backprojection, N = 2048")
    _beside_exact_former(verdicts)

    heading("The bistatic peers, N = 512")
    scene = Scene(512, bistatic=True)
    fastsar_bistatic(Scene(64, bistatic=True))
    results = race({"bisar": partial(ours, scene, "exact")}, rounds=3)
    results |= race({"fastsar backproject": partial(fastsar_bistatic, scene), "numpy": partial(with_numpy, scene)}, 1)
    for name, (seconds, image) in results.items():
        row(name, seconds, f"{scene.error_db(image):6.1f} dB   {seconds / results['bisar'][0]:5.1f} × ours")


def fast(verdicts: Verdicts) -> None:
    """Race the factorised method against the peer's, at two sizes."""
    times_s = {}
    for size, target in ((1024, 3), (4096, 2.5)):
        heading(f"Factorised backprojection, N = {size}")
        bistatic = Scene(size, bistatic=True)
        monostatic = Scene(size, bistatic=False)
        runners: dict[str, Callable[[], Complexes]] = {
            "bisar, bistatic": partial(ours, bistatic, "fast"),
            "fastsar ImageFormer(T=16), monostatic": fastsar_former(fastsar.ImageFormer, monostatic, T=16),
        }
        (our_s, our_image), (peer_s, peer_image) = race(runners, rounds=5 if size == 1024 else 2).values()
        row("bisar, bistatic", our_s, f"{bistatic.error_db(our_image):6.1f} dB")
        row("fastsar ImageFormer(T=16), monostatic", peer_s, f"{monostatic.error_db(peer_image / size**2):6.1f} dB")
        verdicts.at_most("our error in dB", bistatic.error_db(our_image), ACCURACIES_DB["fast"])
        verdicts.at_least("speed over ImageFormer", peer_s / our_s, target)
        times_s[size] = our_s
    verdicts.at_most("growth of the time from N = 1024", times_s[4096] / times_s[1024], 22)


def strip(verdicts: Verdicts) -> None:
    """Race the two methods on a long strip, where each pixel has its own exposure."""
    heading("A long strip: 512 × 8192 pixels, each lit by about 2,000 of 12,700 pulses")
    straight = yaml.safe_load(STRIP)
    times_s = np.arange(-5, 20, 0.05)
    swaying_m = np.column_stack([0.3 * np.sin(times_s) - 8000, 150 * times_s, 0.2 * np.cos(0.7 * times_s) + 4000])
    logged = {"track": TrackRows(swaying_m, times_s).text()}
    antenna = {"antenna": {"look": "right", "squint_deg": 0, "beamwidth_deg": 2.4}}
    strips = {
        "straight tracks": straight,
        "a logged track": straight | {"transmitter": logged},
        "the same, in antenna mode": straight | {"transmitter": logged | antenna, "illumination": {"mode": "antenna"}},
    }
    for name, values in strips.items():
        echoes = bisarcli.simulate_echoes(Scenario(parse_description(yaml.safe_dump(values))))
        echoes = replace(echoes, data=np.asarray(echoes.data[...]))
        focus = partial(_focused, echoes, "-255:256:1,0:2047.75:0.25", accuracy_db=ACCURACIES_DB["fast"])
        wanted = focus("exact", accuracy_db=-70)
        (exact_s, _), (fast_s, image) = race({one: partial(focus, one) for one in ("exact", "fast")}, 2).values()
        error_db = float(20 * np.log10(np.linalg.norm(image - wanted) / np.linalg.norm(wanted)))
        row(f"{name}: exact", exact_s)
        row(f"{name}: fast", fast_s, f"{exact_s / fast_s:.1f} × as fast")
        verdicts.at_most("the fast method's error in dB", error_db, ACCURACIES_DB["fast"])


if __name__ == "__main__":
    own_verdicts = Verdicts()
    _beside_exact_former(own_verdicts)
    sys.exit(len(own_verdicts.missed))
