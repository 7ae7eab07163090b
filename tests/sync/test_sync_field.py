"""`sync` on what an SDR really records: an unknown pulse, uneven intervals, leakage, drops and a passing beam."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.reference import error_db
from support.sdr import AIRCRAFT, Sdr

import bisarcli

slow = pytest.mark.slow
STAGGER = 1e-6 * np.repeat([540, 531, 513, 495, 477, 567, 549, 522], 3)
BARKER = (1, 1, 1, 1, 1, -1, -1, 1, 1, -1, 1, -1, 1)


def staggered(number, time):
    return STAGGER[number % len(STAGGER)] * (2 if number % 128 == 0 else 1)


def assert_right(sdr, result, phase=True, warnings=0):
    found = sdr.pixels(result.product)
    np.testing.assert_allclose(found if phase else np.abs(found), 1, atol=0.07)
    assert len(result.report["warnings"]) == warnings, result.report["warnings"]
    json.dumps(result.report, allow_nan=False)


def test_an_unknown_chirp_is_measured():
    sdr = Sdr(down=True, mixer_hz=-23456.0, leak_db=20)
    result = sdr.synchronised(blind=True)
    assert_right(sdr, result)
    pulse = result.report["pulse"]
    assert (pulse["kind"], pulse["chirp"]) == ("chirp", "down")
    assert (pulse["bandwidth_hz"], pulse["duration_s"]) == pytest.approx((3e6, 40e-6), rel=1e-3)
    assert result.report["carrier_offset_hz"] == pytest.approx((21600 - 23456) * (1 + 4e-6), abs=0.1)
    assert result.report["prf_hz"] == pytest.approx(1903.7 * (1 + 4e-6), rel=1e-8)
    assert result.product.acquisition.recording.pulse_times is None


@pytest.mark.parametrize(
    ("told", "word"),
    [
        ({"prf_hz": 1850.0}, "prf_hz"),
        pytest.param({"chirp": "down"}, "--conjugate", marks=slow),
        pytest.param({"pulse_duration_s": 1e-5}, "chirp is", marks=slow),
    ],
)
def test_a_wrong_description_is_overruled_and_named(told, word):
    result = Sdr().synchronised(told=told)
    assert_right(Sdr(), result, warnings=1)
    assert word in result.report["warnings"][0]


def test_a_staggered_slice_in_a_passing_beam_from_the_tuning_alone():
    sdr = Sdr(
        band_hz=9e6,
        passband_hz=3.2e6,
        tuned_hz=1.1e6,
        interval=staggered,
        leak_db=45,
        length_s=0.5,
        beam=lambda time: np.sinc((time - 0.04) / 0.2),
    )
    tuning = {"tuned_frequency_hz": sdr.carrier_hz + sdr.tuned_hz}
    result = sdr.synchronised(blind=True, told={"carrier_frequency_hz": None}, recording=tuning)
    assert_right(sdr, result, phase=False, warnings=1)
    assert "phase needs radar.carrier_frequency_hz" in result.report["warnings"][0]
    assert result.report["beam_peak_s"] == pytest.approx(0.04, abs=0.005)
    assert result.report["pulse"]["rate_hz_per_s"] == pytest.approx(9e6 / 40e-6, rel=0.01)
    times = result.product.scales[0].values
    sent = sdr.departures() + sdr.tuned_hz / (9e6 / 40e-6)  # when the chirp swept through the slice's centre
    assert np.abs(times[:, None] - sent).min(axis=1).max() < 3e-6


@slow
def test_a_slice_beside_a_described_carrier_keeps_its_phase():
    sdr = Sdr(band_hz=9e6, passband_hz=3.2e6, tuned_hz=-1.7e6)
    result = sdr.synchronised(recording={"tuned_frequency_hz": sdr.carrier_hz + sdr.tuned_hz})
    assert_right(sdr, result)
    assert result.report["pulse"]["kind"] == "slice"


SLICE = Sdr(band_hz=24e6, pulse_s=50e-6, passband_hz=2.9e6, tuned_hz=7e6, ppm=-18.0)
L_BAND = {"carrier_hz": 1.25e9, "ppm": -7.0}  # a usual mixer error is then well under the gap between tones that fit


def tuned(sdr, **description):
    return sdr.synchronised(recording={"tuned_frequency_hz": sdr.carrier_hz + sdr.tuned_hz}, **description)


@pytest.mark.parametrize(
    ("changes", "blind"),
    [
        pytest.param(L_BAND | {"interval": staggered, "tuned_hz": 2e6}, True, id="timer"),
        pytest.param(L_BAND | {"interval": staggered, "tuned_hz": 0.25e6}, True, id="nearly centred", marks=slow),
        pytest.param(L_BAND | {"interval": lambda n, _: 522.4e-6 + n % 35 * 3.417e-6}, True, id="ramp", marks=slow),
        pytest.param({"tuned_hz": -10e6, "ppm": 45.0, "mixer_hz": -450.0}, False, id="steady", marks=slow),
    ],
)
def test_the_carrier_is_found_beside_a_slice(changes, blind):
    """On these staggered trains, tones nearer the slice fit as well, and with less noise.

    On the steady one, the mixer shares the sampler's error over the whole of its tuning, so the drift gives the tone.
    """
    sdr = replace(SLICE, **changes)
    result = tuned(sdr, blind=blind)
    assert_right(sdr, result)
    assert result.report["pulse"]["kind"] == "slice"
    seen_hz = (1e-6 * sdr.ppm * sdr.carrier_hz + sdr.mixer_hz - sdr.tuned_hz) * (1 + 1e-6 * sdr.ppm)
    assert result.report["carrier_offset_hz"] == pytest.approx(seen_hz + sdr.tuned_hz, abs=1)


@slow
def test_a_whole_chirp_beside_the_described_carrier_is_no_slice():
    sdr = Sdr(band_hz=2e6)
    result = tuned(sdr, blind=True, told={"carrier_frequency_hz": sdr.carrier_hz + 5e6})
    assert_right(sdr, result, phase=False, warnings=1)
    assert result.report["pulse"]["kind"] == "chirp"
    assert "the tuning is believed" in result.report["warnings"][0]


@pytest.mark.parametrize("tuned_hz", [5.3e6, *(pytest.param(hz, marks=slow) for hz in (-9.4e6, 7e6))])
def test_a_change_of_interval_is_no_drop_when_the_carrier_is_unknown(tuned_hz):
    """Three swaths' intervals in turn, as Sentinel-1 sends them."""
    intervals = np.array([21859, 25857, 22265]) / 37.53472224e6
    sdr = replace(SLICE, tuned_hz=tuned_hz, interval=lambda _, time: intervals[np.searchsorted([-0.04, 0.05], time)])
    assert_right(sdr, tuned(sdr, blind=True, told={"carrier_frequency_hz": None}), phase=False, warnings=1)


def test_a_coded_pulse_is_learnt():
    sdr = Sdr(code=BARKER, band_hz=1e6, pulse_s=13e-6, places=((0, 0),))
    result = sdr.synchronised(blind=True)
    assert result.report["pulse"]["kind"] == "coded"
    assert abs(sdr.pixels(result.product)[0]) == pytest.approx(1, abs=0.07)


@pytest.mark.parametrize("late_s", [0, pytest.param(0.0123, marks=slow)])
def test_listed_pulse_times_are_obeyed(late_s):
    """They also put right a start that is off."""
    sdr = Sdr(interval=lambda number, time: 1e-6 * (450 + number**2 % 197))
    table = "\n".join(["time_s", *map(repr, sdr.departures().tolist())])
    result = sdr.synchronised(recording={"pulse_times": table, "start_s": -0.125 + late_s}, told={"prf_hz": None})
    assert_right(sdr, result)
    assert np.isin(result.product.scales[0].values, sdr.departures()).all()
    assert result.report["clock_error_ppm"] == pytest.approx(4, abs=0.05)


@pytest.mark.parametrize(
    ("changes", "drops"),
    [
        ({}, ((-0.05, 77777), (0.06, 9))),
        pytest.param({"transmitter": AIRCRAFT, "receiver": (2600, -150, 120)}, ((0.01, 200003),), marks=slow),
        pytest.param({"prf_hz": 2000.0}, ((0.0, 40000),), marks=slow),
        pytest.param({"interval": staggered}, ((0.02, 54321),), marks=slow),
    ],
)
def test_drops_of_any_length(changes, drops):
    sdr = Sdr(drops=drops, **changes)
    result = sdr.synchronised()
    assert_right(sdr, result, warnings=len(drops))
    counts = [drop["count"] for drop in result.report["dropped_samples"]]
    assert counts == pytest.approx([count for _, count in drops], abs=200 if "interval" in changes else 0)


@pytest.mark.parametrize("one_channel", [False, pytest.param(True, marks=slow)])
def test_bursts_are_no_drops_and_silence_is_masked(one_channel):
    def interval(number, time):
        return 0.0117 if number in (90, 260) else 1 / (1903.7 if number < 260 else 1511.0)

    sdr = Sdr(interval=interval, beam=lambda time: 1.0 * (np.abs(time + 0.03) > 0.008), leak_db=12)
    result = bisarcli.synchronise(sdr.product(sdr.channels()[1])) if one_channel else sdr.synchronised()
    assert_right(sdr, result, warnings=1)
    assert not result.report["dropped_samples"]
    assert result.report["masked_pulses"] == pytest.approx(0.016 * 1903.7, abs=2)


def test_leakage_of_60_db_goes_and_the_targets_beside_it_stay():
    """One target is four cells behind the leak. Another has the direct signal's own Doppler."""
    quiet = Sdr(places=((0, -155), (-2320, 100), (300, 250)))
    scene = {"x_m": [-2400, 900], "y_m": [-450, 450]}
    results = [sdr.synchronised(scene=scene) for sdr in (replace(quiet, leak_db=60), quiet)]
    found, wanted = (
        bisarcli.backproject(bisarcli.rangecomp(one.product), grid="-2400:900:25,-450:450:10").data[...]
        for one in results
    )
    on_the_line = np.abs(np.arange(-450, 451, 10) + 150) < 60  # there the reference channel's noise remains, at −15 dB
    assert np.abs(found - wanted)[~on_the_line].max() < 0.1
    assert np.all(np.abs(quiet.pixels(results[0].product) - 1) < [0.3, 0.07, 0.07])
    assert results[1].report["leakage_db"] is None


@pytest.mark.parametrize(
    ("late", "leak_db", "surveyed", "interval"),
    [
        (-61, 5, (), None),
        (333, -200, (1,), None),
        *(
            pytest.param(*values, marks=slow)
            for values in [(17, 30, (), None), (30011, 30, (), staggered), (-9000, 30, (), None)]
        ),
    ],
)
def test_an_offset_between_the_channels_is_found(late, leak_db, surveyed, interval):
    sdr = Sdr(leak_db=leak_db, interval=interval)
    direct, scene = sdr.channels()
    channels = (direct[late:], scene[:-4096]) if late > 0 else (direct, scene[-late:])
    start = {"start_s": -0.125 + max(late, 0) / sdr.rate_hz}
    result = sdr.synchronised(channels, targets=sdr.surveyed(*surveyed), recording=start, told={"prf_hz": None})
    assert result.report["refined_delay_s"] * sdr.rate_hz == pytest.approx(late, abs=0.05)
    assert_right(sdr, result)


def test_an_echo_with_the_direct_signals_doppler_is_no_leak():
    sdr = Sdr(receiver=(-2600, 0, 120), places=((0, 0),))
    result = sdr.synchronised()
    assert (result.report["refined_delay_s"], result.report["leakage_db"]) == (0, None)
    assert_right(sdr, result)


def test_a_point_that_is_not_there_is_named(caplog):
    Sdr().synchronised(targets=[{"name": "mast", "position_m": [200, 130, 0]}])
    assert "Not found where surveyed: target mast" in caplog.text


def test_noise_and_a_tone_are_no_pulses():
    sdr = Sdr(direct_db=-200, places=())
    channels = sdr.channels() + np.exp(0.7j * np.arange(1_000_000)).astype(np.complex64)
    with pytest.raises(bisarcli.BisarError, match="no train of pulses"):
        sdr.synchronised(channels, blind=True)


def test_a_weak_unknown_chirp_is_found():
    sdr = Sdr(direct_db=-4, pulse_s=80e-6)
    assert_right(sdr, sdr.synchronised(blind=True), phase=False, warnings=1)  # the carrier's multiple is not settled


def random_sdr(seed):
    random = np.random.default_rng(seed)
    rate_hz, sliced, side = random.uniform(3e6, 8e6), random.random() < 0.3, random.choice([-1, 1])
    band_hz = rate_hz * (random.uniform(1.2, 2.5) if sliced else random.uniform(0.45, 0.8))
    prf_hz, width_s, middle_s = random.uniform(1400, 2400), random.uniform(0.15, 0.3), random.uniform(-0.04, 0.04)
    trains = [None, staggered, lambda number, time: 1 / prf_hz * (1 if time < 0.02 else 1.17)]
    return Sdr(
        carrier_hz=float(random.choice([1.25e9, 5.4e9, 9.6e9])),
        band_hz=band_hz,
        pulse_s=random.uniform(20e-6, 60e-6),
        rate_hz=rate_hz,
        prf_hz=prf_hz,
        down=random.random() < 0.5,
        passband_hz=0.8 * rate_hz if sliced else None,
        tuned_hz=random.uniform(-0.05, 0.05) * rate_hz,
        mixer_hz=random.uniform(-3e4, 3e4),
        ppm=random.uniform(-20, 20),
        length_s=0.35,
        interval=trains[random.integers(3)],
        beam=(lambda time: np.sinc((time - middle_s) / width_s)) if random.random() < 0.5 else None,
        direct_db=random.uniform(12, 35),
        leak_db=random.uniform(-10, 60),
        transmitter={key: [float(side) * x, y, z] for key, (x, y, z) in Sdr().transmitter.items()},
        receiver=(-2600.0 * side, random.uniform(-300, 300), 120),
        seed=seed,
    )


@slow
@pytest.mark.parametrize("seed", range(12))
def test_random_settings(seed):
    """Against the same recording without its leak, and the targets' amplitudes."""
    sdr = random_sdr(seed)
    description = {"blind": True, "recording": {"tuned_frequency_hz": sdr.carrier_hz + sdr.tuned_hz}}
    result, quiet = (one.synchronised(**description) for one in (sdr, replace(sdr, leak_db=-200)))
    np.testing.assert_allclose(np.abs(sdr.pixels(result.product)), 1, atol=0.1)
    found, wanted = (
        bisarcli.backproject(bisarcli.rangecomp(one.product), grid="-900:900:15,-450:450:8").data[...]
        for one in (result, quiet)
    )
    assert error_db(found, wanted) < -20
    assert all("ambiguous" in warning for warning in result.report["warnings"])


@pytest.mark.parametrize(
    ("name", "ppm", "carrier_hz"),
    [
        ("170403Z_100000_G4FUI", -2.016, 0.2),
        ("182038Z_100000_G4FUI", -1.964, -0.1),
        ("183506Z_100000_G7UAK", 2.29, 404.3),
    ],
)
def test_eloran(bisar, save, data, name, ppm, carrier_hz):
    """Measured streams of a coded transmitter, with time running a thousand times faster."""
    radar = {"carrier_frequency_hz": 1e8, "bandwidth_hz": 1e7, "pulse_duration_s": 1e-5, "sample_rate_hz": 11.999e6}
    sites = {
        role: {"position_m": [x, 0, 0], "velocity_mps": [0, 0, 0]}
        for role, x in (("transmitter", -99), ("receiver", 9))
    }
    save({"radar": radar | {"prf_hz": 1 / 134.62e-6}, "recording": {"kind": "stream"}} | sites)
    folder = data / "eloran"
    bisar(
        "import --geometry s.yaml -o stream.h5", folder / f"20251207T{name}_iq.wav", "--replica", folder / "replica.npy"
    )
    bisar("sync stream.h5 --report r.json -o raw.h5")
    report = json.loads(Path("r.json").read_text())
    assert report["clock_error_ppm"] == pytest.approx(ppm, abs=0.1)
    assert report["carrier_offset_hz"] == pytest.approx(carrier_hz, abs=1)
    assert report["pulses"] - report["bridged_pulses"] >= 73


def test_a_table_that_the_pulses_do_not_match_is_overruled_and_named():
    sdr = Sdr(length_s=0.15)
    table = "\n".join(["time_s", *map(repr, replace(sdr, interval=staggered).departures().tolist())])
    result = sdr.synchronised(recording={"pulse_times": table}, told={"prf_hz": None})
    assert_right(sdr, result, warnings=1)
    assert "not those of recording.pulse_times" in result.report["warnings"][0]


def test_the_pulses_after_a_drop_of_unknown_length_are_left_out():
    """A staggered train does not count the drop, and the scene is too long to bear the Doppler step's error."""
    sdr = Sdr(length_s=0.15, interval=staggered, drops=((0.04, 54321),), direct_db=2)
    result = sdr.synchronised(scene={"x_m": [-900, 900], "y_m": [-45e3, 45e3]})
    assert any("do not tell how many" in warning for warning in result.report["warnings"])
    assert result.product.scales[0].values[-1] == pytest.approx(0.04, abs=0.005)


def test_surveyed_points_stand_in_for_a_direct_signal_that_fades():
    sdr = Sdr(length_s=0.15, leak_db=6)
    samples = sdr.channels()[1]
    samples[200_000:330_000] = replace(sdr, leak_db=-200).channels()[1][200_000:330_000]
    alone, helped = (
        bisarcli.synchronise(sdr.product(samples, targets=targets)) for targets in ([], sdr.surveyed(0, 1, 2))
    )
    assert alone.report["bridged_pulses"] == pytest.approx(130_000 / 4e6 * 1903.7, abs=2)
    assert helped.report["bridged_pulses"] == 0
    assert_right(sdr, helped)


def test_a_phase_that_jumps_is_followed_only_in_a_strong_direct_signal():
    sdr = Sdr(length_s=0.15, beam=lambda time: np.exp(2j * np.pi * np.random.default_rng(0).random(len(time))))
    np.testing.assert_allclose(np.abs(sdr.pixels(sdr.synchronised().product)), 1, atol=0.07)
    with pytest.raises(bisarcli.BisarError, match="no steady reference"):
        replace(sdr, direct_db=-8).synchronised()


def test_two_channels_that_the_receiver_cut_into_pulses():
    sdr = Sdr(length_s=0.15, prf_hz=2000.0)
    first_pulse_s = float(sdr.departures()[10])
    window_start_s = 2.7e-3  # just before the direct signal
    first = round((first_pulse_s + window_start_s + 0.075) * 4e6)
    recording = {"kind": "raw", "start_s": None, "pulses": 280, "samples": 1200}
    recording |= {"first_pulse_s": first_pulse_s, "window_start_s": window_start_s}
    direct, scene = (
        replace(
            sdr.product(channel, recording=recording),
            kind="raw",
            data=channel[first : first + 280 * 2000].reshape(280, 2000)[:, :1200],
        )
        for channel in sdr.channels()
    )
    assert_right(sdr, bisarcli.synchronise(scene, reference_channel=direct))
