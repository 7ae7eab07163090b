"""Arrays as they come: unsigned, with fill values, in old or mixed MAT-files and netCDF, and through pipes."""

import gzip
import os
import threading
from pathlib import Path

import h5netcdf
import h5py
import numpy as np
import pytest
import scipy.io
from support.recordings import IQ, PULSES, SAMPLES, STREAM, archive, imported, matlab_object, sigmf

import bisarcli


@pytest.fixture(autouse=True)
def _stream(bisar, save):
    save(STREAM)


@pytest.mark.parametrize(
    ("arguments", "idle"),
    [
        ("a.sigmf-meta --big-endian", "--big-endian"),
        ("a.sigmf-meta --real", "--real"),
        ("a.sigmf-meta --sample-type int16", "--sample-type"),
        ("a.npy --sample-type int16", "--sample-type"),
        ("a.npy --channel 0", "--channel"),
        ("a.npy --transpose", "--transpose"),
        ("a.npy --intermediate-frequency 1e6", "--intermediate-frequency"),
        ("a.sigmf-data --sample-type int8 --big-endian", "--big-endian"),
        ("a.sigmf-data --sample-type int16 --variable x", "--variable"),
        ("a.cphd --transpose", "--transpose"),
        ("gotcha.mat --real", "--real"),
    ],
)
def test_an_option_that_does_nothing_is_refused(bisar, arguments, idle):
    sigmf("a")
    np.save("a.npy", SAMPLES)
    Path("a.cphd").write_bytes(b"CPHD/1.1.0\n")
    scipy.io.savemat("gotcha.mat", {"data": dict.fromkeys(("fp", "freq", "x", "y", "z", "r0"), 1)})
    assert idle in bisar(f"import {arguments} --geometry s.yaml -o x.h5", status=1).err


@pytest.mark.parametrize(("kind", "bits"), [("u1", 8), ("<u2", 16), (">u2", 12), ("<u4", 32)])
def test_unsigned_samples_are_offset_binary(kind, bits, caplog):
    codes = (IQ + 2 ** (bits - 1)).astype(kind)
    np.save("a.npy", codes)
    scipy.io.savemat("a.mat", {"I": codes[:, 0], "Q": codes[:, 1]})
    np.save("fields.npy", codes.view([("r", kind), ("i", kind)]))
    for name in ("a.npy", "a.mat", "fields.npy", *[sigmf("a", codes, datatype=f"cu{bits}_le")] * (bits != 12)):
        np.testing.assert_array_equal(imported(name).data[:], SAMPLES + 0.5 + 0.5j)
    assert ("of 12 bits" in caplog.text) == (bits == 12)


def test_a_datasets_fill_is_missing_and_a_clipped_sample_is_not(save, caplog):
    caplog.set_level("INFO", "bisarcli")
    codes = IQ.astype("i2")
    expected = SAMPLES.copy()
    codes[130:200] = codes[400] = -32768
    expected[130:200] = np.nan
    expected[400] = -32768 - 32768j
    pair = np.dtype([("r", "i2"), ("i", "i2")])
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("row", data=codes.view(pair), fillvalue=np.array((-32768, -32768), pair))
        file.create_dataset("pulses", data=codes.reshape(10, 60, 2), fillvalue=-32768)
    np.testing.assert_array_equal(imported("a.h5", variable="row").data[:], expected)
    assert caplog.text.count("fill value") == 1
    save(PULSES)
    assert np.flatnonzero(~imported("a.h5", variable="pulses").pulse_ok).tolist() == [2, 3]


def with_attributes(codes, **attributes):
    """Return the samples that are imported from an HDF5 dataset with these attributes."""
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("echoes", data=codes).attrs.update(attributes)
    return imported("a.h5").data[:]


def test_codes_of_another_kind_than_their_type(caplog):
    unsigned = with_attributes((IQ + 128).astype("u1").view("i1"), _Unsigned="true")
    np.testing.assert_array_equal(unsigned, SAMPLES + 0.5 + 0.5j)
    clipped = with_attributes(np.where(IQ < 0, 1, 254).astype("u1"))
    np.testing.assert_array_equal(clipped, np.where(IQ < 0, -126.5, 126.5) @ [1, 1j])
    assert not caplog.text
    np.testing.assert_array_equal(with_attributes(IQ.astype("i2").view("u2")), SAMPLES)
    assert "two's complement" in caplog.text
    np.testing.assert_array_equal(with_attributes((160 * IQ + 2**14).astype("u2")), 160 * SAMPLES + 0.5 + 0.5j)


@pytest.mark.parametrize(
    "declared",
    [
        {"valid_range": np.array([-2048, 2047], "i2")},
        {"valid_max": 2047},
        {"FillValue": 32767},
        {"missing_value": "32767", "valid_range": [-1.0, 1.0]},  # a range that is not of the codes
    ],
)
def test_other_ways_to_declare_a_missing_sample(declared):
    codes = IQ.astype("i2")
    expected = SAMPLES / 128
    codes[7] = 32767
    expected[7] = np.nan
    np.testing.assert_array_equal(with_attributes(codes, scale_factor="0.0078125", **declared), expected)


def test_a_fill_of_zero_counts_in_offset_binary():
    codes = (IQ + 128).astype("u1")
    expected = SAMPLES + 0.5 + 0.5j
    codes[100:140] = 0
    expected[100:140] = np.nan
    np.testing.assert_array_equal(with_attributes(codes, _FillValue=np.uint8(0)), expected)


def test_i_and_q_under_one_stem_beside_pickled_notes():
    np.savez("a.npz", echo_re=IQ[:, 0], echo_im=IQ[:, 1], times=np.arange(600), notes={"site": "roof"})
    np.testing.assert_array_equal(imported("a.npz").data[:], SAMPLES)
    np.savez("a.npz", notes={"site": "roof"})
    with pytest.raises(bisarcli.BisarError, match="Python objects"):
        imported("a.npz")


def test_netcdf_with_packed_values_and_a_fill():
    codes = IQ.astype("i2")
    expected = SAMPLES / 4 + 1 + 1j
    codes[7, 1] = -9999
    expected[7] = np.nan
    with h5netcdf.File("a.nc", "w") as file:
        file.dimensions = {"time": 600, "iq": 2, "unused": 10**9}
        file.create_variable("time", ("time",), data=np.arange(600.0))
        echoes = file.create_variable("echoes", ("time", "iq"), data=codes, fillvalue=-9999, compression="gzip")
        echoes.attrs.update(scale_factor=0.25, add_offset=1.0)
    np.testing.assert_array_equal(imported("a.nc").data[:], expected)


@pytest.mark.parametrize("how", [{"format": "4"}, {}, {"do_compression": True}])
def test_mat_files_of_level_4_and_with_objects(how):
    scipy.io.savemat("a.mat", {"note": "text", "echo": SAMPLES, "prf": 2000.0}, **how)
    if "format" not in how:
        with Path("a.mat").open("ab") as file:
            file.write(matlab_object(b"site") + matlab_object(b"when"))
    np.testing.assert_array_equal(imported("a.mat").data[:], SAMPLES)


def save_hdf5():
    """Write the samples to a.h5."""
    with h5py.File("a.h5", "w") as file:
        file["echo"] = SAMPLES


PIPED = {
    "a.npy": lambda: np.save("a.npy", SAMPLES),
    "a.mat": lambda: scipy.io.savemat("a.mat", {"echo": SAMPLES}),
    "a.h5": save_hdf5,
    "a.sigmf-data --sample-type int16": lambda: sigmf("a"),
    "a.sigmf": lambda: (sigmf("a"), archive("a.sigmf", "a")),
    "a.sigmf.gz": lambda: (sigmf("a"), archive("a.sigmf.gz", "a", mode="w:gz")),
}


def fed(body):
    """Make the named pipe 'pipe', and write ``body`` into it from a thread."""
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_bytes, args=[body], daemon=True).start()


@pytest.mark.parametrize("arguments", PIPED)
def test_pipes(bisar, monkeypatch, arguments):
    PIPED[arguments]()
    name, *options = arguments.split()
    fed(Path(name).read_bytes())
    bisar("import pipe --geometry s.yaml -o x.h5", *options)
    with Path(name).open() as file:
        monkeypatch.setattr("sys.stdin", file)
        bisar("import - --geometry s.yaml -o y.h5", *options)
    for name in ("x.h5", "y.h5"):
        np.testing.assert_array_equal(bisarcli.read_product(name).data[:], SAMPLES)


def test_a_message_names_the_pipe(bisar):
    fed(gzip.compress(bytes(IQ)))
    assert "pipe: it is compressed" in bisar("import pipe --geometry s.yaml -o x.h5", status=1).err


@pytest.mark.parametrize("values", [STREAM, PULSES])
def test_a_mat_export_keeps_the_mask_and_the_replica(save, values):
    save(values)
    np.save("a.npy", SAMPLES if values is STREAM else SAMPLES.reshape(10, 60))
    np.save("pulse.npy", SAMPLES[:20])
    product = imported("a.npy", replica="pulse.npy")
    if values is PULSES:
        product.arrays["pulse_ok"][3] = False  # its samples are sound, so only the mask can say so
    bisarcli.export(product, "x.mat")
    again = imported("x.mat")
    np.testing.assert_array_equal(again.data[:], product.data[:])
    np.testing.assert_array_equal(again.pulse_ok, product.pulse_ok)
    np.testing.assert_array_equal(again.arrays["replica"], SAMPLES[:20])
