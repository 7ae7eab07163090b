"""Every reader, fed with damaged and shuffled files, gives samples or a message of its own."""

import json
import os
import struct
import wave
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from support.recordings import IQ, PULSES, SAMPLES, STREAM, archive, gnu_radio_segment, matlab_object, sigmf

import bisarcli

TRIALS = int(os.environ.get("BISAR_TRIALS", 25))
CODES = IQ[:120].astype("<i2")
ECHOES = SAMPLES[:120].reshape(2, 60)
CAPTURES = [
    {"frequency": 5.4e9, "datetime": "2026-06-01T10:00:05Z", "header_bytes": 0},
    {"sample_start": 40, "global_index": 100, "geolocation": {"type": "Point", "coordinates": [8.0, 47.0, 500.0]}},
    {"sample_start": 80, "datetime": "2026-06-01T10:00:05.00002Z"},
]
ODD_VALUES = [None, True, -1, 0, 1, 0.5, 10**30, 1e308, float("nan"), "", "x", "..", "0001-01-01", [], [1], {}, [[]]]


def damaged(body, random):
    """Most of the damage falls near the start, where the headers are."""
    body = bytearray(body)
    for _ in range(random.integers(1, 4)):
        at = int(len(body) * random.random() ** 3)
        match random.integers(6):
            case 0:
                del body[at:]
            case 1:
                del body[at : at + random.integers(1, 17)]
            case 2:
                body[at:at] = random.bytes(random.integers(1, 17))
            case 3:
                at -= at % 4
                body[at : at + 4] = struct.pack("<I", random.choice([0, 1, 14, 2**31 - 1, 2**31, 2**32 - 1]))
            case 4:
                size = random.choice([4, 8, 64])
                pieces = [body[first : first + size] for first in range(at, min(at + 6 * size, len(body)), size)]
                body[at : at + 6 * size] = b"".join(pieces[index] for index in random.permutation(len(pieces)))
            case _:
                body[at : at + 1] = random.bytes(1)
    return bytes(body)


def write_wav(name, width=2):
    """Write a WAV file of I and Q, whose values have ``width`` bytes."""
    with wave.open(name, "wb") as file:
        file.setparams((2, width, 10_000_000, 0, "NONE", ""))
        file.writeframes(bytes(IQ[:180].astype("<i2")))


def write_hdf5(name):
    """Write a compressed HDF5 dataset of unsigned codes, with a fill value and a scale."""
    with h5py.File(name, "w") as file:
        file.create_dataset("x", data=CODES.reshape(2, 60, 2) + 200, dtype="u2", fillvalue=9, compression="gzip")
        file["x"].attrs["scale_factor"] = 2.0


def write_mat(name, **how):
    """Write a MAT-file with the echoes in a struct, beside text, cells and an object."""
    scipy.io.savemat(
        name, {"run": {"echo": ECHOES.astype("c8"), "note": "text"}, "cells": np.array([1, "a"], object)}, **how
    )
    Path(name).write_bytes(Path(name).read_bytes() + matlab_object(b"when"))


def write_gotcha(name):
    """Write a Gotcha file of three pulses and four frequencies."""
    fields = {"freq": 9e9 + 1e6 * np.arange(4), "x": [7e3] * 3, "y": [0, 1.0, 2], "z": [7e3] * 3, "r0": [1e4] * 3}
    scipy.io.savemat(name, {"data": fields | {"fp": SAMPLES[:12].reshape(4, 3)}})


def write_bare(name):
    """Write the codes with no header."""
    Path(name).write_bytes(bytes(CODES))


def write_archive(mode):
    """Return a function that writes a SigMF archive in this mode."""
    return lambda name: (sigmf("a", CODES, CAPTURES), archive(name, "a", mode=mode))


FILES = {
    "a.wav": (write_wav, {}),
    "real.wav": (lambda name: write_wav(name, 3), {"real": True, "channel": "1"}),
    "float.bin": (write_bare, {"sample_type": "float32"}),
    "real.bin": (write_bare, {"sample_type": "float32", "real": True}),
    "pairs.bin": (write_bare, {"sample_type": "int16", "sample_order": "iiqq"}),
    "packed.bin": (write_bare, {"sample_type": "signmag2", "channels": 2, "channel": "1"}),
    "meta.bin": (lambda name: Path(name).write_bytes(2 * gnu_radio_segment(SAMPLES[:20])), {}),
    "a.npy": (lambda name: np.save(name, ECHOES), {}),
    "a.npz": (lambda name: np.savez_compressed(name, x=ECHOES), {}),
    "a.h5": (write_hdf5, {}),
    "a.mat": (write_mat, {}),
    "packed.mat": (lambda name: write_mat(name, do_compression=True), {}),
    "old.mat": (lambda name: scipy.io.savemat(name, {"x": ECHOES}, format="4"), {}),
    "gotcha.mat": (write_gotcha, {"geometry": None}),
    "a.sigmf-meta": (lambda name: sigmf("a", CODES, CAPTURES), {}),
    "a.sigmf": (write_archive("w"), {}),
    "a.sigmf.xz": (write_archive("w:xz"), {}),
    "a.sigmf.zip": (write_archive("zip"), {}),
}


def is_read(name, **how):
    """Anything but a BisarError fails the test, and so does any warning of a library's."""
    try:
        bisarcli.import_recording([name], **{"geometry": "s.yaml"} | how).data[:]
    except bisarcli.BisarError:
        return False
    return True


@pytest.mark.parametrize("name", FILES)
def test_damaged_files(bisar, save, name):
    write, how = FILES[name]
    write(name)
    save(STREAM if "sigmf" in name or name.endswith(".bin") else PULSES)
    assert is_read(name, **how)
    sound = Path(name).read_bytes()
    random = np.random.default_rng(0)
    for _ in range(TRIALS):
        Path(name).unlink()
        Path(name).write_bytes(damaged(sound, random))
        is_read(name, **how)


@pytest.mark.parametrize("values", [STREAM | {"origin": {"latitude_deg": 47, "longitude_deg": 8.01}}, PULSES])
def test_sigmf_metadata_with_odd_values_and_shuffled_captures(bisar, save, values):
    save(values)
    path = Path(sigmf("a", CODES, CAPTURES, offset=0, num_channels=1, dataset="a.sigmf-data"))
    random = np.random.default_rng(0)
    sound = path.read_text()
    outcomes = set()
    for _ in range(3 * TRIALS):
        metadata = json.loads(sound)
        holders = [metadata, metadata["global"], *metadata["captures"], metadata["captures"][1]["core:geolocation"]]
        random.shuffle(metadata["captures"])
        holder = holders[random.integers(len(holders))]
        holder[random.choice(list(holder))] = ODD_VALUES[random.integers(len(ODD_VALUES))]
        path.write_text(json.dumps(metadata))
        outcomes.add(is_read(path))
    assert outcomes == {True, False}
