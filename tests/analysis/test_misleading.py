"""Images and figures that would mislead: ghosts of barely lit pixels, ambiguities, sidelobes and unchecked limits."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support.reference import C, Model, error_db
from support.scenarios import SPOTLIGHT, axes, compressed, config, loaded, mirrored, pixels, platform, points, scenario
from support.scenarios import simulated as simulate

import bisarcli

RADAR = {"carrier_frequency_hz": 5.4e9, "bandwidth_hz": 30e6, "sample_rate_hz": 40e6, "prf_hz": 400}
WAVELENGTH_M = C / 5.4e9
SLANT_M = np.hypot(4000, 2000)
ANTENNA = {"antenna": {"look": "right", "beamwidth_deg": np.degrees(50 / SLANT_M).item()}}
FOCUSERS = {
    "exact": lambda echoes, grid: bisarcli.backproject(echoes, grid=grid, method="exact"),
    "fast": lambda echoes, grid: bisarcli.backproject(echoes, grid=grid, method="fast"),
    "nlcs": lambda echoes, grid: bisarcli.register(loaded(bisarcli.nlcs(bisarcli.lrcmc(echoes))), grid=grid),
    "omegak": lambda echoes, grid: bisarcli.register(loaded(bisarcli.omegak(echoes)), grid=grid),
}


def broadside(mode="stripmap", **changes):
    """One radar at 100 m/s, whose beam lights a point for 0.5 s, or 200 pulses."""
    antenna = mode == "antenna"
    illumination = {
        "mode": mode,
        "beam": "transmitter" if mode == "stripmap" else None,
        "duration_s": None if antenna else 0.5,
    }
    transmitter = platform([-4000, 0, 2000], [0, 100, 0], **(ANTENNA if antenna else {}))
    return scenario(
        **{"radar": RADAR, "transmitter": transmitter, "receiver": None, "illumination": illumination} | changes
    )


def masked(echoes, usable):
    """Return the echoes with only the ``usable`` pulses left, and the others masked."""
    return replace(echoes, data=echoes.data[...] * usable[:, None], arrays={**echoes.arrays, "pulse_ok": usable})


def value_at(echoes, y_m):
    """Return the backprojected pixel at (0, ``y_m``)."""
    return bisarcli.backproject(echoes, grid=f"0:0:1,{y_m}:{y_m}:1").data[0, 0]


@pytest.mark.parametrize("mode", ["stripmap", "antenna"])
@pytest.mark.parametrize("pulses", [400, 600], ids=["ended", "masked"])
def test_no_focuser_leaves_a_ghost_where_the_pulses_stop(mode, pulses):
    scene = {"x_m": [-20, 20], "y_m": [0, 80]}
    recording = {"first_pulse_s": -0.5, "pulses": pulses}
    values = broadside(mode, targets=points([0, 45]), recording=recording, scene=scene)
    echoes = masked(compressed(values), np.arange(pulses) < 400)
    images = {name: loaded(focus(echoes, "-12:12:3,21:78:0.75")) for name, focus in FOCUSERS.items()}
    (times, delays) = axes(echoes)
    places = pixels(images["exact"])
    model = Model(broadside(targets=values["targets"]))
    counts = np.array([[model.lit(place, times[:400]).sum() for place in row] for row in places])
    means = model.backproject(echoes.data[:400], times[:400], delays, places)
    assert np.abs(means[places[..., 1] > 60]).max() > 0.9
    for name, image in images.items():
        assert np.abs(image.data[places[..., 1] > 60]).max() < 0.2, name
        assert image.data[32, 4] == pytest.approx(1, abs=0.04), name
        made = counts > (0 if name in ("exact", "fast") else 25)  # the others' rows end at an eighth of an exposure
        assert error_db(image.data[made], (means * np.minimum(counts / 50, 1))[made]) < -25, name


@pytest.mark.parametrize(("y_m", "peak"), [(60, 1), (70, 0.4)])
def test_a_target_is_dimmed_only_below_a_quarter_of_its_exposure(y_m, peak):
    echoes = compressed(broadside(targets=points([0, y_m]), recording={"first_pulse_s": -0.5, "pulses": 400}))
    assert value_at(echoes, y_m) == pytest.approx(peak, abs=0.02)


@pytest.mark.parametrize("mode", ["stripmap", "antenna", "spotlight"])
def test_a_short_or_thinned_recording_is_not_dimmed(mode):
    short = compressed(broadside(mode, targets=points([0, 0]), recording={"first_pulse_s": 0, "pulses": 20}))
    whole = compressed(broadside(mode, targets=points([0, 0])))
    for echoes in (short, masked(whole, np.arange(whole.data.shape[0]) % 8 == 0)):
        assert value_at(echoes, 0) == pytest.approx(1, abs=0.02)


def stepped(mode="spotlight"):
    """Return a scenario of phase history, with 32 frequencies 1 MHz apart and a PRF of 100 Hz."""
    recording = {"kind": "phase_history", "samples": 32, "frequency_step_hz": 1e6}
    return broadside(mode, radar=RADAR | {"prf_hz": 100}, targets=points([0, 0]), recording=recording)


RANGE_M = C / 2e6 * SLANT_M / 4000
AZIMUTH_M = WAVELENGTH_M * SLANT_M * 100 / (2 * 100)


def test_plan_gives_the_unambiguous_extent_and_the_image_repeats_there(bisar, save):
    save(stepped())
    extent = json.loads(bisar("plan s.yaml --json").out)["unambiguous"]
    assert extent == pytest.approx({"range_m": RANGE_M, "azimuth_m": AZIMUTH_M, "bistatic_range_m": C / 1e6}, rel=1e-3)
    assert "unambiguous" in bisar("plan s.yaml").out
    echoes = compressed(stepped())
    for x_m, y_m in ((RANGE_M, 0), (0, AZIMUTH_M)):
        near = bisarcli.backproject(echoes, grid=f"{x_m - 4}:{x_m + 4}:0.5,{y_m - 1}:{y_m + 1}:0.5")
        assert np.abs(near.data[...]).max() > 0.9


@pytest.mark.parametrize("side", [lambda values: values, mirrored], ids=["right", "left"])
@pytest.mark.parametrize(
    ("mode", "widths", "wanted"),
    [
        ("spotlight", (0.95, 0.95), []),
        ("spotlight", (1.05, 0.95), ["range"]),
        ("spotlight", (0.95, 1.05), ["azimuth"]),
        ("spotlight", (3, 3), ["range", "azimuth"]),
        ("stripmap", (0.95, 5), []),
        ("stripmap", (1.05, 5), ["range"]),
    ],
)
def test_a_grid_that_is_too_wide_is_warned_of(mode, widths, wanted, side, caplog):
    x_m, y_m = np.array(widths) * [RANGE_M, AZIMUTH_M] / 2
    bisarcli.backproject(compressed(side(stepped(mode))), grid=f"{-x_m}:{x_m}:{x_m / 8},{-y_m}:{y_m}:{y_m / 8}")
    assert [kind for kind in ("range", "azimuth") if f"{kind} ambiguities" in caplog.text] == wanted


@pytest.mark.parametrize("name", FOCUSERS)
def test_every_focuser_warns_of_ambiguities_but_not_on_the_default_grid(name, caplog):
    echoes = compressed(scenario(illumination=SPOTLIGHT | {"duration_s": 0.3}))
    FOCUSERS[name](echoes, FOCUSERS[name](echoes, None).grid)
    assert "ambiguities" not in caplog.text
    FOCUSERS[name](echoes, "-200:200:10,-400:400:10")
    assert "than the PRF allows" in caplog.text


@pytest.mark.parametrize("mode", ["stripmap", "antenna"])
@pytest.mark.parametrize("prf_hz", [25, 50])
def test_a_beam_excludes_the_ambiguities_if_the_prf_exceeds_its_40_hz(mode, prf_hz, caplog):
    echoes = compressed(broadside(mode, radar=RADAR | {"prf_hz": prf_hz}, targets=points([0, -200], [0, 200])))
    bisarcli.backproject(echoes, grid="-50:50:5,-300:300:5")
    assert ("The grid reaches" in caplog.text) == (prf_hz < 40)


@pytest.mark.parametrize("window", ["rect", "hamming"])
def test_a_sidelobe_does_not_pass_for_a_listed_target(window, caplog):
    echoes = compressed(broadside("spotlight", targets=points([0, 0])), window=window)
    image = loaded(bisarcli.backproject(echoes, grid="-120:260:2.5,-100:60:1", window=window))
    assert bisarcli.measure(image)["targets"][0]["flags"] == []
    assert "distinct" not in caplog.text
    description = image.acquisition.description
    for place in ((38, 0, 0), (50, 0, 0), (110, 0, 0), (184, 0, 0), (0, -22, 0), (0, -60, 0), (80, -40, 0)):
        listed = description.changed(targets=(description.targets[0].changed(position_m=place),))
        (target,) = bisarcli.measure(replace(image, acquisition=type(image.acquisition)(listed)))["targets"]
        assert "indistinct" in target["flags"] or abs(target["peak_db"]) < 0.1, place
    assert "No distinct peak" in caplog.text


def test_faint_and_neighbouring_targets_are_distinct():
    targets = [*points([0, 0], [0, 15]), {"position_m": [90, -40, 0], "amplitude": 0.01}]
    image = bisarcli.backproject(compressed(broadside("spotlight", targets=targets)))
    assert [target["flags"] for target in bisarcli.measure(image)["targets"]] == [["neighbour"], ["neighbour"], []]


def test_no_limit_passes_without_being_checked(chain):
    chain("measure image.h5 --max-pslr 12 --max-islr 9")
    for limit in ("--max-pslr 20", "--max-islr 20"):
        assert "the limit is -20" in chain(f"measure image.h5 {limit}", status=3).err
    chain("backproject rc.h5 --window hamming -o other.h5")
    for limit in ("--max-difference", "--max-target-difference"):
        chain(f"compare other.h5 image.h5 {limit} 1")
        chain(f"compare other.h5 image.h5 {limit} 40", status=3)

    chain("backproject rc.h5 --grid -20:20:0.5,-20:15:0.5 -o part.h5")
    for line in ("measure part.h5 --max-offset 1", "compare part.h5 part.h5 --max-target-difference -40"):
        assert "target 2: outside the image" in chain(line, status=3).err
        chain(f"{line} --only 1")
        assert "called 3" in chain(f"{line} --only 1 --only 3", status=1).err

    chain("backproject rc.h5 --height 25 --grid -40:60:0.5,-40:40:0.5 -o raised.h5")
    raised = bisarcli.read_product("raised.h5")
    bisarcli.write_product(replace(raised, data=np.roll(raised.data[...], 30, axis=0)), "moved.h5")
    assert "no distinct peak" in chain("measure moved.h5 --only 1 --max-irw 100", status=3).err


@pytest.mark.parametrize("mode", ["stripmap", "antenna"])
@pytest.mark.parametrize("given", [{}, {"samples": 64}, {"frequency_step_hz": 5e5}, {"first_frequency_hz": 5.385e9}])
def test_simulate_works_out_the_frequencies_under_a_moving_beam(mode, given):
    history = simulate(broadside(mode, targets=points([0, 12]), recording={"kind": "phase_history", **given}))
    assert history.acquisition.waveform.band_centre_hz == pytest.approx(5.4e9, abs=3e5)
    assert value_at(bisarcli.rangecomp(history), 12) == pytest.approx(1, abs=0.01)


def test_plan_passes_a_reference_channel_on():
    rooftop = config("rooftop")
    assert bisarcli.plan(rooftop, "s.yaml")["pipeline"].startswith(
        "bisar simulate s.yaml --reference-channel direct.h5 | bisar sync --reference-channel direct.h5 |"
    )
    alone = replace(rooftop, description=rooftop.description.changed(stream=None))
    assert "--reference-channel" not in bisarcli.plan(alone)["pipeline"]
