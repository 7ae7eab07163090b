"""Recordings of several channels: arrays with axes of channels, and captures whose transmitters take turns."""

import subprocess

import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile
from support.scenarios import SPOTLIGHT, axes, scenario

import bisarcli

CODES = np.random.default_rng(0).integers(-900, 900, (3, 2, 5, 8, 2), np.int16)  # [tx, rx, pulse, sample, (I, Q)]
ECHOES = (CODES @ [1, 1j]).reshape(6, 5, 8)
CHANNELS = [
    {"name": f"t{tx}r{rx}", "receiver_offset_m": [0.1 * rx, 0, 0], "pulse_offset_s": 1e-3 * tx}
    for tx in range(3)
    for rx in range(2)
]
BY_TURNS = CODES.transpose(2, 0, 1, 3, 4)  # [round, tx, rx, sample, (I, Q)]


def described(channels=CHANNELS, **recording):
    recording = {"first_pulse_s": 0, "window_start_s": 4.6e-5, "samples": 8} | recording
    return scenario(channels=channels, illumination=SPOTLIGHT, targets=None, recording=recording)


def check_all(folder="."):
    for channel, echoes in zip(CHANNELS, ECHOES, strict=True):
        product = bisarcli.read_product(f"{folder}/{channel['name']}.h5")
        np.testing.assert_array_equal(product.data[...], echoes)
        np.testing.assert_allclose(axes(product)[0], np.arange(5) / 250 + channel["pulse_offset_s"])
        assert (product.acquisition.description.receiver.lever_arm_m or [0])[0] == channel["receiver_offset_m"][0]


@pytest.mark.parametrize(
    ("array", "words"),
    [
        (ECHOES, ""),
        (CODES, ""),
        (ECHOES.reshape(3, 2, 5, 8).T, "--transpose"),
        (ECHOES.transpose(2, 0, 1), "--axes Samples,channel,pulses"),
        (CODES.reshape(6, 5, 16).transpose(1, 2, 0), "--axes pulse,sample,channel --interleaved"),
        (BY_TURNS.reshape(15, 2, 8, 2), "--axes pulse,rx,sample"),
    ],
)
def test_an_array_in_any_order(bisar, save, array, words):
    save(described())
    np.save("a.npy", array)
    bisar(f"import a.npy {words} --channel t2r1 --geometry s.yaml -o one.h5")
    np.testing.assert_array_equal(bisarcli.read_product("one.h5").data[...], ECHOES[5])


@pytest.mark.parametrize("order", ["blocks", "interleaved"])
def test_transmitters_that_take_turns(bisar, save, order):
    save(described(sorted(CHANNELS, key=lambda channel: channel["name"][::-1])))  # listed by receiver
    capture = BY_TURNS if order == "blocks" else BY_TURNS.swapaxes(2, 3)
    np.append(capture, capture[0, 0]).tofile("capture.bin")
    words = f"--sample-type int16 --channel-order {order} --geometry s.yaml"
    assert "only 1 of its 3 turns" in bisar(f"import capture.bin {words} -o {{channel}}.h5").err
    check_all()


@pytest.mark.slow
def test_all_channels_from_one_pipe_and_from_joined_matlab_files(bisar, save, tmp_path):
    save(described())
    line = "bisar import - --sample-type int16 --channel-order blocks --geometry s.yaml -o {channel}.h5"
    subprocess.run(line.split(), input=BY_TURNS.tobytes(), check=True, timeout=100)
    check_all()
    (tmp_path / "joined").mkdir()
    scipy.io.savemat("a.mat", {"echoes": ECHOES[:, :2]})
    scipy.io.savemat("b.mat", {"echoes": ECHOES[:, 2:]})
    bisar("import a.mat b.mat --geometry s.yaml -o joined/{channel}.h5")
    check_all("joined")
    bisar("import a.mat b.mat --geometry s.yaml --channel 3 -o one.h5")
    assert (tmp_path / "one.h5").read_bytes() == (tmp_path / "joined/t1r1.h5").read_bytes()


def test_a_file_for_each_channel_and_an_array_whose_channels_are_not_listed(bisar, save):
    np.save("one.npy", ECHOES[3])
    np.save("all.npy", ECHOES)
    by_name = bisarcli.import_recording("one.npy", geometry=save(described(pulses=5)), channel="t1r1")
    by_number = bisarcli.import_recording("all.npy", geometry=save(described(None)), channel=3)
    in_python = bisarcli.from_array(ECHOES[3], described(), channel="t1r1")
    for product in (by_name, by_number, in_python):
        np.testing.assert_array_equal(product.data[...], ECHOES[3])
    assert by_name.acquisition.description == in_python.acquisition.description
    assert axes(by_name)[0][0] == 1e-3


def test_the_channels_of_a_stream(bisar, save):
    stream = {"kind": "stream", "samples": None, "first_pulse_s": None, "window_start_s": None}
    save(described([{"name": "sky"}, {"name": "ground"}], **stream))
    np.save("a.npy", ECHOES[:2].reshape(2, 40).T)
    scipy.io.wavfile.write("a.wav", 125_000_000, CODES[0].reshape(2, 40, 2).swapaxes(0, 1).reshape(40, 4))
    for words in ("a.npy --transpose", "a.wav"):
        bisar(f"import {words} --geometry s.yaml -o {{channel}}.h5")
        np.testing.assert_array_equal(bisarcli.read_product("ground.h5").data[...], ECHOES[1].ravel())


@pytest.mark.parametrize(
    ("array", "words", "message"),
    [
        (ECHOES, "-o x.h5", "Give --channel one of: t0r0, t0r1"),
        (ECHOES[:4], "--channel t0r0 -o x.h5", "6 channels, in 3 turns of 2, and the recording holds 4"),
        (ECHOES[0], "--channel t0r0 -o x.h5", "give --channel and recording.pulses"),
        (ECHOES[0], "--set recording.pulses=5 -o {channel}.h5", "the recording holds 1"),
        (ECHOES, "--axes pulse,sample -o {channel}.h5", "one name for each"),
        (ECHOES, "--axes channel,pulse,sample --transpose -o {channel}.h5", "Leave --transpose out"),
        (ECHOES, "--set radar.prf_hz=750 -o {channel}.h5", "channel t2r0: pulse_offset_s"),
        (ECHOES, "--set channels=null -o x.h5", "--channel"),
    ],
)
def test_refusals(bisar, save, tmp_path, array, words, message):
    save(described())
    np.save("a.npy", array)
    assert message in bisar(f"import a.npy --geometry s.yaml {words}", status=1).err
    assert not list(tmp_path.glob("*.h5"))


def test_a_products_sidecar_cannot_list_channels(bisar, save, tmp_path):
    bisarcli.write_product(bisarcli.from_array(ECHOES[0], described(None)), "raw.h5")
    with (tmp_path / "raw.geom.yaml").open("a") as sidecar:
        sidecar.write("channels: [{name: a}]\n")
    assert "a product holds one channel" in bisar("info raw.h5", status=1).err
