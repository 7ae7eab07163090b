"""What the Python API adds to the stages: arrays, dictionaries, paths, limits and descriptions."""

import inspect
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
import xarray
import yaml
from support.scenarios import scenario

import bisarcli
from bisarcli import BisarError
from bisarcli.api.arguments import MEANINGS
from bisarcli.runtime import blocks
from bisarcli.runtime.resources import Allowance, allowance

PUBLIC = {name: getattr(bisarcli, name) for name in bisarcli.__all__}
FUNCTIONS = {name: one for name, one in PUBLIC.items() if not isinstance(one, type)}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_is_documented(name):
    parameters = inspect.signature(FUNCTIONS[name]).parameters
    described = re.findall(r"^    (\w+): \S", FUNCTIONS[name].__doc__.partition("\nArgs:\n")[2], re.MULTILINE)
    assert described == list(parameters), "describe it in bisarcli/api/arguments.py"
    hidden = [one for one in inspect.signature(FUNCTIONS[name].__wrapped__).parameters if one not in parameters]
    assert hidden in ([], ["reading"], ["search"])


def test_no_description_is_left_over():
    taken = {(name, argument) for name, one in FUNCTIONS.items() for argument in inspect.signature(one).parameters}
    assert set(MEANINGS) <= {key for name, argument in taken for key in (argument, f"{name}.{argument}")}


def test_an_array_and_a_dictionary_focus_where_and_as_they_should():
    transmitter = np.linspace([-900, -15, 500], [-900, 15, 500], 96)
    receiver = np.linspace([-400, 300, 80], [-395, 310, 80], 96)
    range_m = sum(np.linalg.norm(track - [3, -2, 0], axis=1) for track in (transmitter, receiver))
    samples = 2j * np.exp(-2j * np.pi * np.outer(range_m, 5e9 + 2e6 * np.arange(64)) / 299792458)
    samples[40, 3] = np.nan
    band = {"first_frequency_hz": np.float64(5e9), "frequency_step_hz": np.int64(2e6), "phase_reference": "none"}
    geometry = {
        "transmitter": {"track": transmitter},
        "receiver": {"track": dict(zip(("x_m", "y_m", "z_m"), receiver.T, strict=True))},
        "recording": {"kind": "phase_history", **band},
    }
    product = bisarcli.from_array(np.asfortranarray(samples), geometry)
    samples[:] = 0
    assert np.flatnonzero(~product.pulse_ok).tolist() == [40]
    image = bisarcli.backproject(bisarcli.rangecomp(product), grid="-6:8:0.5,-5:5:0.5").to_xarray()
    assert complex(image.sel(x=3, y=-2)) == pytest.approx(2j, abs=0.03)


@pytest.mark.parametrize(
    ("samples", "changes", "words"),
    [
        (np.ones((4, 4)), {}, "not complex"),
        (np.ones(4, complex), {}, r"echoes are \[pulse, sample\]"),
        (np.ones((4, 9), complex), {"recording": {"pulses": 9, "samples": 4}}, "transpose it"),
        (np.ones((4, 4), complex), {"radar": {"prf": 1}}, "^radar.prf: unknown key. Did you mean prf_hz"),
        (np.ones((4, 4), complex), {"receiver": {"track": np.ones((4, 5))}}, "track is not a table"),
        (np.ones((4, 4), complex), {"radar": {"prf_hz": 1j}}, "prf_hz holds a complex"),
    ],
)
def test_a_bad_array_or_dictionary(samples, changes, words):
    with pytest.raises(BisarError, match=words):
        bisarcli.from_array(samples, scenario(**changes))


def test_paths_serve_as_products(chain):
    assert (
        bisarcli.compare(bisarcli.backproject(bisarcli.rangecomp("raw.h5")), Path("image.h5"))["difference_db"] < -100
    )
    assert bisarcli.plan("rc.h5")["pipeline"].split()[2] == "rc.h5"
    raw = np.asarray(bisarcli.read_product("raw.h5").data)
    np.save("e.npy", raw)
    for product in (
        bisarcli.simulate_echoes("s.yaml"),
        bisarcli.simulate_echoes(scenario()),
        bisarcli.import_recording("e.npy", geometry="raw.geom.yaml"),
        bisarcli.from_array(raw, yaml.safe_load(Path("raw.geom.yaml").read_text())),
        bisarcli.from_array(raw, "raw.h5"),
        bisarcli.clean("raw.h5").product,
    ):
        np.testing.assert_array_equal(np.asarray(product.data), raw, strict=True)
    with pytest.raises(BisarError, match="from_array"):
        bisarcli.rangecomp(raw)
    with pytest.raises(BisarError, match=r"Give its \.product"):
        bisarcli.rangecomp(bisarcli.clean("raw.h5"))
    assert pickle.loads(pickle.dumps(bisarcli.measure)) is bisarcli.measure

    for name in ("raw.h5", "image.h5"):
        with xarray.open_dataset(name, engine="h5netcdf") as stored:
            ours = bisarcli.read_product(name).to_xarray()
            xarray.testing.assert_equal(ours, stored["data"])
            assert [ours[axis].units for axis in ours.dims] == [stored[axis].units for axis in ours.dims]


def test_limits_hold_whenever_the_samples_are_computed(monkeypatch, tmp_path):
    raw = bisarcli.simulate_echoes(scenario()).ready()
    seen = []
    crew = blocks.Crew
    monkeypatch.setattr(blocks, "Crew", lambda n, count: seen.append((n, allowance.memory_bytes)) or crew(n, count))
    for use in (lambda product: product.data[0], lambda product: bisarcli.write_product(product, tmp_path / "a.h5")):
        product = bisarcli.rangecomp(raw, threads=5, memory="64MB")
        assert allowance == Allowance()
        seen.clear()
        use(product)
        assert set(seen) == {(5, 64_000_000)}
    for bad in ({"threads": 0}, {"threads": 1.5}, {"memory": "lots"}, {"memory": float("nan")}):
        with pytest.raises(BisarError, match="is not a"):
            bisarcli.rangecomp(raw, **bad)
    assert allowance == Allowance()
