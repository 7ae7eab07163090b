"""CPHD and SICD, against sarkit's checkers and projection, and files built from the standard's signal model."""

import json
import re
import subprocess
from pathlib import Path

import lxml.etree
import numpy as np
import pytest
import sarkit.cphd
import sarkit.sicd
import sarkit.wgs84
from support.earth import east_north
from support.reference import C
from support.scenarios import GEOMETRIES, mirrored, points

import bisarcli

ORIGIN = {"latitude_deg": -33.9, "longitude_deg": 151.2, "height_m": 40}
TARGETS = {(0.0, 0.0): 1.0, (130.0, -75.0): 0.5j}


def build(data, version="1.0.1", sign=-1, form="CF8", domain="FX", moving=False, hopping=False, empty=(), channels=1):
    """Write x.cphd: the echoes of the targets, in a file whose XML comes from NGA's example."""
    xml = lxml.etree.parse(data / "nga" / f"example-cphd-{version}.xml")
    root = sarkit.cphd.ElementWrapper(xml.getroot())
    count = 256
    samples = 200
    geometry = root["ReferenceGeometry"]
    centre = root["SceneCoordinates"]["IARP"]["ECF"]
    latitude, longitude, _ = root["SceneCoordinates"]["IARP"]["LLH"]
    root["Global"]["SGN"] = sign
    root["Global"]["DomainType"] = domain
    root["Data"]["SignalArrayFormat"] = form
    size = root["Data"]["NumBytesPVP"]
    if "AmpSF" not in root["PVP"]:
        root["PVP"]["AmpSF"] = {"Offset": size // 8, "Size": 1, "dtype": np.dtype("f8")}
        root["Data"]["NumBytesPVP"] = size = size + 8
    kind = sarkit.cphd.binary_format_string_to_dtype(form)
    root["Data"]["Channel"] = [
        {
            "Identifier": name,
            "NumVectors": count,
            "NumSamples": samples,
            "SignalArrayByteOffset": k * count * samples * kind.itemsize,
            "PVPArrayByteOffset": k * count * size,
        }
        for k, name in enumerate([root["Channel"]["RefChId"], "second"][:channels])
    ]
    root["Data"]["NumSupportArrays"] = 0
    root["Data"]["SupportArray"] = []

    pvps = np.zeros(count, sarkit.cphd.get_pvp_dtype(xml))
    times = np.linspace(-0.15, 0.15, count)
    for end in ("Tx", "Rcv"):
        one = (
            geometry["Bistatic"][f"{end}Platform"]
            if "Bistatic" in geometry
            else {"Pos": geometry["Monostatic"]["ARPPos"], "Vel": geometry["Monostatic"]["ARPVel"]}
        )
        pvps[f"{end}Time"] = times + 0.2
        pvps[f"{end}Pos"] = one["Pos"] + times[:, None] * one["Vel"]
        pvps[f"{end}Vel"] = one["Vel"]
    axes = east_north(latitude, longitude)
    random = np.random.default_rng(1)
    pvps["SRPPos"] = centre + moving * (times[:, None] * [300, 200, 0] + [20, 0, 0]) @ axes
    pvps["AmpSF"] = random.uniform(0.01, 0.02, count)
    pvps["TOA1"] = -1.2e-6
    pvps["TOA2"] = 1.2e-6
    pvps["SCSS"] = 250e3 * (1 + hopping * random.uniform(-0.01, 0.01, count))
    pvps["SC0"] = 8e9 + hopping * random.uniform(-4e5, 4e5, count)
    pvps["FX1"] = pvps["SC0"] + 10 * pvps["SCSS"]
    pvps["FX2"] = pvps["SC0"] + 189 * pvps["SCSS"]
    if domain == "TOA":
        pvps["SC0"] = -1.6e-6
        pvps["SCSS"] = 16e-9
    places = pvps["SC0"][:, None] + np.arange(samples) * pvps["SCSS"][:, None]
    low = pvps["FX1"][:, None]
    high = pvps["FX2"][:, None]
    signal = 0
    for (east, north), amplitude in TARGETS.items():
        point = centre + np.array([east, north, 0]) @ axes
        delay = (
            sum(
                np.linalg.norm(pvps[k] - point, axis=1) - np.linalg.norm(pvps[k] - pvps["SRPPos"], axis=1)
                for k in ("TxPos", "RcvPos")
            )[:, None]
            / C
        )
        sight = pvps["RcvPos"] - point
        delay *= 1 + (np.vecdot(pvps["RcvVel"], sight) / np.linalg.norm(sight, axis=1))[:, None] / C
        amplitude = amplitude if sign < 0 else np.conj(amplitude)
        if domain == "FX":
            signal = signal + amplitude * np.exp(2j * np.pi * sign * places * delay) * (
                (places > low - 1) & (places < high + 1)
            )
        else:
            signal = signal + amplitude * np.sinc((high - low) * (places - delay)) * np.exp(
                1j * np.pi * sign * (low + high) * delay
            )
    signal = signal / pvps["AmpSF"][:, None] * (1 if form == "CF8" else 0.8)
    if "SIGNAL" in pvps.dtype.names:
        pvps["SIGNAL"] = 1
        pvps["SIGNAL"][list(empty)] = 0
        signal[list(empty)] = 99
    pvps["AmpSF"] /= 1 if form == "CF8" else 0.8
    with Path("x.cphd").open("wb") as file, sarkit.cphd.Writer(file, sarkit.cphd.Metadata(xmltree=xml)) as writer:
        for scale, channel in enumerate(root["Data"]["Channel"], start=1):
            stored = np.zeros(signal.shape, kind)
            if kind.names:
                stored["real"] = np.rint(signal.real)
                stored["imag"] = np.rint(signal.imag)
            else:
                stored[...] = signal * scale
            writer.write_signal(channel["Identifier"], stored)
            writer.write_pvp(channel["Identifier"], pvps)


def target_values(bisar, *options):
    """Import and focus x.cphd, and return the pixels at its two targets."""
    bisar("import x.cphd -o history.h5", *options)
    bisar("rangecomp history.h5 -o rc.h5")
    bisar("backproject rc.h5 --grid 0:130:130,-75:0:75 -o image.h5")
    return np.diag(bisarcli.read_product("image.h5").data[...][::-1])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"version": "1.1.0"},
        {"sign": 1},
        {"form": "CI4"},
        {"form": "CI2", "sign": 1},
        {"moving": True},
        {"hopping": True, "moving": True},
        {"domain": "TOA"},
        {"domain": "TOA", "sign": 1, "moving": True, "hopping": True},
        {"empty": (0, 100, 255)},
    ],
    ids=str,
)
def test_reading_cphd(bisar, data, options):
    build(data, **options)
    np.testing.assert_allclose(target_values(bisar), list(TARGETS.values()), atol=0.015)


def test_channels_defaults_and_damage(bisar, data):
    build(data, channels=2)
    np.testing.assert_allclose(target_values(bisar, "--channel", "second"), [2, 1j], atol=0.02)
    bisar("backproject rc.h5 -o image.h5")
    assert json.loads(bisar("measure image.h5 --json").out)["targets"][0]["peak_db"] == pytest.approx(6, abs=0.2)
    assert "one of: 1, second" in bisar("import x.cphd --channel 7 -o x.h5", status=1).err
    whole = Path("x.cphd").read_bytes()
    for damaged, message in (
        (whole[:-9], "truncated"),
        (whole.replace(b">256<", b">9e9<"), "can be read"),
        (whole[:60], "can be read"),
    ):
        Path("x.cphd").write_bytes(damaged)
        assert message in bisar("import x.cphd -o x.h5", status=1).err


def passes(*command):
    """Assert that a command, such as a standard's checker, exits with status 0."""
    checked = subprocess.run(command, capture_output=True, text=True, check=False)
    assert checked.returncode == 0, checked.stdout + checked.stderr


@pytest.mark.parametrize(
    "name", ["non-parallel", "monostatic", "fixed receiver", "spotlight", "orbit to aircraft", "history"]
)
def test_a_cphd_passes_its_checker_and_gives_the_same_image(bisar, save, name):
    history = GEOMETRIES["spotlight"] | {"recording": {"kind": "phase_history", "phase_reference": "none"}}
    save(GEOMETRIES.get(name, history) | {"origin": ORIGIN, "targets": points([1, 2], [400, 30])})
    bisar("simulate s.yaml -o raw.h5")
    bisar("export raw.h5 -o x.cphd")
    passes("cphdcheck", "--thorough", "-v", "x.cphd")
    bisar("import x.cphd -o again.h5")
    for source in ("raw", "again"):
        bisar(f"rangecomp {source}.h5 -o rc.h5")
        bisar(f"backproject rc.h5 --grid -20:420:1,-20:50:0.5 -o {source}-image.h5")
    bisar("export again.h5 -o y.cphd")
    for pattern in (rb"<CollectType>\w+", rb"<CollectionStart>[^<]{19}"):
        assert re.search(pattern, Path("y.cphd").read_bytes())[0] == re.search(pattern, Path("x.cphd").read_bytes())[0]
    bisar("compare again-image.h5 raw-image.h5 --max-difference -35")


@pytest.mark.parametrize("side", [lambda values: values, mirrored], ids=["right", "left"])
@pytest.mark.parametrize(
    ("name", "grid"),
    [
        ("non-parallel", ""),
        ("monostatic", ""),
        ("fixed transmitter", ""),
        ("spotlight", "--grid -60:60:0.2,-50:50:0.25 --height 0"),
    ],
)
def test_a_sicd_passes_its_checker_and_is_true_in_place_and_spectrum(bisar, save, name, grid, side):
    values = side(GEOMETRIES[name]) | {"origin": ORIGIN}
    save(values)
    for line in (
        "simulate s.yaml -o raw.h5",
        "rangecomp raw.h5 -o rc.h5",
        f"backproject rc.h5 {grid} -o image.h5",
        "export image.h5 -o x.sicd",
    ):
        bisar(line)
    passes("sicdcheck", "-v", "x.sicd")
    with Path("x.sicd").open("rb") as file, sarkit.sicd.NitfReader(file) as reader:
        pixels = reader.read_image()
        xml = reader.metadata.xmltree
    grid = sarkit.sicd.ElementWrapper(xml.getroot())["Grid"]
    spacings = np.array([grid[axis]["SS"] for axis in ("Row", "Col")])
    centre = sarkit.wgs84.geodetic_to_cartesian(list(ORIGIN.values()))
    for target in values["targets"]:
        place, _, success = sarkit.sicd.scene_to_image(xml, centre + target["position_m"] @ east_north(-33.9, 151.2))
        assert success
        index = sarkit.sicd.xrowycol_to_rowcol(xml, place)
        corner = np.rint(index).astype(int) - 12
        chip = pixels[corner[0] : corner[0] + 24, corner[1] : corner[1] + 24].astype(complex)
        offsets = np.array(
            [np.polynomial.polynomial.polyval2d(*place, grid[axis]["DeltaKCOAPoly"]) for axis in ("Row", "Col")]
        )
        chip *= np.exp(-2j * np.pi * np.moveaxis(np.indices(chip.shape), 0, -1) @ (offsets * spacings))
        steps = np.angle([np.vdot(chip[:-1], chip[1:]), np.vdot(chip[:, :-1], chip[:, 1:])]) / (2 * np.pi)
        np.testing.assert_allclose(steps, 0, atol=0.02)
        fine = np.abs(np.fft.ifft2(np.fft.fftshift(np.fft.fft2(chip)), (24 * 32, 24 * 32)))
        error = (corner + np.array(np.unravel_index(fine.argmax(), fine.shape)) / 32 - index) * spacings
        assert np.all(np.abs(error) < 0.1 * np.array([grid[axis]["ImpRespWid"] for axis in ("Row", "Col")]))


def test_what_cannot_be_exported(chain):
    assert "origin" in chain("export image.h5 -o x.sicd", status=1).err
    assert "End it in" in chain("export image.h5 -o x.png", status=1).err
    assert "earlier stage" in chain("export image.h5 -o x.cphd", status=1).err
    assert not list(Path().glob("*x.*"))
