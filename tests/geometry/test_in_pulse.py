"""Motion within the pulse and dechirped sweeps, against a float64 model that delays every sample."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
import yaml
from support.reference import C, Model, error_db
from support.scenarios import pixels, platform, points, simulated

import bisarcli


def radar(carrier, band, length, rate, prf, chirp="up"):
    keys = "carrier_frequency_hz", "bandwidth_hz", "pulse_duration_s", "sample_rate_hz", "prf_hz", "chirp"
    return dict(zip(keys, (carrier, band, length, rate, prf, chirp), strict=True))


def orbit(squint_deg=20, chirp="up", receiver=None, pulses=48, **recording):
    transmitter = platform([-500e3, -np.tan(np.radians(squint_deg)) * 840e3, 675e3], [0, 7550, 0])
    return {
        "radar": radar(5.405e9, 20e6, 30e-6, 30e6, 1700.0, chirp),
        "transmitter": transmitter,
        "receiver": receiver or transmitter,
        "illumination": {"mode": "spotlight"},
        "recording": {"pulses": pulses, "motion_in_pulse": True} | recording,
        "targets": points([0, 0, 0], [300, 700, 0]),
    }


def car(chirp="up", side=1, pulses=96, **recording):
    """A wide band at close range: the targets' Doppler frequencies are several PRFs apart."""
    return {
        "radar": radar(77e9, 3e9, 2e-4, 2.5e6, 5000.0, chirp),
        "transmitter": platform([-6 * side, -1, 0.8], [0, 15, 0], acceleration_mps2=[2, -3, 0]),
        "illumination": {"mode": "spotlight"},
        "recording": {"kind": "dechirped", "pulses": pulses} | recording,
        "targets": points([0, 0, 0], [side, 4, 0], [-2 * side, -5, 0]),
    }


def drones(chirp="up", mode="spotlight", **recording):
    return {
        "radar": radar(9.6e9, 150e6, 1e-3, 0.4e6, 1000.0, chirp),
        "transmitter": platform([-160, -90, 70], [0, 18, 0]),
        "receiver": platform([-110, -95, 50], [0, 18, 0]),
        "illumination": {"mode": mode, "duration_s": 0.3} | ({"beam": "receiver"} if mode == "stripmap" else {}),
        "recording": {"kind": "dechirped"} | recording,
        "targets": points([0, 0, 0], [-9, 7, 0], [12, -5, 0]),
    }


def stretch(chirp="up"):
    values = orbit(-25, chirp, kind="dechirped")
    return values | {"radar": radar(9.6e9, 100e6, 40e-6, 20e6, 3000.0, chirp)}


def echo(values, point, times, delays, endless=False):
    """[pulse, sample], with the delay of what arrives at each sample's own time."""
    model = Model(values)
    keys = values["radar"]
    arrivals = times[:, None] + delays
    length = keys["pulse_duration_s"]
    carrier = keys["carrier_frequency_hz"]
    slope = keys["bandwidth_hz"] / length * (-1 if keys["chirp"] == "down" else 1)
    delay = back = np.linalg.norm(model.position("receiver", arrivals) - point, axis=-1) / C
    for _ in range(3):
        delay = back + np.linalg.norm(model.position("transmitter", arrivals - delay) - point, axis=-1) / C
    inside = endless | (np.abs(delays - delay) <= length / 2)
    if values["recording"].get("kind") == "dechirped":
        return inside * np.exp(-2j * np.pi * (carrier + slope * delays) * delay + 1j * np.pi * slope * delay**2)
    return inside * np.exp(1j * np.pi * slope * (delays - delay) ** 2 - 2j * np.pi * carrier * delay)


def recorded(values):
    """The simulator's product, the same with the model's samples, and the model's echo of any point."""
    product = simulated(values).ready()
    timing = product.acquisition.timing
    length = values["radar"]["pulse_duration_s"]
    delays = timing.first_delay_s + np.arange(timing.samples) / timing.sample_rate_hz

    def of(point):
        return echo(values, point, timing.pulse_times_s, delays, endless=np.ptp(delays) < length)

    data = sum(amplitude * of(point) for point, amplitude in Model(values).targets())
    return product, replace(product, data=data.astype(np.complex64)), of


EXACT = {
    "orbit": (orbit(), 9),
    "orbit, backwards, down": (orbit(-40, "down"), 9),
    "fixed receiver": (orbit(10, "down", platform([-3000, 0, 400])), 9),
    "car": (car(), 0.02),
    "car, part of a down sweep": (car("down", -1, window_start_s=7e-5, window_from="pulse_start", samples=310), 0.02),
    "stretch": (stretch(), 2),
}


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.any_device
def test_simulation_and_exact_backprojection_delay_every_sample(name):
    values, step = EXACT[name]
    product, modelled, of = recorded(values)
    assert error_db(product.data, modelled.data) < -60
    echoes = bisarcli.rangecomp(modelled).ready()
    rate = values["radar"]["sample_rate_hz"]
    gain = len(modelled.data) * min(modelled.data.shape[1], values["radar"]["pulse_duration_s"] * rate)
    for (x, y, _), _ in Model(values).targets():
        grid = f"{x - 2.3 * step}:{x + 2.71 * step}:{step},{y}:{y + 1.51 * step}:{1.5 * step}"
        image = bisarcli.backproject(echoes, grid=grid, method="exact")
        wanted = np.array([[np.vdot(of(point), modelled.data) for point in row] for row in pixels(image)]) / gain
        assert error_db(image.data[...], wanted) < -45


@pytest.mark.parametrize("step", [0.05, 0.4])
@pytest.mark.any_device
def test_a_wide_scene_has_each_pixels_own_doppler(step):
    """In one block, by the series and by square roots. The sweep's stretch differs by 0.1 rad between the targets."""
    values = car(pulses=24) | {"targets": points([0, 0, 0], [0.8, 4, 0], [-2, -4.8, 0])}
    _, modelled, of = recorded(values)
    image = bisarcli.backproject(bisarcli.rangecomp(modelled), grid=f"-2.4:1.2:{step},-5.2:4.4:{step}", method="exact")
    for point, _ in Model(values).targets():
        at = np.linalg.norm(pixels(image) - point, axis=-1) < 0.08
        wanted = np.array([np.vdot(of(one), modelled.data) for one in pixels(image)[at]]) / modelled.data.size
        assert error_db(image.data[...][at], wanted) < -45


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "grid"),
    [
        (drones(), "-16:16:0.2,-12:12:0.2"),
        (drones("down", "stripmap", window_start_s=-2e-4, samples=270), "-16:16:0.2,-12:12:0.2"),
        (orbit(-20, "down", pulses=400), "-150:450:5,-150:850:5"),
    ],
)
def test_every_focuser_gives_the_same_image(values, grid):
    echoes = bisarcli.rangecomp(simulated(values)).ready()
    wanted = bisarcli.backproject(echoes, grid=grid, method="exact").data[...]
    assert abs(wanted).max() > 0.9
    assert error_db(bisarcli.backproject(echoes, grid=grid, method="fast").data[...], wanted) < -50
    assert error_db(bisarcli.backproject(bisarcli.autofocus(echoes, grid=grid), grid=grid).data[...], wanted) < -40
    still = bisarcli.rangecomp(
        simulated(values | {"recording": values["recording"] | {"motion_in_pulse": False}})
    ).ready()
    still_image = bisarcli.backproject(still, grid=grid, method="exact").data[...]
    for focus in (lambda echoes: bisarcli.nlcs(bisarcli.lrcmc(echoes)), bisarcli.omegak):
        own_db = error_db(bisarcli.register(focus(still), grid=grid).data[...], still_image)
        assert error_db(bisarcli.register(focus(echoes), grid=grid).data[...], wanted) < min(own_db + 1.5, -25)


def at_targets(echoes, values):
    places = [target["position_m"] for target in values["targets"]]
    return np.array([bisarcli.backproject(echoes, grid=f"{x}:{x}:1,{y}:{y}:1").data[0, 0] for x, y, _ in places])


@pytest.mark.parametrize(("chirp", "centre"), [("up", 0), ("down", 0), ("up", 0.39e6)])
def test_real_beats(bisar, save, chirp, centre):
    values = drones(chirp, pulses=32, first_pulse_s=0.0, window_start_s=-5e-4)
    delays = -5e-4 + np.arange(800) / 0.8e6
    beats = sum(a * echo(values, p, np.arange(32) / 1000, delays, True) for p, a in Model(values).targets())
    np.save("beats.npy", (beats * np.exp(2j * np.pi * centre * (delays - delays[0]))).real)
    bisar(f"import beats.npy --real --intermediate-frequency {centre} -o raw.h5 --geometry", save(values))
    found = at_targets(bisarcli.rangecomp(bisarcli.read_product("raw.h5")).ready(), values)
    assert error_db(found, at_targets(bisarcli.rangecomp(simulated(values)).ready(), values)) < -45


@pytest.mark.parametrize("values", [drones(pulses=8), stretch("down")])
def test_a_window_keeps_the_peak_and_lowers_the_sidelobes(values):
    values = values | {"targets": [{"position_m": [3, 2, 0]}]}
    echoes = bisarcli.rangecomp(simulated(values), window="kaiser:6").ready()
    assert at_targets(echoes, values) == pytest.approx([1], abs=0.01)
    profile = abs(echoes.data[0])
    assert profile[abs(np.arange(len(profile)) - profile.argmax()) > 6].max() < 0.01


def test_samples_in_pairs(bisar, save):
    codes = np.random.default_rng(0).integers(-900, 900, (6, 10, 2, 2)).astype("<i2")
    codes.tofile("capture.bin")
    wanted = codes[:, :, 0] + 1j * codes[:, :, 1]
    line = "import capture.bin --sample-type int16 --sample-order iiqq"
    bisar(f"{line} -o raw.h5 --geometry", save(drones(samples=20, window_start_s=0.0)))
    assert np.array_equal(bisarcli.read_product("raw.h5").data[...], wanted.reshape(6, 20))
    bisar(f"{line} -o stream.h5 --geometry", save(drones(kind="stream")))
    assert np.array_equal(bisarcli.read_product("stream.h5").data[...], wanted.ravel())
    refusal = bisar(f"{line} -o odd.h5 --geometry", save(drones(samples=15, window_start_s=0.0)), status=1)
    assert "two at a time" in refusal.err


def test_samples_outside_the_sweep_are_refused(bisar, save):
    np.save("beats.npy", np.ones((4, 100), complex))
    bisar("import beats.npy -o raw.h5 --geometry", save(drones(window_start_s=6e-4)))
    assert "window_from" in bisar("rangecomp raw.h5 -o rc.h5", status=1).err


def test_only_a_recording_that_is_silent_about_its_motion_is_warned_of(bisar, save, tmp_path):
    def warned(description):
        bisar("import raw.npy -o imported.h5 --geometry", save(description))
        return "motion_in_pulse" in bisar("rangecomp imported.h5 -o rc.h5").err

    values = orbit(pulses=4)
    del values["recording"]["motion_in_pulse"]
    assert json.loads(bisar("plan --json", save(values)).out)["motion_in_pulse"] == {
        "modelled": False,
        "range_cells": pytest.approx(2 * 7550 * np.sin(np.radians(20)) * 5.405e9 / C * 30e-6, rel=0.01),
    }
    bisar("simulate -o raw.h5", save(values))
    assert "warning" not in bisar("rangecomp raw.h5 -o rc.h5").err
    np.save("raw.npy", bisarcli.read_product("raw.h5").data[...])
    sidecar = yaml.safe_load((tmp_path / "raw.geom.yaml").read_text())
    assert not warned(sidecar)
    del sidecar["recording"]["motion_in_pulse"]
    assert warned(sidecar)
    sidecar["transmitter"]["velocity_mps"] = sidecar["receiver"]["velocity_mps"] = [0, 200, 0]
    assert not warned(sidecar)


def stream(chirp, rate, **recording):
    values = orbit(12, chirp, platform([-9000, 0, 400], [0, 150, 0]))
    return values | {
        "radar": radar(5.405e9, 4e6, 40e-6, rate, 1700.0, chirp),
        "recording": {"kind": "stream", "duration_s": 0.15, "motion_in_pulse": True} | recording,
        "targets": points([0, 0, 0], [900, 200, 0]),
        "stream": {"clock": {"error_ppm": 3}, "direct_signal": {"amplitude": 3}},
    }


def test_a_streams_direct_signal_has_its_doppler():
    values = stream("down", 5e6, samples=20000, start_s=-1e-4, pulse_times="time_s\n0.0\n0.0006\n")
    values |= {"stream": {}, "receiver": platform([-9000, 0, 400])}
    samples = simulated(values).data[...]
    times = np.array([0, 6e-4])
    arrivals = -1e-4 + np.arange(20000) / 5e6
    sources = [(np.array([-9000.0, 0, 400]), 1), *Model(values).targets()]
    wanted = sum(a * echo(values, p, np.array([t]), arrivals - t)[0] for p, a in sources for t in times)
    turn = np.vdot(wanted, samples)  # the oscillator's phase
    assert error_db(samples, wanted * turn / abs(turn)) < -60


@pytest.mark.parametrize(
    "values",
    [
        stream("up", 5e6),
        pytest.param(stream("down", 5e6), marks=pytest.mark.slow),
        pytest.param(stream("up", 3e6, tuned_frequency_hz=5.4056e9), marks=pytest.mark.slow),
    ],
)
def test_a_synchronised_stream_is_focused_in_place(values):
    product = simulated(values).ready()
    unlisted = replace(product.acquisition, description=product.acquisition.description.changed(targets=()))
    wanted = [amplitude for _, amplitude in Model(values).targets()]
    for acquisition in (product.acquisition, unlisted):
        echoes = bisarcli.rangecomp(bisarcli.synchronise(replace(product, acquisition=acquisition)).product).ready()
        assert error_db(at_targets(echoes, values), np.array(wanted)) < -28


@pytest.mark.slow
def test_every_command_takes_sweeps(bisar, save):
    values = drones() | {"noise": {"snr_db": 10}, "origin": {"latitude_deg": 47, "longitude_deg": 11}}
    plan = json.loads(bisar("plan --json", save(values)).out)
    assert plan["beats"]["span_m"] == pytest.approx(C * 0.4e6 / 150e9)
    bisar("simulate s.yaml -o raw.h5")
    stages = ["raw", *(step.split()[1] for step in plan["pipeline"].split(" | ")[1:])]
    for before, stage in itertools.pairwise(stages):
        bisar(f"{stage} {before}.h5 -o {stage}.h5")
    assert bisarcli.read_product(f"{stages[-1]}.h5").kind == "ground_image"
    for line in ("info raw.h5", "show raw.h5 -o raw.png", "export raw.h5 -o raw.mat", "export raw.h5 -o raw.cphd"):
        assert "warning" not in bisar(line).err
    bisar("clean raw.h5 -o same.h5")
    raw = bisarcli.read_product("raw.h5").ready()
    assert np.array_equal(bisarcli.read_product("same.h5").data[...], raw.data[...])

    wanted = at_targets(bisarcli.rangecomp(raw).ready(), values)
    spoilt = raw.data[...] + np.complex64(3 - 2j)
    spoilt[40, 100:112] += 300 * np.exp(0.3j * np.arange(12) ** 2)  # another radar's sweep crosses the band
    np.save("spoilt.npy", spoilt)
    bisar("import spoilt.npy --geometry raw.geom.yaml -o spoilt.h5")
    bisar("clean spoilt.h5 -o cleaned.h5")
    assert error_db(bisarcli.read_product("cleaned.h5").data[...], raw.data[...]) < -20
    bisar("import raw.cphd -o back.h5")
    assert error_db(at_targets(bisarcli.rangecomp(bisarcli.read_product("back.h5")).ready(), values), wanted) < -35
