"""`sync` on streams written here in plain float64, and on the simulator's."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml
from support.reference import Model
from support.scenarios import SPOTLIGHT, compressed, config, loaded, platform, points, scenario, worst

import bisarcli
from bisarcli import Product
from bisarcli.description.document import parse_description
from bisarcli.geometry.acquisition import Acquisition

RATE, PRF, CARRIER, PULSE, BAND, START = 25e6, 5920.59, 9.65e9, 16e-6, 20e6, -0.1
SWITCH = {"rate_hz": 7693.25, "first_s": 2e-5, "blank_s": 1.6e-6}
VALUES = scenario(
    radar={
        "carrier_frequency_hz": CARRIER,
        "bandwidth_hz": BAND,
        "pulse_duration_s": PULSE,
        "sample_rate_hz": RATE,
        "prf_hz": PRF,
    },
    transmitter=platform([-699e3, 3e3, 478e3], [0, 7600, 0]),
    receiver=platform([-2180, -40, 2180], [2, 90, 0]),
    illumination=None,
    recording={"kind": "stream", "start_s": START},
    targets=points([-700, -10], [0, 0], [900, 25]),
)
COUNT = int(0.2 * RATE)


def written(
    ppm, seed=0, direct=1.0, echo=1.0, phase_deg=None, wander=lambda time: 0 * time, values=VALUES, fade=(0, 0), noise=1
):
    """A stream whose direct signal is 20 dB above the noise once compressed."""
    random, model, stretch = np.random.default_rng(seed), Model(values), 1 + 1e-6 * ppm
    departures = START - 3.2e-3 + (random.random() + np.arange(int(0.202 * PRF))) / PRF
    direct_delays = model.delay(model.position("transmitter", departures), departures)
    signals = [(direct * ~((departures > fade[0]) & (departures < fade[1])), direct_delays)]
    signals += [(echo * a + 0 * departures, model.delay(point, departures)) for point, a in model.targets()]
    samples, rate = np.zeros(COUNT, complex), BAND / PULSE * (-1 if values["radar"].get("chirp") == "down" else 1)
    for amplitudes, delays in signals:
        numbers = np.rint((departures + delays - START) * RATE / stretch).astype(int)[:, None] + np.arange(-203, 204)
        offsets = START + numbers * stretch / RATE - (departures + delays)[:, None]
        pulses = amplitudes[:, None] * np.exp(1j * np.pi * (rate * offsets**2 - 2 * CARRIER * delays[:, None]))
        inside = (np.abs(offsets) <= PULSE / 2) & (numbers >= 0) & (numbers < COUNT)
        samples[numbers[inside]] += pulses[inside]
    time = np.arange(COUNT) / RATE
    samples *= np.exp(1j * (2 * np.pi * 1e-6 * ppm * CARRIER * time + random.uniform(0, 7) + wander(START + time)))
    samples += noise * np.sqrt(PULSE * RATE / 200) * random.standard_normal((COUNT, 2)) @ [1, 1j]
    if phase_deg is not None:
        number, within = np.divmod(time - SWITCH["first_s"], 1 / SWITCH["rate_hz"])
        frequency = np.fft.fftfreq(COUNT, 1 / RATE) / BAND
        shaped = np.fft.ifft(
            np.fft.fft(samples) * (0.8 + 0.1 * frequency) * np.exp(1j * (np.radians(phase_deg) - 0.5 * frequency))
        )
        samples = np.where(number % 2, samples + 0.4 - 0.3j, shaped - 0.5j) * (
            (within >= SWITCH["blank_s"]) | (number < 0)
        )
    return samples.astype(np.complex64)


def product_of(samples, switched=False, values=VALUES, **recording):
    recording = (
        values["recording"]
        | {"samples": samples.shape[-1]}
        | ({"channel_switch": SWITCH} if switched else {})
        | recording
    )
    description = parse_description(yaml.safe_dump(values | {"recording": recording}))
    return Product(recording["kind"], samples, Acquisition(description))


def target_values(raw):
    echoes = loaded(bisarcli.rangecomp(raw))
    return [
        bisarcli.backproject(echoes, grid=f"{x}:{x}:1,{y}:{y}:1").data[0, 0]
        for x, y, _ in Acquisition(parse_description(yaml.safe_dump(VALUES))).target_positions_m
    ]


@pytest.mark.parametrize(
    ("ppm", "phase_deg", "chirp"),
    [
        (19.6, 181, "down"),
        *(
            pytest.param(*values, marks=pytest.mark.slow)
            for values in [(-2.1598, 227.5, "up"), (-20, 3, "up"), (0.3, 95, "up"), (7.7, None, "down")]
        ),
    ],
)
def test_the_clock_and_the_channels(ppm, phase_deg, chirp):
    values = VALUES | {"radar": VALUES["radar"] | {"chirp": chirp}}
    samples = written(ppm, seed=round(abs(ppm)), echo=2, phase_deg=phase_deg, values=values)
    result = bisarcli.synchronise(product_of(samples, phase_deg is not None, values))
    report = result.report
    assert report["reference"] == "the direct signal"
    assert report["carrier_offset_hz"] == pytest.approx(1e-6 * ppm * CARRIER, abs=0.1)
    assert report["prf_offset_hz"] == pytest.approx(1e-6 * ppm * PRF, abs=5 * report["prf_offset_sigma_hz"])
    assert report["channel_phase_deg"] == pytest.approx(phase_deg or 0, abs=0.5)
    assert report["residual_phase_rad"] < 0.1
    assert not report["warnings"]
    np.testing.assert_allclose(target_values(result.product), 2, atol=0.06)


@pytest.mark.slow
def test_without_a_direct_signal_it_uses_the_surveyed_points():
    result = bisarcli.synchronise(product_of(written(-11, direct=0, phase_deg=140), switched=True))
    assert result.report["reference"].startswith("target")
    assert result.report["carrier_offset_hz"] == pytest.approx(-11e-6 * CARRIER, abs=0.1)
    np.testing.assert_allclose(target_values(result.product), 1, atol=0.04)


@pytest.mark.parametrize(
    ("direct", "echo", "reference"), [(1, 0, "the direct signal"), (0, 1, "target 1"), (1, 0.1, "the direct signal")]
)
def test_one_peak_is_identified(direct, echo, reference):
    values = VALUES | {"targets": points([0, 0])}
    stream = product_of(written(4, direct=direct, echo=echo, values=values), values=values)
    assert bisarcli.synchronise(stream).report["reference"] == reference


def test_a_direct_signal_is_enough_among_brighter_unlisted_echoes():
    unlisted = {key: value for key, value in VALUES.items() if key != "targets"}
    np.testing.assert_allclose(
        target_values(bisarcli.synchronise(product_of(written(5, echo=3), values=unlisted)).product), 3, atol=0.06
    )


@pytest.mark.slow
def test_a_wandering_clock_is_followed_through_a_fade():
    def wander(time):
        return 4 * np.sin(60 * time) + 1.5 * np.sin(170 * time + 1)

    result = bisarcli.synchronise(product_of(written(-6, wander=wander, fade=(0.02, 0.05))))
    assert result.report["wander_rad"] > 2
    np.testing.assert_allclose(target_values(result.product), 1, atol=0.03)


@pytest.mark.slow
def test_a_fade_is_bridged_with_nothing_else_to_hear():
    result = bisarcli.synchronise(product_of(written(9, echo=0.05, fade=(-0.03, 0.03))))
    assert result.report["bridged_pulses"] == pytest.approx(0.06 * PRF, abs=10)
    assert result.report["carrier_offset_hz"] == pytest.approx(9e-6 * CARRIER, abs=0.1)


@pytest.mark.parametrize("switched", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("drops", [[(1_200_000, 2)], [(900_000, 1024), (3_300_000, 37)], [(4_000_000, 3500)]])
def test_dropped_samples(drops, switched):
    samples = written(3, phase_deg=227.5 if switched else None)
    samples = np.delete(samples, np.concatenate([np.arange(at, at + count) for at, count in drops]))
    result = bisarcli.synchronise(product_of(samples, switched))
    assert [drop["count"] for drop in result.report["dropped_samples"]] == [count for _, count in drops]
    assert result.report["carrier_offset_hz"] == pytest.approx(3e-6 * CARRIER, abs=0.1)
    np.testing.assert_allclose(target_values(result.product), 1, atol=0.04)


@pytest.mark.slow
def test_a_reference_channel_with_a_longer_cable():
    direct = np.roll(written(-8, echo=0), 3) * np.complex64(1j)
    result = bisarcli.synchronise(product_of(written(-8, direct=0)), reference_channel=product_of(direct))
    assert result.report["refined_delay_s"] == pytest.approx(-3 / RATE, abs=1e-9)
    np.testing.assert_allclose(target_values(result.product), 1, atol=0.04)


def test_pulses_that_the_receiver_cut_by_its_own_clock():
    samples, interval = written(12), RATE / PRF
    # The receiver's trigger falls between samples, so the rows are resampled onto it.
    spectrum_rows = np.stack([samples[int(n * interval) :][:4200] for n in range(1150)])
    fractions = np.arange(1150) * interval % 1
    rows = np.fft.ifft(np.fft.fft(spectrum_rows) * np.exp(2j * np.pi * np.outer(fractions, np.fft.fftfreq(4200))))
    cut = product_of(
        rows.astype(np.complex64),
        kind="raw",
        start_s=None,
        pulses=1150,
        first_pulse_s=START - 2.8e-3,
        window_start_s=2.8e-3,
    )
    result = bisarcli.synchronise(cut)
    assert result.report["carrier_offset_hz"] == pytest.approx(12e-6 * CARRIER, abs=0.1)
    np.testing.assert_allclose(target_values(result.product), 1, atol=0.04)


@pytest.mark.parametrize(
    ("make", "listed", "message"),
    [
        (lambda: written(2, direct=0, echo=0), True, "neither a direct signal nor a surveyed point"),
        (lambda: written(2, direct=0), False, "no direct signal was found"),
    ],
)
def test_what_cannot_be_settled_writes_nothing(bisar, make, listed, message):
    values = {key: value for key, value in VALUES.items() if listed or key != "targets"}
    bisarcli.write_product(product_of(make(), values=values), "stream.h5")
    assert message in bisar("sync stream.h5 --report r.json --plot p.png -o raw.h5", status=1).err
    assert sorted(path.name for path in Path().iterdir()) == ["stream.geom.yaml", "stream.h5"]


def test_a_plot_of_no_known_format_is_refused_before_the_work(bisar):
    bisarcli.write_product(product_of(np.ones(4096, np.complex64)), "stream.h5")
    assert "p.xyz" in bisar("sync stream.h5 --plot p.xyz -o raw.h5", status=1).err


def test_a_rough_carrier_offset_settles_the_multiple():
    stream = product_of(written(2, wander=lambda time: 2 * np.pi * 2900 * time))
    unsure = bisarcli.synchronise(stream).report
    assert not unsure["carrier_offset_settled"]
    assert "ambiguous" in unsure["warnings"][0]
    report = bisarcli.synchronise(stream, carrier_offset_hz=22000).report
    assert not report["warnings"]
    assert report["carrier_offset_hz"] == pytest.approx(19300 + 2900, abs=0.1)


STREAM = {
    "clock": {"error_ppm": 13, "phase_noise_rad": 1.0, "seed": 4},
    "direct_signal": {"amplitude": 2},
    "channel_b": {"phase_deg": 227.5, "gain_db": 1, "dc_offset": [0.2, 0.1]},
    "drops": [{"time_s": 0.03, "samples": 500}],
}
SIMULATED = VALUES | {
    "recording": {"kind": "stream", "duration_s": 0.2, "channel_switch": SWITCH},
    "stream": STREAM,
    "noise": {"snr_db": -6},
}


@pytest.mark.slow
def test_nothing_of_the_simulators_truth_is_read(bisar, save):
    save(SIMULATED)
    bisar("simulate s.yaml -o stream.h5")
    bisar("sync stream.h5 --report told.json --plot sync.png -o told.h5")
    with h5py.File("stream.h5") as file:
        np.save("samples.npy", file["data"][...])
    sidecar = Path("stream.geom.yaml").read_text()
    assert not any(word in sidecar for word in ("ppm", "227", "seed", "first_pulse", "drops"))
    shutil.copy("stream.geom.yaml", "nominal.yaml")
    bisar("import samples.npy --geometry nominal.yaml -o bare.h5")
    bisar("sync bare.h5 --report blind.json -o blind.h5")
    assert json.loads(Path("blind.json").read_text()) == (report := json.loads(Path("told.json").read_text()))
    np.testing.assert_array_equal(
        bisarcli.read_product("blind.h5").data[...], bisarcli.read_product("told.h5").data[...]
    )
    assert report["clock_error_ppm"] == pytest.approx(13, abs=0.01)
    assert report["dropped_samples"][0]["count"] == 500
    np.testing.assert_allclose(target_values(bisarcli.read_product("told.h5")), 1, atol=0.04)

    for step in ("balance", "coarse"):
        bisar(f"sync stream.h5 --until {step} -o {step}.h5")
        bisar(f"show {step}.h5 -o {step}.png")
    bisar("sync balance.h5 -o again.h5")
    np.testing.assert_allclose(target_values(bisarcli.read_product("again.h5")), 1, atol=0.04)
    assert max(np.abs(target_values(bisarcli.read_product("coarse.h5")))) < 0.2
    assert "stream" in bisar("info stream.h5").out
    assert "Run sync first" in bisar("rangecomp stream.h5 -o x.h5", status=1).err


@pytest.mark.slow
def test_the_papers_stream_gives_sharp_transponders_and_no_ghosts():
    stream = loaded(bisarcli.simulate_echoes(config("tsx-fsar-small")))
    result = bisarcli.synchronise(stream)
    assert result.report["carrier_offset_hz"] == pytest.approx(-20842.07, abs=0.1)
    assert result.report["channel_phase_deg"] == pytest.approx(227.5, abs=0.5)
    echoes = loaded(bisarcli.rangecomp(result.product))
    found = worst(bisarcli.backproject(echoes, curved_earth=True))
    assert found["irw"] < 2
    assert found["offset"] < 0.1

    def ghost(raw):
        """The central transponder's strongest Doppler line away from its own."""
        lines = loaded(bisarcli.rangecomp(raw))
        delays = Model(lines.acquisition.description.model_dump(exclude_none=True)).delay(
            np.zeros(3), lines.scales[0].values
        )
        columns = np.rint((delays - lines.scales[1].values[0]) * 125e6).astype(int)
        spectrum = np.abs(
            np.fft.fft(
                lines.data[np.arange(len(delays)), columns]
                * np.exp(2j * np.pi * CARRIER * delays)
                * np.hanning(len(delays))
            )
        )
        return spectrum[np.abs(np.fft.fftfreq(len(spectrum), 1 / PRF)) > 300].max() / spectrum.max()

    unbalanced = ghost(bisarcli.synchronise(stream, balance=False).product)
    assert unbalanced > 0.3
    assert ghost(result.product) < unbalanced / 10


def test_a_curved_earth_keeps_far_pixels_on_the_ground():
    drop = 9000**2 / 2 / 6371008.8
    echoes = compressed(scenario(illumination=SPOTLIGHT, targets=points([9000, 0, 20 - drop])))
    assert bisarcli.backproject(echoes, grid="9000:9000:1,0:0:1", height_m=20, curved_earth=True).data[
        0, 0
    ] == pytest.approx(1, abs=0.02)
    assert abs(bisarcli.backproject(echoes, grid="9000:9000:1,0:0:1", height_m=20).data[0, 0]) < 0.8


def test_the_direct_signal_is_not_taken_for_a_point_just_behind_it():
    values = VALUES | {"receiver": platform([-300, 0, 90]), "targets": points([0, 0])}
    report = bisarcli.synchronise(product_of(written(3, direct=10, values=values), values=values)).report
    assert report["points"][0]["found"]
    assert max(abs(report["points"][0]["delay_s"]), abs(report["refined_delay_s"])) < 0.3 / BAND


@pytest.mark.parametrize("ppm", [0, -4])
def test_the_sidelobes_of_a_clean_direct_signal_are_not_taken_for_it(ppm):
    samples = written(ppm, direct=10, noise=1e-3)
    report = bisarcli.synchronise(product_of(samples, values=VALUES | {"targets": []})).report
    assert report["carrier_offset_hz"] == pytest.approx(1e-6 * ppm * CARRIER, abs=0.1)
