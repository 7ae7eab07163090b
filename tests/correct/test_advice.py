"""Advice is tested by following it: each fault is made, the fix is applied as it is worded, and the image is compared.

A row changes what a user has, which is an array and its description. ``followed`` knows only the words of the advice.
"""

import functools
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.scenarios import platform, points, scenario, simulated, track_text

import bisarcli

C = 299_792_458.0
RADAR = {"bandwidth_hz": 20e6, "sample_rate_hz": 32e6, "pulse_duration_s": 4e-6, "prf_hz": 150}
TRANSMITTER = platform([-4000, 0, 4500], [0, 100, 0])
RECEIVER = platform([-2500, -300, 2800], [25, 75, 0])
PLACES = [(-120, -60), (0, 0), (120, 60), (60, -20), (-70, 25)]
GRID = "-120:120:30,-60:60:60"  # which holds the first three, and empty ground beside them


def strip(**changes):
    values = {"radar": RADAR, "transmitter": TRANSMITTER, "receiver": RECEIVER, "illumination": {"duration_s": 0.5}}
    return scenario(**{**values, "targets": points(*PLACES), "noise": {"snr_db": 15}, **changes})


def antenna_strip(**size):
    transmitter = TRANSMITTER | {"antenna": {"look": "right", "squint_deg": 0, **size}}
    return strip(transmitter=transmitter, illumination={"mode": "antenna", "beam": None, "duration_s": None})


SCENES = {
    "strip": strip(),
    "compressed": strip(recording={"kind": "compressed"}),
    "plateau": strip(targets=points(*[(x, y, 180) for x, y in PLACES])),
    "beamwidth": antenna_strip(beamwidth_deg=0.5),
    "length": antenna_strip(length_m=3.2),
    "long chirp": strip(radar=RADAR | {"pulse_duration_s": 61.7e-6}),
    "high PRF": strip(radar=RADAR | {"prf_hz": 400}),
    "slow sweep": strip(
        radar={"bandwidth_hz": 2e5, "sample_rate_hz": 3.2e5, "pulse_duration_s": 1e-3, "prf_hz": 150},
        recording={"motion_in_pulse": True},
        targets=points((0, 0)),
    ),
    "stream": strip(
        radar={"bandwidth_hz": 4e6, "pulse_duration_s": 2e-5, "sample_rate_hz": 1e7, "prf_hz": 4000},
        illumination={"mode": "spotlight", "beam": None, "duration_s": None},
        recording={"kind": "stream", "duration_s": 0.02},
        stream={"direct_signal": {"amplitude": 10}},
        targets=points((0, 0)),
    ),
    "mast": strip(
        transmitter=platform([-600, 0, 400], [0, 30, 0]),
        receiver=platform([-160, 20, 30]),
        targets=points(*PLACES[:3]),
        recording={"window_start_s": -1e-6, "samples": 256},
    ),
}


@dataclass(frozen=True)
class Job:
    """What a user has and types. ``keys`` are given to --set, and None removes one."""

    samples: np.ndarray
    values: dict
    keys: dict = field(default_factory=dict)
    importing: dict = field(default_factory=dict)
    stages: tuple = ()
    surface: dict = field(default_factory=dict)

    def setting(self, keys):
        return replace(self, keys=self.keys | keys)

    def product(self):
        np.save("echoes.npy", self.samples)
        Path("s.yaml").write_text(yaml.safe_dump(self.values))
        product = bisarcli.import_recording("echoes.npy", geometry="s.yaml", overrides=self.keys, **self.importing)
        for stage in self.stages:
            product = stage(product).product
        return product.ready()

    def pixels(self, product):
        if product.kind == "stream":
            product = bisarcli.synchronise(product).product
        echoes = product if product.kind == "compressed" else bisarcli.rangecomp(product).ready()
        return bisarcli.backproject(echoes, grid=GRID, method="exact", **self.surface).data[...]


@functools.cache
def sound(scene):
    """A recording as it comes, which lists no targets, and its image."""
    values = SCENES[scene]
    product = simulated(values).ready()
    timing = product.acquisition.timing
    recording = product.acquisition.recording.model_dump(mode="json", exclude_none=True, exclude={"pulses", "samples"})
    described = {key: values[key] for key in ("radar", "transmitter", "receiver", "illumination")}
    surface = {"height_m": 180} if scene == "plateau" else {}
    job = Job(np.array(product.data[...]), described | {"recording": recording}, surface=surface)
    if scene == "mast":
        job = with_direct_signal(job, timing)
    return job, job.pixels(job.product())


def with_direct_signal(job, timing):
    delays_s = np.hypot(np.hypot(440, 370), 30 * timing.pulse_times_s[:, None] - 20) / C
    u_s = timing.first_delay_s + np.arange(timing.samples) / 32e6 - delays_s
    direct = (np.abs(u_s) <= 2e-6) * np.exp(1j * np.pi * 5e12 * u_s**2 - 2j * np.pi * 9.6e9 * delays_s)
    return replace(job, samples=job.samples + 4 * direct)


def followed(job, advice):
    """Return the job after the first choice that some advice offers."""
    before = job
    advice = re.sub(r",? or [^;]*", "", advice)
    for key, value in re.findall(r"(?:set|,|and) ([a-z_]+\.[a-z_.]+): ([^ ,;]+)", advice):
        job = job.setting({key: float(value) if value[0].isdigit() else value})
    for key in re.findall(r"Set (\S+) to true", advice):
        job = job.setting({key: True})
    for flag in re.findall(r"bisar import --(\w+)", advice):
        job = replace(job, importing=job.importing | {flag: True})
    for seconds, section, key in re.findall(r"add (\S+) s to (\w+)\.(\w+)", advice):
        now = job.keys.get(f"{section}.{key}", job.values[section][key])
        job = job.setting({f"{section}.{key}": now + float(seconds)})
    for hertz in re.findall(r"shift the samples by (\S+) Hz", advice):
        job = shifted(job, float(hertz))
    for height in re.findall(r"^give --height ([-\d.]+)", advice):
        job = replace(job, surface={"height_m": float(height)})
    for name, height in re.findall(r"^bisar (clean|doppler)(?: --height ([-\d.]+))?$", advice):
        options = {"height_m": float(height)} if height else {}
        job = replace(job, stages=(*job.stages, functools.partial(getattr(bisarcli, name), **options)))
    assert job is not before, f"nothing in this can be followed: {advice}"
    return job


# The faults


def samples(change):
    return lambda job: replace(job, samples=change(job.samples.copy()))


def keys(**sections):
    return lambda job: job.setting({f"{name}.{key}": one[key] for name, one in sections.items() for key in one})


def together(*faults):
    return lambda job: functools.reduce(lambda spoilt, fault: fault(spoilt), faults, job)


def noise(shape):
    return np.random.default_rng(0).standard_normal((*shape, 2)) @ [1, 1j]


def with_tone(z):
    return z + 30 * np.exp(0.9j * np.arange(z.shape[1]) + 1j * np.angle(noise((len(z), 1))))


def with_strays(z):
    z[60::45] += 200 * noise(z[60::45].shape)
    return z


def with_a_burst(z):
    z[len(z) // 2, 70:90] += 600 * noise((20,))
    return z


def shifted(job, hertz):
    return replace(job, samples=job.samples * np.exp(2j * np.pi * hertz / 32e6 * np.arange(job.samples.shape[1])))


def late_window(job):
    return job.setting({"recording.window_start_s": job.values["recording"]["window_start_s"] + 3.3e-7})


def rough_log(job):
    times_s = np.arange(-4, 4, 0.01)
    places_m = np.add(TRANSMITTER["position_m"], times_s[:, None] * TRANSMITTER["velocity_mps"])
    Path("log.csv").write_text(track_text(times_s, places_m + 0.008 * noise(places_m.shape).real))
    return replace(job, values=job.values | {"transmitter": {"track": "log.csv"}})


def with_a_listed_target(job):
    return replace(job, values=job.values | {"targets": points((0, 0))})


def at_the_origins_height(job):
    return replace(job, surface={})


def squinted(squint_deg):
    return keys(transmitter={"antenna": {"length_m": 3.2, "squint_deg": squint_deg}})


conjugated = samples(np.conj)
down_chirp = keys(radar={"chirp": "down"})
spotlight = keys(illumination={"mode": "spotlight", "beam": None, "duration_s": None})


@dataclass(frozen=True)
class Row:
    fault: object
    code: str | None  # of `check`'s finding; None if only a stage sees the fault
    warned: bool | str = True  # whether a stage gives the same advice, or else the advice that it gives
    scene: str = "strip"
    within: float = 0.1  # of the sound pixels, whose amplitude is 1
    phase: bool = True  # False where the fix leaves a constant phase, which the echoes cannot show
    alone: bool = True  # False where the fault moves the echoes in range, so that a focuser also names a height
    words: str = ""  # where to begin, in advice that leaves the user a choice


ASK_CHECK = "run bisar check on the recording as it was imported"
ROWS = {
    "a DC offset": Row(samples(lambda z: z + 30), "dc_offset"),
    "I/Q imbalance": Row(samples(lambda z: z.real + 1.4j * z.imag), "iq_imbalance", within=0.25),
    "a tone": Row(samples(with_tone), "interference"),
    "a burst": Row(samples(with_a_burst), "interference"),
    "stray pulses": Row(samples(with_strays), "stray_pulses"),
    "conjugated samples": Row(conjugated, "chirp"),
    "the other chirp": Row(down_chirp, "chirp"),
    "conjugated, with the other chirp": Row(together(conjugated, down_chirp), "conjugated", ASK_CHECK),
    "conjugated, once compressed": Row(conjugated, "conjugated", scene="compressed"),
    "a transposed array": Row(samples(np.transpose), "transposed"),
    "a doubled sample rate": Row(keys(radar={"sample_rate_hz": 64e6}), "chirp", within=0.15),
    "a sample rate that is too low": Row(keys(radar={"sample_rate_hz": 25e6}), "chirp", within=0.15),
    "a wrong duration": Row(keys(radar={"pulse_duration_s": 5.5e-6}), "chirp", within=0.15),
    "a wrong bandwidth": Row(keys(radar={"bandwidth_hz": 14e6}), "chirp", within=0.15),
    "the other chirp, too long": Row(keys(radar={"chirp": "down", "pulse_duration_s": 6e-6}), "chirp", within=0.15),
    "a long chirp's wrong duration": Row(keys(radar={"pulse_duration_s": 70e-6}), "chirp", scene="long chirp"),
    "a long chirp's band, too wide": Row(
        keys(radar={"bandwidth_hz": 30e6, "pulse_duration_s": 1.5 * 61.7e-6}), "chirp", scene="long chirp"
    ),
    "a band off centre": Row(lambda job: shifted(job, 5e6), "chirp", phase=False, within=0.15, alone=False),
    "compressed, described as raw": Row(keys(recording={"kind": "raw"}), "chirp", scene="compressed"),
    "raw, described as compressed": Row(keys(recording={"kind": "compressed"}), "chirp"),
    "a late window": Row(late_window, "direct_signal", warned=False, scene="mast"),
    "a rough log": Row(rough_log, "track", within=0.25),
    "a squint": Row(together(squinted(0.25), with_a_listed_target), "doppler_centroid"),
    "a squint that a height could explain": Row(squinted(0.25), None, words="bisar doppler"),
    "a squint over a plateau": Row(squinted(-0.25), "doppler_centroid", scene="plateau"),
    "a plateau, focused at 0 m": Row(at_the_origins_height, None, scene="plateau", phase=False, within=0.3),
    "a long exposure": Row(keys(illumination={"duration_s": 1.1}), "doppler_bandwidth", warned=False),
    "a wide beam": Row(keys(transmitter={"antenna.beamwidth_deg": 1.1}), "doppler_bandwidth", False, "beamwidth"),
    "a short antenna": Row(keys(transmitter={"antenna.length_m": 1.45}), "doppler_bandwidth", False, "length"),
    "a strip, described as a spotlight": Row(spotlight, "illumination", warned=False, scene="high PRF"),
    "motion within the pulse": Row(keys(recording={"motion_in_pulse": None}), None, scene="slow sweep", alone=False),
    "a stream's other chirp": Row(down_chirp, "chirp", warned=False, scene="stream"),
    "a stream's duration": Row(keys(radar={"pulse_duration_s": 2.6e-5}), "chirp", warned=False, scene="stream"),
    "a stream's PRF": Row(keys(radar={"prf_hz": 3900}), "prf", warned=False, scene="stream"),
    "a stream's tuning": Row(keys(recording={"tuned_frequency_hz": 9.602e9}), "carrier", warned=False, scene="stream"),
}
QUICK = ("a doubled sample rate", "a transposed array")


@pytest.mark.parametrize("name", [one if one in QUICK else pytest.param(one, marks=pytest.mark.slow) for one in ROWS])
def test_following_the_advice_mends_the_image(name, caplog, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    row = ROWS[name]
    right, wanted = sound(row.scene)

    def seen(job):
        """The findings, the stages' advice, and the worst pixel's error."""
        caplog.clear()
        product = job.product()
        pixels = job.pixels(product)
        warned = re.findall(r"(?:Fix: |\. (?=Set ))(.*)\.$", "\n".join(caplog.messages), re.MULTILINE)
        errors = pixels - wanted if row.phase else np.abs(pixels) - np.abs(wanted)
        return bisarcli.check(product, **job.surface)["findings"], warned, np.abs(errors).max()

    spoilt = row.fault(right)
    findings, warned, error_before = seen(spoilt)
    assert (findings[0]["code"] if findings else None) == row.code
    advice = findings[0]["fix"] if findings else warned[0]
    assert warned[: None if row.alone else 1] == {True: [advice], False: []}.get(row.warned, [row.warned])

    findings, warned, error_after = seen(followed(spoilt, advice[advice.index(row.words) :]))
    assert (findings, warned) == ([], [])
    assert error_after < row.within
    assert error_after < error_before or row.scene == "stream"  # `sync` goes by what it measures
