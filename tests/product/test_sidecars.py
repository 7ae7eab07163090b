"""An edit of a sidecar takes effect or is refused, and is never lost."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.paths import ROOT
from support.scenarios import scenario, track_text

import bisarcli

PRODUCTS = ROOT / "tests" / "products"
ORIGIN = {"latitude_deg": 47.86, "longitude_deg": 10.61, "height_m": 720}


def edit(name, changes):
    """Set some dotted keys in the sidecar of the product ``name``."""
    sidecar = Path(f"{name}.geom.yaml")
    values = yaml.safe_load(sidecar.read_text())
    for key, value in changes.items():
        *sections, last = key.split(".")
        section = values
        for part in sections:
            section = section[part]
        section[last] = value
    sidecar.write_text(yaml.safe_dump(values))


def fetch(kind, version="v1"):
    """Copy a released product of this kind, and its sidecar, to x.h5."""
    for ending in (".h5", ".geom.yaml"):
        shutil.copy(PRODUCTS / version / f"{kind}{ending}", f"x{ending}")


def outcome():
    """The pixels about the target, by the stages that are left."""
    product = bisarcli.read_product("x.h5")
    if product.kind in ("raw", "phase_history"):
        product = bisarcli.rangecomp(product)
    if product.kind == "walk_removed":
        product = bisarcli.nlcs(product)
    last = bisarcli.register if product.kind == "radar_image" else bisarcli.backproject
    return last(product, grid="-18:22:10,-3:5:2").data[...]


# Each key, its new value, and the products in which an edit of it changes the image. In the others it is refused.
ECHOES = "raw phase_history compressed"
EDITS = {
    "radar.carrier_frequency_hz": (9.61e9, "raw compressed"),
    "radar.bandwidth_hz": (9e6, "raw"),
    "radar.chirp": ("down", "raw"),
    "radar.sample_rate_hz": (13e6, "raw compressed"),
    "radar.prf_hz": (91, ECHOES),
    "recording.first_pulse_s": (-0.19, ECHOES),
    "recording.window_start_s": (4.44e-5, "raw compressed"),
    "recording.window_from": ("pulse_start", "raw compressed"),
    "recording.first_frequency_hz": (9.5e9, "phase_history"),
    "recording.motion_in_pulse": (True, ECHOES),
    "recording.range_window": ("hamming", ""),
    "recording.matched_rate_mps": (50, ""),
    "recording.carrier_sent_s": (1e-6, ""),
    "recording.start_s": (1, ""),
    "recording.duration_s": (1, ""),
    "illumination.duration_s": (0.2, ""),
    "illumination.stabilised": (True, ""),
    "noise": ({"snr_db": 3}, ""),
    "receiver.velocity_mps": ([-30, 90.1, 0], f"{ECHOES} walk_removed radar_image"),
    "receiver.lever_arm_m": ([1, 1, 0], f"{ECHOES} walk_removed radar_image"),
}


@pytest.mark.parametrize("kind", [*ECHOES.split(), "walk_removed", "radar_image", "ground_image"])
def test_an_edit_changes_the_image_or_is_refused(bisar, kind):
    fetch(kind)
    before = None if kind == "ground_image" else outcome()
    for key, (value, kinds) in EDITS.items():
        fetch(kind)
        edit("x", {key: value})
        if kind in kinds.split():
            assert np.abs(outcome() - before).max() > 1e-5, key
        else:
            with pytest.raises(bisarcli.BisarError, match=f"x.geom.yaml: the edit of {key} cannot take effect"):
                bisarcli.read_product("x.h5")
    fetch(kind)
    edit("x", {"origin": ORIGIN, "recording.epoch": "2026-06-01T10:00:00Z", "targets": [{"position_m": [1, 2, 0]}]})
    assert "It changes recording.epoch, origin, targets." in bisar("info x.h5").err


def test_a_refusal_names_the_stage_to_run_again(bisar):
    for kind, version, key, value, words in [
        ("walk_removed", "v1", "recording.window_start_s", 4e-5, "run lrcmc again"),
        ("ground_image", "v1", "radar.chirp", "down", "run rangecomp again"),
        ("radar_image", "v2", "receiver.lever_arm_m", [1, 0, 0], "run nlcs again"),
        ("compressed", "v1", "recording.swath_centre", [[0, 50]], "only for a range profile that repeats"),
        ("stream", "v1", "recording.window_start_s", 4e-5, "says nothing of a free-running stream"),
    ]:
        fetch(kind, version)
        edit("x", {key: value})
        assert words in bisar("info x.h5", status=1).err
    fetch("radar_image", "v2")
    edit("x", {"targets": []})
    assert "It changes targets." in bisar("info x.h5").err


@pytest.mark.parametrize("change", [{"recording.epoch": "2026-06-01T10:00:05.2Z"}, {"origin.height_m": 700}], ids=str)
def test_a_dated_log_follows_a_new_epoch_or_origin_once_it_is_named_again(bisar, save, change):
    rows = [f"2026-06-01T10:00:{second:02}Z,{47.86 + second / 1000},10.55,3000" for second in range(11)]
    Path("log.csv").write_text("\n".join(["time,latitude_deg,longitude_deg,height_m", *rows]))
    np.save("echoes.npy", np.ones((8, 16), np.complex64))
    recording = {"epoch": "2026-06-01T10:00:05Z", "window_start_s": 3e-5}
    save(scenario(transmitter={"track": "log.csv"}, origin=ORIGIN, recording=recording), "acq.geom.yaml")
    bisar("import echoes.npy --geometry acq.geom.yaml -o x.h5")
    edit("acq", change)
    bisar("import echoes.npy --geometry acq.geom.yaml -o right.h5")
    edit("x", change)
    assert "Name the log's own file" in bisar("info x.h5", status=1).err
    edit("x", {"transmitter.track": "log.csv"})
    found, right = (bisarcli.read_product(name).acquisition.platforms.stations for name in ("x.h5", "right.h5"))
    np.testing.assert_allclose(found.transmitter_m, right.transmitter_m, atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    "change", [{"track_geoid_m": 47}, {"track_frame": "ned"}, {"track_frame": "enu"}, {"track_columns": {"x_m": "y_m"}}]
)
def test_a_key_for_reading_a_log_is_refused_beside_a_table_that_was_read(bisar, change):
    fetch("radar_image", "v2")
    edit("x", {f"receiver.{key}": value for key, value in change.items()})
    assert "Name the log's own file" in bisar("info x.h5", status=1).err


def test_an_image_of_untimed_pulses_takes_the_times_that_an_export_asks_for(bisar, save):
    np.save("history.npy", np.ones((8, 16), np.complex64))
    track = track_text(None, [-900.0, 0, 500] + np.arange(8)[:, None] * [0, 1, 0])
    steps = {"kind": "phase_history", "first_frequency_hz": 9e9, "frequency_step_hz": 1e6, "phase_reference": "origin"}
    bisar("import history.npy -o history.h5 --geometry", save({"transmitter": {"track": track}, "recording": steps}))
    bisar("rangecomp history.h5 -o rc.h5")
    bisar("backproject rc.h5 --grid 0:1:1,0:1:1 -o x.h5")
    edit("x", {"radar.prf_hz": 50, "recording.first_pulse_s": 0})
    assert bisarcli.read_product("x.h5").acquisition.timing.pulse_times_s[-1] == pytest.approx(7 / 50)


def prf_hz(name):
    """Return the PRF that a product is read with."""
    return bisarcli.read_product(name).acquisition.timing.prf_hz


def test_a_link_keeps_its_sidecar(bisar):
    fetch("raw")
    Path("far").mkdir()
    Path("latest.h5").symlink_to("far/run.h5")
    Path("far/again.h5").symlink_to("../latest.h5")
    bisar("rangecomp x.h5 -o latest.h5")
    edit("far/run", {"radar.prf_hz": 91})
    assert prf_hz("latest.h5") == prf_hz("far/again.h5") == 91
    edit("latest", {"radar.prf_hz": 92})
    assert "different edits" in bisar("info latest.h5", status=1).err
    assert bisar("rangecomp x.h5 --window hamming -o latest.h5").err.count("had been edited") == 2
    assert prf_hz("latest.h5") == prf_hz("far/run.h5") == 90
    Path("latest.h5").unlink()
    Path("latest.h5").symlink_to("x.h5")
    assert bisar("info latest.h5").err == ""


def test_a_rerun_keeps_every_edit_and_says_nothing_without_one(bisar):
    fetch("compressed")
    shutil.copy(PRODUCTS / "v1" / "raw.h5", "raw.h5")
    assert bisar("rangecomp raw.h5 --window hamming -o x.h5").err == ""
    Path("x.h5").unlink()
    assert bisar("rangecomp raw.h5 -o x.h5").err == ""
    for number in (1, 2):
        edit("x", {"radar.prf_hz": 90 + number})
        assert f"kept in x.geom.edited-{number}.yaml" in bisar("rangecomp -q raw.h5 -o x.h5").err
    kept = [yaml.safe_load(path.read_text())["radar"]["prf_hz"] for path in sorted(Path().glob("x.geom.*"))]
    assert kept == [91, 92, 90]
