"""Scenario files and tables, as people write and save them."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from support.paths import ROOT
from support.scenarios import scenario

from bisarcli import BisarError, read_scenario
from bisarcli.description.document import dump_description, parse_description
from bisarcli.description.track_table import parse_track

TEXT = (ROOT / "configs" / "demo.yaml").read_text()
TRACK = "time_s,x_m,y_m,z_m\n-2.5,-3425.25,-3225,1500.5\n0,-3500,-3000.125,1500\n2.5,-3575,-2775,1500\n"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("bandwidth_hz", "bandwith_hz", "line 4: radar.bandwith_hz: unknown key. Did you mean bandwidth_hz?"),
        ("  prf_hz: 500", "  prf_hz: 500\n  prf_hz: 600", "line 8: radar.prf_hz is also given on line 7"),
        ("  prf_hz", "prf_hz", "belongs under radar"),
        ("9.6e9", "9.6", "radar.carrier_frequency_hz: 9.6 is outside"),
        ("9.6e9", "9.6 GHz", "is not a number"),
        ("9.6e9", ".nan", "is not a number"),
        ("4e-6", "4", "Give it in seconds"),
        ("4e-6", "4e-3", "longer than the interval"),
        ("180e6", "120e6", "below bandwidth_hz"),
        ("[0, 150, 0]", "[0, 150]", "too few values"),
        ("[0, 150, 0]", "[0, 150,5, 0]", "too many values"),
        ("[0, 150, 0]", "[0, 0, 0]", "does not move"),
        ("  mode", "\tmode", "spaces, not tabs"),
        ("mode: stripmap", "mode: scan", "'stripmap', 'spotlight'"),
        ("  sample_rate_hz: 180e6\n", "", "radar.sample_rate_hz is missing"),
        ("targets:", "recording: {window_start_s: 1e-3}\ntargets:", "misses the scene"),
        ("targets:", "recording: {pulses: 1e5, samples: 1e8}\ntargets:", "needs about"),
        ("targets:", "---\ntargets:", "not valid YAML"),
        (TEXT, "", "holds no keys"),
        (TEXT, "a: &a [*a]", "passes the limit"),
        (TEXT, "a: " + "[" * 100_000, "nesting"),
        (
            TEXT,
            "a0: &a0 [1,1,1,1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n},*a{n},*a{n},*a{n}]\n" for n in range(15)),
            "passes the limit",
        ),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_scenario_gets_one_message(bisar, old, new, message):
    Path("s.yaml").write_text(TEXT.replace(old, new))
    error = bisar("simulate s.yaml -o raw.h5", status=1).err
    assert message in error
    assert "s.yaml" in error or "disk" in error
    assert [path.name for path in Path().iterdir()] == ["s.yaml"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_endings(tmp_path, encoding):
    folder = tmp_path / "données du vol"
    folder.mkdir()
    (folder / "récepteur 1.csv").write_text("Vol d'été\n" + TRACK, encoding, newline="\r\n")
    text = yaml.safe_dump(scenario(receiver={"track": "récepteur 1.csv"}), allow_unicode=True)
    (folder / "s.yaml").write_text(text, encoding, newline="\r\n")
    found = read_scenario(folder / "s.yaml").description
    assert found.receiver.track == parse_track(TRACK).text()


@pytest.mark.parametrize(
    "text",
    [
        TRACK.replace(",", ";").replace(".", ","),
        TRACK.replace(",", "\t").replace(".", ","),
        TRACK.replace(",", "   "),
        "sep=;\n" + TRACK.replace(",", ";"),
        "Flight 3, receiver\n\n" + TRACK.replace("\n", "\n\n") + ",,,\n",
        "# " + TRACK.upper().replace("\n", ",\n"),
        TRACK.replace("time_s,x_m", '"Time (s)", "X [m]"').replace("-", "−"),
        "\n".join(",".join([*line.split(",")[::-1], "note"]) for line in TRACK.splitlines()),
        "\n".join(",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(",")) for line in TRACK.splitlines()),
    ],
)
def test_table_dialects_give_the_clean_result(text):
    assert parse_track(text).text() == parse_track(TRACK).text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TRACK.replace(".", ","), "line 2: it has 7 values"),
        (TRACK.replace(",", ";").replace("-3500", "-3,500"), "line 3: the comma"),
        ("time_s;x_m;y_m;z_m\n0;1,200;0;0\n1;1,300;0;0\n", "line 2: the comma"),
        (TRACK.replace("-3500", "west"), "line 3: x_m is 'west'"),
        ("x_m,y_m,z_m\n1,2,3\n,2,3\n1,2,3\n", "line 3: x_m is ''"),
        (TRACK.replace("\n0,", "\n-2.5,"), "line 3: the time does not increase"),
        (TRACK.replace("x_m", "x_furlongs"), "no header row"),
        (TRACK.replace("time_s", "time_ticks"), "looks like a time"),
        (TRACK.replace(",-3000.125", ""), "line 3: it has 3 values"),
    ],
)
def test_a_doubtful_table_is_refused(text, message):
    with pytest.raises(BisarError, match=message):
        parse_track(text)


def test_a_track_is_never_extrapolated(bisar, save):
    Path("rx.csv").write_text(TRACK.replace("2.5,", "0.1,"))
    save(scenario(receiver={"track": "rx.csv"}))
    assert "not extrapolated" in bisar("simulate s.yaml -o raw.h5", status=1).err


def test_numbers_are_decimal_however_they_are_written():
    radar = parse_description(TEXT.replace("500", "0500").replace("180e6", "180_000_000")).radar
    assert (radar.carrier_frequency_hz, radar.bandwidth_hz, radar.prf_hz, radar.sample_rate_hz) == (
        9.6e9,
        150e6,
        500,
        180e6,
    )


@given(
    st.lists(st.floats(-1e9, 1e9), min_size=3, max_size=3),
    st.text(st.characters(categories=["L", "N", "P", "Zs"]), min_size=1),
)
def test_a_description_survives_being_written(position, name):
    description = parse_description(TEXT)
    target = description.targets[0].changed(position_m=tuple(position), name=f"a{name}")
    description = description.changed(targets=(target,))
    again = parse_description(dump_description(description))
    np.testing.assert_array_equal(again.targets[0].position_m, position)
    assert again.radar == description.radar
