"""What SDR programs write: WAV files and packed samples, with a geometry that knows little."""

import struct
import wave
from pathlib import Path

import numpy as np
import pytest
from support.scenarios import platform

import bisarcli
from bisarcli.formats.readers import read_files
from bisarcli.formats.reading import ReadOptions

VALUES = np.random.default_rng(0).integers(-128, 128, (600, 4))
PLATFORMS = {"transmitter": platform([-3000, 0, 1500], [0, 100, 0]), "receiver": platform([-900, -200, 120])}


def stream(**radar):
    """Return the geometry of a stream with these keys under radar."""
    return PLATFORMS | {"radar": radar, "recording": {"kind": "stream"}}


def chunk(name, body, size=None):
    """Return a padded RIFF chunk, whose header claims ``size`` bytes if that is given."""
    return name + struct.pack("<I", len(body) if size is None else size) + body + b"\0" * (len(body) % 2)


def wav(body, code=1, bits=16, tracks=4, rate=2_000_000, extensible=False, form=b"RIFF", before=b""):
    """Write x.wav: a header, a format chunk, a chunk of odd length, and then the chunks in ``body``."""
    frame = tracks * bits // 8
    layout = struct.pack("<HHIIHH", 0xFFFE if extensible else code, tracks, rate, rate * frame, frame, bits)
    layout += struct.pack("<HHIH14x", 22, bits, 0, code) * extensible
    Path("x.wav").write_bytes(form + b"\0\0\0\0WAVE" + before + chunk(b"fmt ", layout) + chunk(b"note", b"odd") + body)


def read(name, **how):
    """In two pieces, cut at an odd place."""
    samples = read_files([Path(name)], Path("s.yaml"), ReadOptions(**how)).samples
    return np.concatenate([samples[:3], samples[3:]])


@pytest.mark.parametrize("extensible", [False, True])
@pytest.mark.parametrize(("code", "bits"), [(1, 8), (1, 16), (1, 24), (1, 32), (3, 32), (3, 64)])
def test_wav_encodings(bisar, save, code, bits, extensible):
    save(stream())
    values = VALUES * 3 ** (bits // 8 - 1)
    if code == 3:
        body = values.astype(f"<f{bits // 8}").tobytes()
    else:
        body = (values + 128 * (bits == 8)).astype("<i8").view("u1").reshape(-1, 8)[:, : bits // 8].tobytes()
    wav(chunk(b"data", body) + chunk(b"LIST", b"not samples"), code, bits, extensible=extensible)
    np.testing.assert_array_equal(read("x.wav", channel="1"), values[:, 2:] @ [1, 1j])


@pytest.mark.parametrize("form", ["rf64", "kiwi", 0, 400, 10**6, 0xFFFFFFFF])
def test_wav_sizes_and_chunks(bisar, save, form):
    save(stream())
    body = VALUES.astype("<i2").tobytes()
    if form == "rf64":
        sizes = chunk(b"ds64", struct.pack("<QQQI", 0, len(body), 0, 0))
        wav(chunk(b"data", body, 0xFFFFFFFF) + chunk(b"LIST", b"not samples"), form=b"RF64", before=sizes)
    elif form == "kiwi":
        wav(b"".join(chunk(b"kiwi", bytes(10)) + chunk(b"data", body[at : at + 512]) for at in range(0, 4800, 512)))
    else:
        wav(chunk(b"data", body, form))
    said = bisar("import x.wav --channel 0 --geometry s.yaml -o x.h5").err
    assert ("wrong size" in said) == isinstance(form, int)
    product = bisarcli.read_product("x.h5")
    np.testing.assert_array_equal(product.data[:], VALUES[:, :2] @ [1, 1j])
    assert product.acquisition.timing.sample_rate_hz == 2e6


def test_wav_rates_and_refusals(bisar, save):
    line = "import x.wav --geometry s.yaml -o x.h5"
    with wave.open("x.wav", "wb") as file:
        file.setparams((2, 2, 8000, 0, "NONE", ""))
        file.writeframes(VALUES.astype("<i2").tobytes())
    save(stream())
    assert "8000 for radar.sample_rate_hz" in bisar(line, status=1).err
    save(stream(sample_rate_hz=8e6))
    assert "is used instead" in bisar(line).err
    assert bisarcli.read_product("x.h5").acquisition.timing.sample_rate_hz == 8e6
    assert "--header does nothing" in bisar(f"{line} --header 44", status=1).err
    for how, words in (({"tracks": 1}, "--real"), ({}, "--channel"), ({"code": 2}, "PCM or float")):
        wav(chunk(b"data", bytes(800)), rate=8_000_000, **how)
        assert words in bisar(line, status=1).err


def test_measured_kiwisdr_files(bisar, save, data):
    save(stream(sample_rate_hz=11.999e6))
    for path in sorted((data / "eloran").glob("*.wav")):
        bodies = [part[4:2052] for part in path.read_bytes().split(b"data")[1:]]
        np.testing.assert_array_equal(read(path), np.frombuffer(b"".join(bodies), "<i2").reshape(-1, 2) @ [1, 1j])


@pytest.mark.parametrize("low_bits_first", [False, True])
@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("sample_type", ["int2", "uint2", "signmag2", "int4", "uint4", "signmag4"])
def test_packed_samples(bisar, save, sample_type, channels, low_bits_first):
    bits = int(sample_type[-1])
    codes = VALUES.ravel() % 2**bits
    half = 2 ** (bits - 1)
    levels = {
        "int": np.where(codes < half, codes, codes - 2 * half),
        "uint": codes - half + 0.5,
        "signmag": np.where(codes < half, codes + 0.5, half - codes - 0.5),
    }[sample_type[:-1]]
    groups = codes.reshape(-1, 8 // bits)[:, :: -1 if low_bits_first else 1]
    body = np.array([int("".join(f"{code:0{bits}b}" for code in group), 2) for group in groups], np.uint8)
    expected = levels.reshape(-1, channels, 2)[:, -1] @ [1, 1j]
    how = {"sample_type": sample_type, "channels": channels, "channel": str(channels - 1)}
    save(stream(sample_rate_hz=1e6))
    body.tofile("x.bin")
    np.testing.assert_array_equal(read("x.bin", low_bits_first=low_bits_first, **how), expected)
    save(PLATFORMS | {"recording": {"samples": len(expected) // 10}})
    np.pad(body.reshape(10, -1), [(0, 0), (3, 0)]).tofile("x.bin")
    found = read("x.bin", low_bits_first=low_bits_first, line_prefix_bytes=3, **how)
    np.testing.assert_array_equal(found, expected.reshape(10, -1))


def test_sigmf_gives_a_streams_tuning(bisar, save):
    import sigmf

    VALUES.astype("<i2").tofile("x.sigmf-data")
    fields = {"core:datatype": "ci16_le", "core:sample_rate": 12e6}
    recording = sigmf.SigMFFile(data_file="x.sigmf-data", global_info=fields)
    recording.add_capture(0, {"core:frequency": 1231e6})
    recording.tofile("x.sigmf-meta")
    bisar("import x.sigmf-meta -o x.h5 --geometry", save(stream(carrier_frequency_hz=1229e6)))
    waveform = bisarcli.read_product("x.h5").acquisition.waveform
    assert (waveform.carrier_hz, waveform.tuned_hz) == (1229e6, 1231e6)


def test_a_stream_that_gives_only_its_sample_rate(bisar, save):
    save(stream(sample_rate_hz=1e6))
    np.save("real.npy", np.cos(2 * np.pi * (0.25 + 0.15) * np.arange(40_000)))
    np.save("pulse.npy", np.exp(0.01j * np.arange(-50, 50) ** 2))
    bisar("import real.npy --real --replica pulse.npy --geometry s.yaml -o x.h5")
    product = bisarcli.read_product("x.h5")
    np.testing.assert_allclose(product.data[500:600], np.exp(2j * np.pi * 0.3 * np.arange(500, 600)), atol=1e-3)
    assert len(product.arrays["replica"]) == 100
    for line in ("info x.h5", "show x.h5 -o x.png", "show x.h5 --view spectrum -o x.png", "export x.h5 -o x.mat"):
        bisar(line)
    assert "radar.carrier_frequency_hz is missing" in bisar("plan x.h5", status=1).err
