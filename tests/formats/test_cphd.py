"""CPHD's whole signal model, its dwell times and its swath, on import and on export."""

import contextlib
import json
import re
from pathlib import Path

import numpy as np
import pytest
import sarkit.cphd
import sarkit.verification
import sarkit.wgs84
from hypothesis import given
from hypothesis import strategies as st
from support.cphds import CENTRE, KEYS, Collect, ecef
from support.reference import C
from support.scenarios import platform, points, scenario

import bisarcli
from bisarcli.formats.nga.troposphere import air_path_m

ORBIT = ([420e3, -130e3, 510e3], [0, 7500, 0])
FROM_ORBIT = {"transmitter": ORBIT, "prf": 400, "samples": 1200, "area": ((-1500, -1500), (1500, 1500))}
AIRCRAFT = ([-6000, 5000, 3000], [90, -60, 0])
SLIDING = ([12, -5, 0], [0, 110, 0])


def value_at(bisar, point, *options, said=None):
    """Import x.cphd, and return its image's pixel at a point. The import must say ``said``, or not warn."""
    err = bisar("import x.cphd -o history.h5", *options).err
    assert said in err if said else "warning" not in err
    x, y, _ = point
    bisar("rangecomp history.h5 -o rc.h5")
    bisar(f"backproject rc.h5 --grid {x}:{x}:1,{y}:{y}:1 --method exact -o image.h5")
    return bisarcli.read_product("image.h5").data[...].item()


def assert_unit(value):
    """Assert that a pixel has amplitude 1 and phase 0."""
    assert abs(value) == pytest.approx(1, abs=0.012)
    assert np.angle(value, deg=True) == pytest.approx(0, abs=1)


@pytest.mark.parametrize(
    ("options", "point"),
    [
        (FROM_ORBIT, (-900, 1400, 0)),
        (FROM_ORBIT | {"chirp_rate": 3e11}, (-900, 1400, 0)),
        (FROM_ORBIT | {"chirp_rate": -2e11, "sign": 1, "srp": ([300, 500, 20], [0, 2000, 0])}, (1000, -700, 0)),
        (FROM_ORBIT | {"chirp_rate": 3e11, "receiver": AIRCRAFT}, (800, 900, 0)),
        (FROM_ORBIT | {"chirp_rate": 3e11, "receiver": ([-5000, 0, 400], [0, 0, 0])}, (800, 900, 0)),
        ({"chirp_rate": 2e10, "prf": 290}, (40, -45, 0)),
        ({"refractivity": 260}, (-110, 20, 0)),
        ({"refractivity": 260, "srp": ([60, 10, 0], [0, 110, 0]), "sign": 1}, (140, 20, 0)),
    ],
)
def test_the_signal_model(bisar, options, point):
    collect = Collect(**options)
    collect.write("x.cphd", collect.echo(point))
    assert_unit(value_at(bisar, point))


@pytest.mark.parametrize("antenna", [[4000, 0, 2500], [60e3, 0, 11e3], [500e3, 0, 500e3], [3000, 0, 5]])
def test_the_troposphere_changes_as_its_integral_does(antenna):
    def integral_m(point):
        shares = np.linspace(0, 1, 20001)[:, None]
        heights_m = sarkit.wgs84.cartesian_to_geodetic(ecef(point + shares * np.subtract(antenna, point)))[:, 2]
        return np.trapezoid(np.exp(-heights_m / 7350), shares[:, 0]) * np.linalg.norm(np.subtract(antenna, point))

    for point in ([-1000, 300, 0], [0, 0, -100]):
        ratio = air_path_m(ecef(point), ecef(antenna)) / air_path_m(CENTRE, ecef(antenna))
        assert ratio - 1 == pytest.approx(integral_m(point) / integral_m([0, 0, 0]) - 1, rel=0.02)


def test_micro_parameters_of_no_one_chirp_are_reported(bisar):
    collect = Collect(**FROM_ORBIT, chirp_rate=3e11)
    for key in ("aFRR1", "aFRR2"):
        collect.pvps[key][::2] *= -1
    collect.write("x.cphd", collect.echo((0, 0, 0)))
    assert_unit(value_at(bisar, (0, 0, 0), said="aFRR1"))


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_wrongly_declared_sign(bisar, sign):
    collect = Collect(srp=SLIDING, sign=sign, chirp_rate=1e11)
    point = (35, 20, 0)
    collect.write("x.cphd", collect.echo(point), declared=-sign, collector="capella-14")
    assert_unit(value_at(bisar, point, "--conjugate"))
    assert ("--conjugate" in bisar("import x.cphd -o history.h5").err) == (sign < 0)


def test_other_channels_are_named(bisar):
    collect = Collect()
    collect.write("x.cphd", collect.echo((0, 0, 0)), channels=("HH", "HV"))
    assert "also has HV" in bisar("import x.cphd -o history.h5").err
    assert "also has" not in bisar("import x.cphd --channel HH -o history.h5").err


@pytest.mark.parametrize(("filler", "marked"), [(np.nan, True), (0, True), (np.nan, False)])
def test_vectors_with_no_pulse(bisar, filler, marked):
    collect = Collect(srp=SLIDING)
    point = (35, 20, 0)
    empty = [0, 1, 30, 31, 32, 95]
    signal = collect.echo(point)
    signal[empty] = 7
    collect.pvps["SIGNAL"][empty] = not marked
    for key in KEYS:
        collect.pvps[key][empty] = filler
    collect.write("x.cphd", signal)
    assert_unit(value_at(bisar, point, said=None if marked else "Masked 6 of 96"))
    history = bisarcli.read_product("history.h5")
    assert np.flatnonzero(~history.pulse_ok).tolist() == empty
    np.testing.assert_allclose(history.acquisition.timing.pulse_times_s, collect.times, atol=1e-9)


def strip(side=1, **more):
    """The beam and the SRP move along with the radar, 30° round from north, and exposures lengthen with range."""
    along = np.array([0.5, 0.75**0.5, 0])
    across = side * np.array([0.75**0.5, -0.5, 0])
    return Collect(
        transmitter=([0, 0, 1500] - 2000 * across, 100 * along),
        srp=([0, 0, 0], 100 * along),
        **{"pulses": 640, "prf": 130, "samples": 48, "band": (5.3e9, 5.34e9), "area": ((-200, -40), (200, 40))},
        dwell=([[0], [0.01]], [[0.5, 2e-4]]),
        image_axes=(along, across),
        **more,
    )


@pytest.mark.parametrize("side", [pytest.param(1, marks=pytest.mark.slow), -1])
def test_a_stripmap_has_no_ghosts(bisar, side):
    collect = strip(side)
    point = np.round(np.dot([-140, 25], collect.image_axes[:2]))
    noise = 1e-4 * np.random.default_rng(3).standard_normal((collect.pulses, collect.samples))
    collect.write("x.cphd", collect.echo(point) + noise)
    assert_unit(value_at(bisar, point))
    lit = bisarcli.read_product("rc.h5").acquisition.illumination.pulses_lighting(point)
    np.testing.assert_array_equal(lit, np.flatnonzero(collect.lit(point)))
    bisar("backproject rc.h5 --grid -130:130:1,-190:190:1 -o image.h5")
    image = bisarcli.read_product("image.h5")
    far = np.hypot(image.grid.x.values() - point[0], image.grid.y.values()[:, None] - point[1]) > 60
    assert np.abs(image.data[...])[far].max() < 0.03


@pytest.mark.slow
def test_an_exported_strip_has_true_dwell_polynomials(bisar):
    """Read without the parameter that holds the illumination, as other software reads it."""
    collect = strip()
    point = (30, 20, 0)
    collect.write("x.cphd", collect.echo(point) + 1e-6)
    bisar("import x.cphd -o history.h5")
    bisar("export history.h5 -o y.cphd")
    with Path("y.cphd").open("rb") as file:
        checker = sarkit.verification.CphdConsistency.from_file(file, thorough=True)
        checker.check()
    assert not checker.failures()
    Path("x.cphd").write_bytes(Path("y.cphd").read_bytes().replace(b'name="bisar"', b'name="other"'))
    assert_unit(value_at(bisar, point))
    lit = bisarcli.read_product("rc.h5").acquisition.illumination.pulses_lighting(np.array(point, float))
    np.testing.assert_array_equal(lit, np.flatnonzero(collect.lit(point)))


def test_a_spotlight_counts_only_its_dwell(bisar):
    collect = Collect(dwell=([[0.04]], [[0.152]]))
    collect.write("x.cphd", collect.echo((20, 10, 0)))
    assert_unit(value_at(bisar, (20, 10, 0)))
    assert not bisarcli.read_product("rc.h5").acquisition.illumination.sweeps


def test_dwell_times_that_miss_the_collection_are_set_aside(bisar):
    Collect(dwell=([[40]], [[0.15]])).write("x.cphd", Collect().echo((20, 10, 0)))
    assert_unit(value_at(bisar, (20, 10, 0), said="dwell polynomials"))


OFF_CENTRE = {
    "by its SRP": lambda: (Collect(srp=([-130, 0, 0], [0, 0, 0]), area=((-260, -30), (0, 30))), (-250, 10, 0)),
    "by its delays": lambda: (Collect(swath=(-0.75, 0.0), area=((0, -30), (260, 30)), chirp_rate=1e10), (240, -9, 0)),
    "along a strip": lambda: (strip(swath=(0.0, 0.7)), (145, 100, 0)),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "focuser"),
    [("by its SRP", "omegak"), ("by its delays", "nlcs"), ("along a strip", "omegak"), ("along a strip", "nlcs")],
)
def test_a_swath_away_from_the_origin(bisar, name, focuser):
    collect, point = OFF_CENTRE[name]()
    if name == "along a strip":
        collect.area = ((-200, 10), (200, 100))
    collect.write("x.cphd", collect.echo(point) + 1e-6)
    assert_unit(value_at(bisar, point))
    for line in ["omegak rc.h5"] if focuser == "omegak" else ["lrcmc rc.h5", "nlcs radar.h5"]:
        bisar(f"{line} -o next.h5")
        Path("next.h5").replace("radar.h5")
    (found,) = json.loads(bisar("measure radar.h5 --peaks 1 --json").out)["targets"]
    np.testing.assert_allclose(found["position_m"], point, atol=0.1)
    assert found["peak_db"] == pytest.approx(0, abs=0.3)

    bisar("export history.h5 -o y.cphd")
    signal, exported = exported_channel("y.cphd")
    lit = collect.lit(point)
    delays_s = (exported.legs(ecef(point))[0] - exported.legs(CENTRE)[0]).sum(axis=0) / C
    assert np.all(((exported.pvps["TOA1"] < delays_s) & (delays_s < exported.pvps["TOA2"]))[lit])
    assert np.mean((signal * exported.echo(point).conj())[lit]) == pytest.approx(1, abs=0.02)


def exported_channel(path):
    """The samples, and the signal model of the file's own parameters."""
    with Path(path).open("rb") as file:
        signal, pvps = sarkit.cphd.Reader(file).read_channel("1")
    assert np.ptp(pvps["FX1"]) < 1
    collect = Collect(pulses=len(pvps), samples=signal.shape[1], band=(pvps["FX1"][0], pvps["FX2"][0]))
    collect.pvps = pvps
    return signal, collect


def export_from_orbit(bisar, save, point):
    """Simulate one point as a satellite sees it, and export the echoes as x.cphd."""
    radar = {"carrier_frequency_hz": 9.3e9, "bandwidth_hz": 20e6, "sample_rate_hz": 25e6, "prf_hz": 3000}
    values = scenario(radar=radar, targets=points(list(point)))
    values |= {"transmitter": platform(*ORBIT), "illumination": {"mode": "spotlight", "duration_s": 0.02}}
    values.pop("receiver", None)
    save(values | {"origin": {"latitude_deg": -21.5, "longitude_deg": 140.25, "height_m": 380}})
    bisar("simulate s.yaml -o raw.h5")
    bisar("export raw.h5 -o x.cphd")


def test_an_export_follows_the_signal_model(bisar, save):
    point = (-1300, 1700, 0)
    export_from_orbit(bisar, save, point)
    signal, exported = exported_channel("x.cphd")
    assert np.mean(signal * exported.echo(point).conj()) == pytest.approx(1, abs=0.02)
    again = value_at(bisar, point)
    bisar("rangecomp raw.h5 -o rc.h5")
    bisar("backproject rc.h5 --grid -1300:-1300:1,1700:1700:1 --method exact -o image.h5")
    assert_unit(again / bisarcli.read_product("image.h5").data[...].item())


def test_an_export_of_the_first_release_keeps_its_meaning(bisar):
    """Its frequencies allow for the receiver's motion, and its aFDOP is not to be applied."""
    collect = Collect(**FROM_ORBIT)
    point = (-900, 1400, 0)
    moving = collect.pvps.copy()
    collect.pvps["RcvVel"] = 0
    signal = collect.echo(point)
    collect.pvps = moving
    moving["aFDOP"] = -collect.legs(CENTRE)[1].sum(axis=0) / C
    collect.write("x.cphd", signal, own='{"first_pulse_s": 0}')
    assert_unit(value_at(bisar, point))


@pytest.mark.slow
def test_against_remocomp(bisar, save):
    """Moved to a target, an export's phase is flat. And the phase that the library takes out focuses at its point."""
    remocomp = pytest.importorskip("sarkit_processing.remocomp", reason="it needs Python 3.12").remocomp_array
    point = (-900, 1400, 0)
    export_from_orbit(bisar, save, point)
    signal, exported = exported_channel("x.cphd")
    native = exported.pvps.astype(exported.pvps.dtype.newbyteorder("="))
    assert remocomp(signal.astype(np.complex64), native, -1, ecef(point), 0.0)[0].mean() == pytest.approx(1, abs=0.02)

    for sign, refractivity, options in ((-1, 0, FROM_ORBIT), (1, 0, FROM_ORBIT), (-1, 250, {"samples": 1200})):
        collect = Collect(**options, chirp_rate=sign * 3e11, sign=sign, refractivity=refractivity)
        collect.area = FROM_ORBIT["area"]
        delay_s = 1e-6 * refractivity * collect.legs(ecef(point))[0].sum(axis=0) / C
        taken_out = remocomp(np.ones((96, 1200), np.complex64), collect.pvps, sign, ecef(point), delay_s)[0]
        collect.write("x.cphd", taken_out.conj())
        assert_unit(value_at(bisar, point))


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """Give an undamaged CPHD's path, bytes and per-vector parameters."""
    path = tmp_path_factory.mktemp("cphd") / "x.cphd"
    options = {"pulses": 12, "samples": 16, "prf": 20, "chirp_rate": 1e9, "refractivity": 200, "srp": SLIDING}
    collect = Collect(**options, dwell=([[0, 0.005]], [[0.2]]))
    collect.write(path, collect.echo((0, 0, 0)))
    return path, path.read_bytes(), collect.pvps


def read_or_refuse(path, content):
    """Import these bytes, which must be refused or give finite samples in every unmasked pulse."""
    path.write_bytes(content)
    with contextlib.suppress(bisarcli.BisarError):
        history = bisarcli.import_recording([path])
        assert np.isfinite(history.data[...][history.pulse_ok]).all()


@given(st.data())
def test_damaged_text_is_read_or_refused(sound, data):
    path, content, _ = sound
    numbers = list(re.finditer(rb'(?<=[>" ])[-+]?\d[^<"\n]*(?=[<"\n])', content[: content.index(b"</CPHD>")]))
    start, stop = data.draw(st.sampled_from(numbers)).span()
    value = data.draw(st.sampled_from([b"0", b"-1", b"7", b"9e99", b"nan", b"x", b"99999", b"1e-99"]))
    read_or_refuse(path, content[:start] + value.ljust(stop - start)[: stop - start] + content[stop:])


@given(st.sampled_from(KEYS), st.slices(12), st.floats() | st.sampled_from([1e-300, 5e-5, 7e6, 9e9]))
def test_damaged_parameters_are_read_or_refused(sound, key, vectors, value):
    path, content, pvps = sound
    stored = pvps.astype(pvps.dtype.newbyteorder(">"))
    at = content.index(stored.tobytes())
    stored[key][vectors] = value
    read_or_refuse(path, content[:at] + stored.tobytes() + content[at + stored.nbytes :])


@given(st.lists(st.tuples(st.integers(0, 10**6), st.integers(0, 255)), max_size=8), st.permutations(range(12)))
def test_damaged_and_shuffled_bytes_are_read_or_refused(sound, changes, order):
    path, content, pvps = sound
    stored = pvps.astype(pvps.dtype.newbyteorder(">"))
    damaged = bytearray(content.replace(stored.tobytes(), stored[order].tobytes()))
    for place, value in changes:
        damaged[-place % len(damaged)] = value
    read_or_refuse(path, damaged)
