"""Files whose offset is shared: with forked processes, and between the openings of /dev/fd/N as on macOS."""

import builtins
import io
import os
import subprocess
import sys
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile
from support.recordings import IQ, PULSES, SAMPLES, STREAM, archive, imported, sigmf

import bisarcli


def forked(work):
    """Return the id of a process that exits with 0 if ``work`` returns true."""
    with warnings.catch_warnings(action="ignore"):  # of threads that earlier tests left
        child = os.fork()
    if child:
        return child
    try:
        os._exit(0 if work() else 1)
    finally:
        os._exit(2)


@pytest.mark.parametrize("source", ["x.h5", None])
def test_forked_processes_read_a_product_that_their_parent_opened(bisar, save, monkeypatch, source):
    echoes = np.random.default_rng(0).standard_normal((6400, 120)).astype("f4").view("c8")
    bisarcli.write_product(bisarcli.from_array(echoes, PULSES), "x.h5")
    with Path("x.h5").open() as file:
        monkeypatch.setattr("sys.stdin", file)
        product = bisarcli.read_product(source)
    children = [forked(lambda: np.array_equal(product.data[...], echoes)) for _ in range(4)]
    assert [os.waitpid(child, 0)[1] for child in children] == [0] * 4
    np.testing.assert_array_equal(product.data[...], echoes)


@pytest.mark.slow
def test_python_ends_cleanly_while_a_thread_holds_a_product(bisar):
    bisarcli.write_product(bisarcli.from_array(SAMPLES, STREAM), "x.h5")
    program = """import threading, time, bisarcli
threading.Thread(target=lambda product: time.sleep(99), args=[bisarcli.read_product("x.h5")], daemon=True).start()"""
    subprocess.run([sys.executable, "-c", program], check=True)


def save_hdf5(name):
    with h5py.File(name, "w") as file:
        file["echo"] = SAMPLES


WRITERS = {
    "a.npy": lambda name: np.save(name, SAMPLES),
    "a.npz": lambda name: np.savez(name, echo=SAMPLES),
    "a.mat": lambda name: scipy.io.savemat(name, {"echo": SAMPLES}),
    "a.h5": save_hdf5,
    "a.wav": lambda name: scipy.io.wavfile.write(name, 10_000_000, IQ.astype("i2")),
    "a.bin": lambda name: IQ.astype("<i2").tofile(name),
    "a.sigmf": lambda name: (sigmf("a"), archive(name, "a")),
    "a.sigmf.gz": lambda name: (sigmf("a"), archive(name, "a", mode="w:gz")),
    "a.sigmf.zip": lambda name: (sigmf("a"), archive(name, "a", mode="zip")),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_pipe_where_opening_dev_fd_duplicates_the_descriptor(bisar, save, monkeypatch, name):
    def duplicating(file, *arguments, plain=io.open, **keywords):
        if str(file).startswith("/dev/fd/"):
            file = os.dup(int(Path(file).name))
        return plain(file, *arguments, **keywords)

    save(STREAM)
    WRITERS[name](name)
    reading, writing = os.pipe()
    os.write(writing, Path(name).read_bytes())
    os.close(writing)
    monkeypatch.setattr(io, "open", duplicating)
    monkeypatch.setattr(builtins, "open", duplicating)
    with os.fdopen(reading) as pipe:
        monkeypatch.setattr("sys.stdin", pipe)
        product = imported("-", sample_type="int16" if name == "a.bin" else None)
    np.testing.assert_array_equal(product.data[:], SAMPLES)
