"""The commands in the docs and in each command's help, run as a reader would."""

import json
import pkgutil
import re
import subprocess
import sys
import tomllib
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
import sarkit.wgs84
import yaml
from support.broadcasts import Mast
from support.orbits import earth_fixed, local, tle
from support.paths import ROOT
from support.reference import Model
from support.scenarios import platform, track_text
from support.sdr import Sdr

import bisarcli
from bisarcli.product.stages import STAGES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WALKS = ROOT / "docs" / "walks"
TESTED_APART = ("your-recording", "mast", "two-passes", "heights")


def each_block(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def blocks(page, language):
    return "\n".join(each_block(page, language))


def run(script):
    done = subprocess.run(["bash", "-e", "-o", "pipefail", "-c", script], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "sh") and page.stem not in TESTED_APART],
    ids=lambda page: page.name,
)
@pytest.mark.slow
def test_the_commands_of_a_page(bisar, page):
    assert "azimuth" in run(blocks(page, "sh"))


def test_the_python_example(bisar):
    Path("demo.yaml").write_text(bisar("example demo").out)
    page = ROOT / "docs" / "reference" / "python.md"
    assert 0.9 < float(subprocess.check_output([sys.executable, "-c", blocks(page, "python")])) < 1.3
    assert all(f"`{name}`" in page.read_text() and getattr(bisarcli, name) for name in bisarcli.__all__)


def test_the_table_of_commands_lists_every_stage():
    table = (ROOT / "docs" / "reference" / "commands.md").read_text().partition("\n## ")[0]
    first_cells = "".join(re.findall(r"^\|([^|]*)\|", table, re.MULTILINE))
    assert sorted(re.findall(r"`(\w+)`", first_cells)) == sorted(STAGES)


@pytest.mark.parametrize(
    "name",
    [
        "architecture",
        "autofocus",
        "backprojection",
        "calibrate",
        "channels",
        "check",
        "clean",
        "correlate",
        "doppler",
        "gnss",
        "gpu",
        "interferometry",
        "kernels",
        "motion",
        "nlcs",
        "omegak",
        "radiometry",
        "simulation",
        "sync",
        "unwrap",
    ],
)
def test_the_code_that_a_page_names_exists(name):
    packages = "|".join(module.name for module in pkgutil.iter_modules(bisarcli.__path__) if module.ispkg)
    (page,) = (ROOT / "docs").rglob(f"{name}.md")
    names = re.findall(rf"(?<=[ `])(?:{packages})(?:\.\w+)+(?=`|$)", page.read_text(), re.M)
    assert names
    for dotted in names:
        pkgutil.resolve_name(f"bisarcli.{dotted}")


@pytest.mark.slow
def test_the_walk_from_a_tle_to_a_geotiff(bisar):
    """Ten megahertz of a staggered chirp of twenty-five, with leakage, a tone and a DC offset."""
    Path("satellite.tle").write_text(tle())
    times = np.linspace(-1, 1, 21)
    orbit = np.polynomial.polynomial.polyfit(times, local(earth_fixed(times, datetime(2026, 3, 2, 19, 11, 25))), 4)
    sdr = Sdr(
        carrier_hz=5407e6,
        tuned_hz=-2e6,
        band_hz=25e6,
        pulse_s=40e-6,
        rate_hz=10e6,
        mixer_hz=3300,
        length_s=1.0,
        interval=lambda number, _: (540 + 7 * (number % 11)) * 1e-6,
        beam=lambda time: np.sinc((time - 0.04) / 0.42),
        leak_db=35,
        orbit=lambda time: np.moveaxis(np.polynomial.polynomial.polyval(time, orbit), 0, -1),
        receiver=tuple(local(sarkit.wgs84.geodetic_to_cartesian((-33.905, 151.222, 160))).tolist()),
        places=((-520, 310), (60, -40), (430, -290)),
    )
    channels = sdr.channels().T + (2 - 1j)
    channels[:, 1] += 5 * np.exp(0.7j * np.arange(len(channels)))
    np.rint(100 * np.stack([channels.real, channels.imag], axis=-1)).astype("<i2").tofile("capture.iq")

    assert "2026-03-02T19:11:25Z" in run(blocks(ROOT / "docs" / "walks" / "your-recording.md", "sh"))
    found = bisarcli.measure(bisarcli.read_product("image.h5"), peaks=3)["targets"]
    np.testing.assert_allclose(sorted(target["position_m"][:2] for target in found), sdr.places, atol=2)
    np.testing.assert_allclose([target["peak_db"] for target in found], 40, atol=0.3)
    assert Path("image.tif").exists()


@pytest.mark.slow
def test_the_walk_from_a_mast_to_a_geotiff(bisar):
    """Echoes 60 dB under the leakage and its multipath, in channels that are out of step and out of balance."""
    site = (52.1, 5.2, 45)
    centre = sarkit.wgs84.geodetic_to_cartesian(site)
    axes = np.array([axis(site) for axis in (sarkit.wgs84.east, sarkit.wgs84.north, sarkit.wgs84.up)])
    mast = Mast(
        tuned_hz=610e6,
        rate_hz=8e6,
        band_hz=7.61e6,
        count=3_200_000,
        signal="ofdm",
        carriers=1800,
        transmitter=(axes @ (sarkit.wgs84.geodetic_to_cartesian((52.127, 4.9955, 310)) - centre), (0, 0, 0)),
        receiver=((-900, 0, 300), (0, 60, 0)),
        places=((-230, 140), (0, 0), (260, -170)),
        echo_db=-10,
        leak_db=50,
        reference_db=55,
        multipath=((3.4, 25),),
        late=2.4,
        mixer_hz=1200,
    )
    times_s = np.arange(-2, 2.1, 0.2)
    places = sarkit.wgs84.cartesian_to_geodetic(centre + mast.position("receiver", times_s) @ axes)
    rows = [
        f"2026-06-01T10:00:{5 + time_s:06.3f}Z,{latitude:.10f},{longitude:.10f},{height:.4f}\n"
        for time_s, (latitude, longitude, height) in zip(times_s, places, strict=True)
    ]
    Path("flight.csv").write_text("time,latitude_deg,longitude_deg,height_m\n" + "".join(rows))
    channels = np.column_stack(mast.channels[::-1])
    channels += [0.02j, 0.015] * channels.conj() + (2 - 1j)
    np.rint(10 * channels.view(float)).astype("<i2").tofile("capture.iq")

    assert "0.38" in run(blocks(ROOT / "docs" / "walks" / "mast.md", "sh"))
    found = bisarcli.measure(bisarcli.read_product("image.h5"), peaks=3)["targets"]
    np.testing.assert_allclose(sorted(target["position_m"][:2] for target in found), mast.places, atol=1)
    np.testing.assert_allclose([target["peak_db"] for target in found], 10, atol=0.3)
    assert json.loads(Path("correlate.json").read_text())["warnings"] == []
    assert Path("image.tif").exists()


@pytest.mark.slow
def test_the_walk_from_an_array_to_an_image(bisar):
    page = ROOT / "docs" / "walks" / "your-echoes.md"
    Path("flight.yaml").write_text(blocks(page, "yaml"))
    values = yaml.safe_load(blocks(page, "yaml"))
    values["radar"] = {key: value if key == "chirp" else float(value) for key, value in values["radar"].items()}
    values |= {"transmitter": platform([-2000, -60, 1000], [0, 60, 0]), "targets": [{"position_m": [31, -12, 0]}]}
    model, logged_s = Model(values | {"illumination": {"mode": "spotlight"}}), np.arange(-1, 3, 0.1)
    Path("track.csv").write_text(track_text(logged_s, model.position("transmitter", logged_s)))
    np.save("echoes.npy", model.raw(np.arange(400) / 200, 7e-6 - 2e-6 + np.arange(420) / 60e6))
    assert "No finding" in run(each_block(page, "console")[0])
    (peak,) = bisarcli.measure("image.h5", peaks=1)["targets"]
    assert [*peak["position_m"], peak["peak_db"]] == pytest.approx([31, -12, 0, 0], abs=0.05)


@pytest.mark.slow
def test_the_walk_from_an_array_with_no_recording(bisar):
    page = WALKS / "your-echoes.md"
    Path("flight.yaml").write_text(blocks(page, "yaml"))
    steps, simulation = each_block(page, "console")
    assert "No finding" in run(simulation + steps.partition("\n")[2])
    (peak,) = bisarcli.measure("image.h5", peaks=1)["targets"]
    assert peak["position_m"] == pytest.approx([31, -12, 0], abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["your-recording", "mast"])
def test_the_walks_from_a_stream_with_no_recording(bisar, name):
    page = WALKS / f"{name}.md"
    run(blocks(page, "console") + "".join(each_block(page, "sh")[-2:]))
    found = bisarcli.measure("image.h5")["targets"]
    assert [target["peak_db"] for target in found] == pytest.approx([0, 0, 0], abs=0.6)


@pytest.mark.slow
def test_the_walk_of_two_passes_with_no_recording(bisar):
    page = WALKS / "two-passes.md"
    run(blocks(page, "console") + "".join(each_block(page, "sh")[-2:]))
    west, _, east = np.array_split(1e3 * bisarcli.read_product("displacement.h5").data[...], 3, axis=1)
    bisector = sum(line / np.linalg.norm(line) for line in np.array([[-580e3, 700e3], [-2000 + 530, 120]]))
    assert [west.mean(), east.mean()] == pytest.approx([-10 * bisector[1] / np.linalg.norm(bisector), 0], abs=0.3)


def test_the_makefile_of_heights_has_the_steps_of_its_walk(tmp_path):
    folder, page = ROOT / "scripts" / "heights", (WALKS / "heights.md").read_text()
    steps = re.findall(r"^bisar .*\n", run(f"make -n -C {tmp_path} -f {folder}/heights.mk"), re.MULTILINE)
    assert len(steps) == 9
    assert [step for step in steps if step not in page] == []
    for name in ("ground.py", "tandem.yaml"):
        assert (folder / name).read_text().partition("\n")[2].strip() in page


@pytest.mark.slow
def test_every_commands_example(bisar):
    examples = {name: re.search(r"Example:\n((?: +bisar .*\n)+)", bisar(f"{name} --help").out)[1] for name in STAGES}
    order = sorted(STAGES, key=lambda name: name in ("compare", "measure", "info", "export"))
    run("".join(examples[name] for name in order))
    assert Path("image.tif").exists()


def test_every_example_scenario_is_listed_and_valid(bisar):
    for name in re.findall(r"^\S+", bisar("example").out, re.MULTILINE):
        Path("s.yaml").write_text(bisar(f"example {name}").out)
        assert bisarcli.simulate_echoes(bisarcli.read_scenario("s.yaml")).data.shape
    assert "Choose one of" in bisar("example nothing", status=1).err


def test_the_wheel_holds_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert {".".join(file.parent.relative_to(ROOT).parts) for file in (ROOT / "bisarcli").rglob("*.py")} <= set(listed)


def test_the_help_lists_every_command_once_under_a_few_headings(bisar):
    sections = re.findall(r"^(\w.*):\n((?:  .*\n)+)", bisar("--help").out.partition("this message")[2], re.MULTILINE)
    listed = {heading: re.findall(r"^  (\w+)", rows, re.MULTILINE) for heading, rows in sections}
    assert 3 <= len(listed) <= 6
    assert [name for names in listed.values() for name in names] == list(STAGES)
    assert "backproject" in listed["Focus"]


def test_shell_completion():
    assert "backproject" in run("_BISAR_COMPLETE=bash_complete COMP_WORDS='bisar back' COMP_CWORD=1 bisar")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists()
        headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
        ]


def test_the_index_lists_every_page_and_every_picture_is_shown():
    docs = ROOT / "docs"
    listed = re.findall(r"\]\(([\w/-]+\.md)\)", (docs / "README.md").read_text())
    assert {docs / name for name in listed} == set(docs.glob("*/*.md"))
    shown = {
        (page.parent / name).resolve()
        for page in PAGES
        for name in re.findall(r'(?:\]\(|src=")([\w./-]+\.png)', page.read_text())
    }
    assert shown == set(docs.rglob("*.png"))


def test_every_page_that_the_source_names_exists():
    sources = "".join(file.read_text() for file in (ROOT / "bisarcli").rglob("*.py"))
    named = set(re.findall(r"docs/[\w/-]+\.md", sources))
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_every_test_that_the_source_names_exists():
    """A threshold's comment may name the test that needs it."""
    sources = "".join(file.read_text() for file in (ROOT / "bisarcli").rglob("*.py"))
    named = set(re.findall(r"\btest_\w+", sources))
    files = list((ROOT / "tests").rglob("test_*.py"))
    existing = {name for file in files for name in (file.stem, *re.findall(r"^def (test_\w+)", file.read_text(), re.M))}
    assert named
    assert named - existing == set()
