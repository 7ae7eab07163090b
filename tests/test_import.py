from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from reference import Model
from scenarios import SPOTLIGHT, scenario, track_text

import bisarcli

RECORDING = {"first_pulse_s": -0.45, "window_start_s": 4.45e-5}
VALUES = scenario(recording=RECORDING)
ECHOES = np.round(100 * Model(VALUES).raw(-0.45 + np.arange(300) / 250, 4.45e-5 + np.arange(480) / 125e6))


def compound(real, imaginary, kind="f4"):
    array = np.empty(ECHOES.shape, [(real, kind), (imaginary, kind)])
    array[real], array[imaginary] = ECHOES.real, ECHOES.imag
    return array


def save_hdf5(name, **arrays):
    with h5py.File(name, "w") as file:
        file.update(arrays)


def save_matlab_73(name, array):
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
    times, delays = -0.4 + np.arange(200) / 250, 4.58e-5 + np.arange(128) / 125e6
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
        (lambda: None, "s.yaml --geometry s.yaml", "it is not a"),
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
