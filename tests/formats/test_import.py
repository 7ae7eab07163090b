"""`import` reads echoes from each kind of file, and refuses what it cannot read."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from support.reference import Model
from support.scenarios import SPOTLIGHT, scenario, track_text

import bisarcli

RECORDING = {"first_pulse_s": -0.45, "window_start_s": 4.45e-5}
VALUES = scenario(recording=RECORDING)
ECHOES = np.round(100 * Model(VALUES).raw(-0.45 + np.arange(300) / 250, 4.45e-5 + np.arange(480) / 125e6))


def compound(real, imaginary, kind="f4"):
    """Return the echoes as a compound array with these names for its two fields."""
    array = np.empty(ECHOES.shape, [(real, kind), (imaginary, kind)])
    array[real] = ECHOES.real
    array[imaginary] = ECHOES.imag
    return array


def save_hdf5(name, **arrays):
    """Write an HDF5 file with these datasets."""
    with h5py.File(name, "w") as file:
        file.update(arrays)


def save_matlab_73(name, array):
    """Write an array as MATLAB 7.3 does: transposed, in HDF5 behind a header."""
    with h5py.File(name, "w", userblock_size=512) as file:
        file["echoes"] = array.T
        file["echoes"].attrs["MATLAB_class"] = np.bytes_("double")
    with Path(name).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


FORMS = {
    "e.npy": lambda: np.save("e.npy", ECHOES),
    "e.npy --transpose": lambda: np.save("e.npy", ECHOES.T.astype(">c8")),
    "e.npy --conjugate": lambda: np.save("e.npy", ECHOES.conj()),
    "pairs.npy": lambda: np.save("pairs.npy", np.stack([ECHOES.real, ECHOES.imag], -1).astype(np.int16)),
    "a.npy b.npy": lambda: (np.save("a.npy", ECHOES[:77]), np.save("b.npy", ECHOES[77:])),
    "e.npz": lambda: np.savez("e.npz", echoes=ECHOES, times=np.arange(300)),
    "e.mat": lambda: scipy.io.savemat("e.mat", {"echoes": ECHOES, "prf": 250, "note": "text"}),
    "e.mat --variable run.b": lambda: scipy.io.savemat("e.mat", {"run": {"a": 2 * ECHOES, "b": ECHOES}}),
    "e.mat --variable I,Q": lambda: scipy.io.savemat("e.mat", {"I": ECHOES.real, "Q": ECHOES.imag}),
    "v73.mat": lambda: save_matlab_73("v73.mat", compound("real", "imag", "f8")),
    "e.h5": lambda: save_hdf5("e.h5", echoes=compound("r", "i", "i2")),
}


@pytest.mark.parametrize("arguments", FORMS)
def test_every_form_gives_the_same_samples(bisar, save, arguments):
    FORMS[arguments]()
    save(VALUES)
    bisar(f"import {arguments} --geometry s.yaml -o raw.h5")
    np.testing.assert_array_equal(bisarcli.read_product("raw.h5").data[...], ECHOES)


def test_an_independent_recording_focuses_true(bisar, save):
    np.save("e.npy", ECHOES / 100)
    raw = bisarcli.import_recording(["e.npy"], geometry=save(VALUES))
    image = bisarcli.backproject(bisarcli.rangecomp(raw), grid="1.3:37.7:36.4,-0.6:21.1:21.7")
    np.testing.assert_allclose(np.diag(image.data[...]), [1, 0.5 * np.exp(1j * np.pi / 3)], atol=0.01)


def test_compressed_echoes_need_no_pulse(bisar, save):
    times = -0.4 + np.arange(200) / 250
    delays = 4.58e-5 + np.arange(128) / 125e6
    delay = Model(VALUES).delay(np.array([5, 6, 0]), times)[:, None]
    np.save("e.npy", np.sinc(100e6 * (delays - delay)) * np.exp(-2j * np.pi * 9.6e9 * delay))
    recording = {"kind": "compressed", "first_pulse_s": -0.4, "window_start_s": 4.58e-5}
    values = scenario(radar={"pulse_duration_s": None}, illumination=None, recording=recording, targets=None)
    echoes = bisarcli.import_recording(["e.npy"], geometry=save(values))
    assert bisarcli.backproject(echoes, grid="5:5:1,6:6:1").data[0, 0] == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (lambda: None, "e.npy", "give --geometry"),
        (lambda: None, "nowhere.npy --geometry s.yaml", "nowhere.npy: it cannot be read"),
        (lambda: None, "e.npy --geometry s.yaml --variable x", "no variable x"),
        (lambda: Path("e.npy").write_bytes(Path("e.npy").read_bytes()[:5000]), "e.npy --geometry s.yaml", "truncated"),
        (lambda: np.save("e.npy", ECHOES.real), "e.npy --geometry s.yaml", "not complex"),
        (lambda: np.save("e.npy", ECHOES[None]), "e.npy --geometry s.yaml", "[pulse, sample]"),
        (lambda: np.save("e.npy", ECHOES * np.nan), "e.npy --geometry s.yaml", "every pulse"),
        (lambda: np.savez("e.npz", a=ECHOES, b=ECHOES), "e.npz --geometry s.yaml", "Choose with --variable"),
        (lambda: save_hdf5("e.h5", a=h5py.ExternalLink("other.h5", "a")), "e.h5 --geometry s.yaml", "is a link"),
        (lambda: None, "s.yaml --geometry s.yaml", "it is not a .npy"),
    ],
)
def test_bad_arrays(bisar, save, make, arguments, message):
    save(VALUES)
    np.save("e.npy", ECHOES)
    make()
    assert message in bisar(f"import {arguments} -o raw.h5", status=1).err
    assert not Path("raw.h5").exists()


def test_a_transposed_array_is_noticed_from_its_track(bisar, save):
    np.save("e.npy", ECHOES.T)
    rows = Model(VALUES).position("receiver", np.arange(300) / 250)
    save(scenario(recording=RECORDING, illumination=SPOTLIGHT, receiver={"track": track_text(None, rows)}))
    assert "give --transpose" in bisar("import e.npy --geometry s.yaml -o raw.h5", status=1).err


SMALL = ECHOES / 2
BARE = scenario(recording=RECORDING | {"samples": 480})


def pairs(echoes, kind):
    """Return echoes rounded down, with a last axis of I and Q of the type ``kind``."""
    return np.floor(np.stack([echoes.real, echoes.imag], axis=-1)).astype(kind)


def imported(bisar, arguments):
    """Run `import` with the geometry s.yaml, and return the samples."""
    bisar(f"import {arguments} --geometry s.yaml -o raw.h5")
    return bisarcli.read_product("raw.h5").data[...]


@pytest.mark.parametrize(
    ("kind", "options"),
    [("i1", "int8"), ("<i2", "int16"), (">i2", "int16 --big-endian"), (">f4", "float32 --big-endian")],
)
def test_bare_samples_with_a_header_prefixes_and_channels(bisar, save, kind, options):
    save(BARE)
    lines = np.stack([pairs(0 * SMALL, kind), pairs(SMALL, kind)], axis=2).astype(kind)
    Path("e.bin").write_bytes(b"H" * 11 + b"".join(b"P" * 5 + line.tobytes() for line in lines))
    arguments = f"e.bin --sample-type {options} --header 11 --line-prefix 5 --channels 2"
    np.testing.assert_array_equal(imported(bisar, f"{arguments} --channel 1"), pairs(SMALL, float) @ [1, 1j])
    assert "Choose one with --channel" in bisar(f"import {arguments} --geometry s.yaml -o x.h5", status=1).err
    assert (
        "no whole number"
        in bisar(f"import {arguments} --channel 1 --header 12 --geometry s.yaml -o x.h5", status=1).err
    )


def test_offset_binary(bisar, save):
    save(BARE)
    pairs(SMALL + 128 + 128j, "u1").tofile("e.bin")
    np.testing.assert_allclose(imported(bisar, "e.bin --sample-type uint8"), SMALL, atol=0.71)


@pytest.mark.parametrize("kind", ["raw", "stream"])
def test_real_samples(bisar, save, kind):
    def tone(time):
        return np.exp(2j * np.pi * 31e6 * time) + 0.5 * np.exp(-2j * np.pi * 44e6 * time)

    save(scenario(recording={"kind": "stream", "start_s": 0} if kind == "stream" else RECORDING | {"samples": 2000}))
    time = np.arange(4000 if kind == "raw" else 5_000_000) / 250e6
    np.tile((tone(time) * np.exp(2j * np.pi * 60e6 * time)).real, 3 if kind == "raw" else 1).astype("f4").tofile(
        "e.bin"
    )
    found = imported(bisar, "e.bin --sample-type float32 --real --intermediate-frequency 60e6")
    np.testing.assert_allclose(np.atleast_2d(found)[-1, 200:-200], tone(time[::2])[200:-200], atol=2e-3)


@pytest.mark.parametrize("name", ["e.sigmf-meta", "e.sigmf-data", "packed.sigmf"])
def test_sigmf(bisar, save, name):
    import sigmf

    np.stack([pairs(SMALL.ravel(), "<i2"), pairs(-SMALL.ravel(), "<i2")], axis=1).tofile("e.sigmf-data")
    fields = {"core:datatype": "ci16_le", "core:sample_rate": 125e6, "core:num_channels": 2}
    recording = sigmf.SigMFFile(data_file="e.sigmf-data", global_info=fields)
    recording.add_capture(0, {"core:frequency": 9.6e9})
    recording.tofile("e.sigmf-meta")
    recording.archive("packed.sigmf")
    save(
        scenario(
            radar={"sample_rate_hz": None, "carrier_frequency_hz": None}, recording={"kind": "stream", "start_s": 0}
        )
    )
    np.testing.assert_array_equal(imported(bisar, f"{name} --channel 1"), pairs(-SMALL.ravel(), float) @ [1, 1j])
    assert bisarcli.read_product("raw.h5").acquisition.waveform.carrier_hz == 9.6e9
    save(scenario(radar={"sample_rate_hz": 150e6}, recording={"kind": "stream", "start_s": 0}))
    assert "Make them agree" in bisar(f"import {name} --channel 1 --geometry s.yaml -o x.h5", status=1).err


def test_gains(bisar, save):
    save(VALUES)
    decibels = np.arange(300) % 7
    np.save("e.npy", ECHOES / 10 ** (decibels[:, None] / 20))
    np.savetxt("g.csv", decibels, header="Gain (dB)", comments="")
    np.save("g.npy", 10 ** (decibels / 20))
    for name in ("g.csv", "g.npy"):
        np.testing.assert_allclose(imported(bisar, f"e.npy --gains {name}"), ECHOES, rtol=1e-5)
    np.save("g.npy", np.ones(299))
    assert "300 pulses" in bisar("import e.npy --gains g.npy --geometry s.yaml -o x.h5", status=1).err


def test_a_recorded_replica_undoes_a_distorted_pulse(bisar, save):
    def distorted(samples):
        return np.fft.ifft(np.fft.fft(samples) * np.exp(40j * np.fft.fftfreq(samples.shape[-1]) ** 2))

    offsets = (np.arange(301) - 150) / 125e6
    np.save("replica.npy", 7 * distorted(np.exp(1j * np.pi * 5e13 * offsets**2) * (np.abs(offsets) <= 1e-6)))
    np.save("e.npy", distorted(ECHOES / 100))
    for replica, least, most in ((None, 0, 0.6), ("replica.npy", 0.98, 1.02)):
        raw = bisarcli.import_recording(["e.npy"], geometry=save(VALUES), replica=replica)
        assert (
            least < bisarcli.backproject(bisarcli.rangecomp(raw), grid="1.3:1.3:1,-0.6:-0.6:1").data[0, 0].real < most
        )


def test_a_header_that_claims_terabytes(bisar, save):
    save(VALUES)
    with h5py.File("e.h5", "w") as file:
        file.create_dataset("echoes", (10**6, 10**6), np.complex64, chunks=(64, 64))
    with Path("e.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<c8", "fortran_order": False, "shape": (10**6, 10**6)})
    for name in ("e.h5", "e.npy"):
        assert "truncated" in bisar(f"import {name} --geometry s.yaml -o x.h5", status=1).err


def test_a_product_and_a_focused_image_are_named_for_what_they_are(chain):
    assert "already a bisar product" in chain("import raw.h5 -o again.h5", status=1).err
    Path("image.nitf").write_bytes(b"NITF02.10" + bytes(500))
    assert "focused images such as SICD" in chain("import image.nitf -o again.h5", status=1).err
