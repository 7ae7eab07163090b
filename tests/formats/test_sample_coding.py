"""Samples that contradict their declared coding or layout are read rightly or named, and sound ones pass in silence."""

import struct
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from support.recordings import PULSES, STREAM

from bisarcli import BisarError
from bisarcli.formats.readers import read_files
from bisarcli.formats.reading import ReadOptions


@pytest.fixture(autouse=True)
def _stream(bisar, save):
    save(STREAM)


def read(name, **how):
    """In two pieces, cut at an odd place."""
    samples = read_files([Path(name)], Path("s.yaml"), ReadOptions(**how)).samples
    return np.concatenate([samples[:3], samples[3:]])


def noise(*shape, rms=1.0, seed=0):
    return rms * np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j]


def tone(count, amplitude, cycles=0.0371):
    return amplitude * np.exp(2j * np.pi * cycles * np.arange(count))


def parts(samples):
    """Return samples as whole numbers, with a last axis of I and Q."""
    return np.rint(np.stack([samples.real, samples.imag], -1)).astype(int)


def pulses_of(save, samples):
    save(PULSES | {"recording": PULSES["recording"] | {"samples": samples}})


def write_wav(body, bits, frame_bytes):
    layout = struct.pack("<IHHIIHH", 16, 1, 2, 10**7, 10**7 * frame_bytes, frame_bytes, bits)
    Path("a.wav").write_bytes(b"RIFF\0\0\0\0WAVEfmt " + layout + b"data" + struct.pack("<I", len(body)) + body)


def through(container, codes, **how):
    """Return the samples that come of storing codes [..., I and Q] in an array, a WAV file or a bare file."""
    if container == "array":
        np.save("a.npy", codes)
        return read("a.npy", **how)
    if container == "wav":
        write_wav(codes.tobytes(), 8 * codes.itemsize, 2 * codes.itemsize)
        return read("a.wav", **how)
    codes.tofile("a.bin")
    return read("a.bin", sample_type=codes.dtype.name, **how)


CONTAINERS = ["array", "wav", "bare"]


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("signal", [noise(3000, rms=0.01), noise(3000, rms=0.2), tone(3000, 0.8)], ids=range(3))
@pytest.mark.parametrize(
    ("kind", "bits", "offset", "words"),
    [("u1", 8, 0, "signed"), ("i2", 12, 0, "no sign extended"), ("i4", 24, 0, "24 bits"), ("i2", 16, 1, "unsigned")],
)
def test_a_sign_of_another_kind_or_width(caplog, container, signal, kind, bits, offset, words):
    values = parts(signal * 2 ** (bits - 1))
    codes = ((values + offset * 2 ** (bits - 1)) % 2**bits).astype(kind)
    np.testing.assert_array_equal(through(container, codes), (values + offset / 2) @ [1, 1j])
    assert words in caplog.text
    caplog.clear()
    assert abs(through(container, codes, literal=True) - values @ [1, 1j]).max() > 2 ** (bits - 2)
    assert not caplog.text


SOUND = {
    "faint noise": noise(4000, rms=0.005),
    "noise": noise(4000, rms=0.3),
    "clipped noise": noise(4000, rms=30),
    "a full-scale tone": tone(4000, 1),
    "an overdriven tone": tone(4000, 3) + noise(4000, rms=0.02),
    "a limiter's output": np.tanh(20 * tone(4000, 1).real) + 1j * np.tanh(20 * tone(4000, 1).imag),
    "a code of two phases": np.sign(noise(4000).real) * (0.6 + 0.6j) + noise(4000, rms=0.02),
    "an offset": 0.4 + 0.3j + noise(4000, rms=0.05),
    "pulses in silence": np.tile(np.pad(0.9 * np.exp(0.05j * np.arange(-20, 20) ** 2), (0, 160)), 20),
    "a clipped pulse in noise": np.tile(np.pad(tone(20, 50), (0, 180)), 20) + noise(4000, rms=0.02),
    "a blanked start": np.tile(np.arange(200) > 9, 20) * noise(4000, rms=0.1),
    "zeros": np.zeros(4000, complex),
}


@pytest.mark.parametrize("name", SOUND)
def test_sound_samples_pass_in_silence(save, caplog, name):
    pulses_of(save, 200)
    for container, kind in (("bare", "i1"), ("bare", "u1"), ("wav", "i2"), ("array", "u2")):
        half = 2 ** (8 * np.dtype(kind).itemsize - 1)
        values = parts(SOUND[name] * half).clip(-half, half - 1).reshape(20, 200, 2)
        unsigned = kind[0] == "u"
        found = through(container, (values + half * unsigned).astype(kind))
        np.testing.assert_array_equal(found, (values + unsigned / 2) @ [1, 1j])
    assert not caplog.text


@pytest.mark.parametrize(("highest", "step"), [(32767, 1), (30000, 1), (2047, 16)])
def test_clipping_short_of_the_last_code_is_no_wrong_sign(caplog, highest, step):
    values = parts(noise(9000, rms=20 * highest)).clip(-highest, highest) * step
    np.testing.assert_array_equal(through("bare", values.astype("i2")), values @ [1, 1j])
    assert not caplog.text


@pytest.mark.parametrize("fill", ["low, extended", "low, zeros above", "high"])
def test_24_bits_in_slots_of_4_bytes(caplog, fill):
    values = parts(tone(500, 8e6))
    codes = {"low, extended": values, "low, zeros above": values % 2**24, "high": values * 256}[fill]
    write_wav(codes.astype("<i4").tobytes(), 24, 8)
    np.testing.assert_array_equal(read("a.wav"), values @ [1, 1j])
    assert not caplog.text


@pytest.mark.parametrize("frame_bytes", [0, 2, 32])
def test_a_block_alignment_that_can_be_no_frame(frame_bytes):
    values = parts(tone(500, 1000))
    write_wav(values.astype("<i2").tobytes(), 16, frame_bytes)
    np.testing.assert_array_equal(read("a.wav"), values @ [1, 1j])


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("header", [lambda pulse: [pulse, 0, 0, 0], lambda pulse: [-23131, 4660, 256, 0]])
def test_headers_before_pulses(save, caplog, container, header):
    values = parts(noise(20, 100, rms=50))
    headers = np.array([header(pulse) for pulse in range(20)]).reshape(20, 2, 2)
    pulses_of(save, 102)
    through(container, np.hstack([headers, values]).astype("i2"))
    assert "headers among the samples" in caplog.text
    if container == "bare":
        caplog.clear()
        pulses_of(save, 100)
        np.testing.assert_array_equal(read("a.bin", sample_type="int16", line_prefix_bytes=8), values @ [1, 1j])
        assert not caplog.text


def test_packets_of_a_stream(caplog):
    values = parts(noise(3010, rms=50))
    body = values.astype("<i2").tobytes()
    packets = [struct.pack("<IQ", at // 400, at) + body[at : at + 400] for at in range(0, len(body), 400)]
    Path("a.bin").write_bytes(b"".join(packets))
    read("a.bin", sample_type="int16")
    assert "every 412 bytes" in caplog.text
    caplog.clear()
    found = read("a.bin", sample_type="int16", packet_bytes=412, packet_header_bytes=12)
    np.testing.assert_array_equal(found, values @ [1, 1j])
    assert not caplog.text


def beats(channels, seed=0, rms=20):
    """Return whole-numbered beats [sweep, channel, sample] of three reflectors, from three directions."""
    sweep, channel, sample = np.ogrid[:32, :channels, :128]
    rates = np.random.default_rng(seed).uniform(-0.5, 0.5, (3, 3)) * [0.1, 1, 1]
    tones = sum(300 * np.exp(2j * np.pi * (a * sweep + b * channel + c * sample)) for a, b, c in rates)
    return parts(tones + noise(32, channels, 128, rms=rms)) @ [1, 1j]


def write_groups(samples, group):
    """Write samples in their own order, with each ``group`` I values before their Q values."""
    parts(samples).reshape(-1, group, 2).swapaxes(1, 2).astype("<i2").tofile("a.bin")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("channels", [2, 4])
@pytest.mark.parametrize("in_blocks", [True, False])
def test_pairs_show_the_order_of_their_channels(save, caplog, channels, in_blocks, seed):
    pulses_of(save, 128)
    samples = beats(channels, seed)
    write_groups(samples if in_blocks else samples.swapaxes(1, 2), 2)
    found = read("a.bin", sample_type="int16", sample_order="iiqq", channels=channels, channel="1")
    np.testing.assert_array_equal(found, samples[:, 1])
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_pairs_that_do_not_show_it_are_interleaved_until_told(save, caplog):
    pulses_of(save, 128)
    samples = parts(noise(32, 4, 128, rms=50)) @ [1, 1j]
    write_groups(samples, 2)
    how = {"sample_type": "int16", "sample_order": "iiqq", "channels": 4, "channel": "2"}
    np.testing.assert_array_equal(read("a.bin", channel_order="blocks", **how), samples[:, 2])
    assert not caplog.text
    np.testing.assert_array_equal(read("a.bin", **how), samples.reshape(32, 128, 4)[..., 2])
    assert "--channel-order blocks" in caplog.text


@pytest.mark.parametrize(
    ("group", "in_blocks", "wrong", "right"),
    [
        (1, True, {}, {"channel_order": "blocks"}),
        (1, False, {"channel_order": "blocks"}, {"channel_order": "interleaved"}),
        (2, True, {"channel_order": "blocks"}, {"sample_order": "iiqq"}),
        (1, True, {"channel_order": "blocks", "sample_order": "iiqq"}, {"sample_order": "iq"}),
    ],
)
def test_a_wrong_order_is_told_the_right_one(save, caplog, group, in_blocks, wrong, right):
    pulses_of(save, 128)
    samples = beats(4)
    write_groups(samples if in_blocks else samples.swapaxes(1, 2), group)
    how = {"sample_type": "int16", "channels": 4, "channel": "3"} | wrong
    read("a.bin", **how)
    ((option, value),) = right.items()
    assert f"--{option.replace('_', '-')} {value}." in caplog.text
    caplog.clear()
    np.testing.assert_array_equal(read("a.bin", **how | right), samples[:, 3])
    assert not caplog.text


def test_blocks_of_pulsed_echoes_are_named(save, caplog):
    pulses_of(save, 128)
    chirp = np.pad(400 * np.exp(0.05j * np.arange(-20, 20) ** 2), (30, 58))
    write_groups(chirp * np.array([[1], [0.7j]]) + noise(8, 2, 128, rms=40), 1)
    read("a.bin", sample_type="int16", channels=2, channel="0")
    assert "--channel-order blocks" in caplog.text


def test_four_lanes(save, caplog):
    pulses_of(save, 128)
    samples = beats(4)
    write_groups(samples.swapaxes(1, 2), 4)
    found = read("a.bin", sample_type="int16", sample_order="iiiiqqqq", channels=4, channel="2")
    np.testing.assert_array_equal(found, samples[:, 2])
    assert not caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("in_blocks", [True, False])
def test_the_order_of_a_measured_radars_receivers(save, caplog, data, in_blocks):
    pulses_of(save, 256)
    samples = np.load(data / "mimo" / "rail.npy").transpose(2, 0, 1, 3, 4).reshape(-1, 4, 256, 2) @ [1, 1j]
    write_groups(samples if in_blocks else samples.swapaxes(1, 2), 2)
    found = read("a.bin", sample_type="int16", sample_order="iiqq", channels=4, channel="1")
    np.testing.assert_array_equal(found, samples[:, 1])
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.parametrize("transpose", [False, True])
def test_an_array_with_i_and_q_in_turn(save, transpose):
    values = parts(noise(10, 60, rms=30))
    save(PULSES)
    stored = values.reshape(10, 120).astype("i2")
    np.save("a.npy", stored.T if transpose else stored)
    with pytest.raises(BisarError, match="--interleaved"):
        read("a.npy", transpose=transpose)
    np.testing.assert_array_equal(read("a.npy", interleaved=True, transpose=transpose), values @ [1, 1j])
    save(STREAM)
    np.save("a.npy", stored.reshape(-1, 1) if transpose else stored.ravel())
    np.testing.assert_array_equal(read("a.npy", interleaved=True), values.reshape(-1, 2) @ [1, 1j])


def with_class(variables, stored_class, wanted_class):
    """Write a.mat, with the class of its arrays of one type changed, as if MATLAB had stored them small."""
    scipy.io.savemat("a.mat", variables)
    flags = struct.pack("<II", 6, 8)
    body = Path("a.mat").read_bytes()
    Path("a.mat").write_bytes(body.replace(flags + bytes([stored_class]), flags + bytes([wanted_class])))


def test_a_matlab_array_is_of_its_class(caplog):
    values = parts(noise(200, rms=20) + 120j)
    variables = {"I": values[:, 0].astype("i2"), "Q": values[:, 1].astype("u1"), "mask": values[:, 0] > 0}
    for holder in (variables, {"run": variables}):
        with_class(holder, 9, 6)  # uint8 as double
        np.testing.assert_array_equal(read("a.mat"), values @ [1, 1j])
    scipy.io.savemat("a.mat", variables, format="4")
    np.testing.assert_array_equal(read("a.mat"), values @ [1, 1j])
    with_class({"echo": (values + np.array([128, 0])) @ [1, 1j]}, 6, 9)
    np.testing.assert_array_equal(read("a.mat"), (values + np.array([0.5, -127.5])) @ [1, 1j])
    assert not caplog.text
