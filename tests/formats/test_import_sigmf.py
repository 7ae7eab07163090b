"""SigMF: archives and collections, declared gaps, and the time and place."""

import json
from pathlib import Path

import numpy as np
import pytest
from support.recordings import IQ, PULSES, SAMPLES, STREAM, archive, imported, sigmf
from support.scenarios import platform

import bisarcli
from bisarcli.description.geodesy import LocalFrame, geodetic_to_ecef

DATE = "2026-06-01T10:00:05"
CODES = IQ.astype("<i2")
GAPPED = np.concatenate([SAMPLES[:200], np.full(700, np.nan), SAMPLES[200:]])


@pytest.fixture(autouse=True)
def _stream(bisar, save):
    save(STREAM)


@pytest.mark.parametrize("mode", ["w", "w:gz", "w:xz", "zip"])
def test_archives_of_several_recordings(bisar, mode):
    sigmf("a", extensions={"old": "optional"})
    sigmf("b", (-IQ).astype(">f4"), datatype="cf32_be")
    name = f"x.sigmf.{mode[-2:]}"
    np.testing.assert_array_equal(imported(archive(name, "a", mode=mode)).data[:], SAMPLES)
    archive(name, "a", "b", mode=mode)
    assert "0 (a), 1 (b)" in bisar(f"import {name} --geometry s.yaml -o x.h5", status=1).err
    for channel, sign in (("a", 1), ("b", -1), ("1", -1)):
        np.testing.assert_array_equal(imported(name, channel=channel).data[:], sign * SAMPLES)
    Path(name).write_bytes(Path(name).read_bytes()[:2100])
    assert "truncated" in bisar(f"import {name} --channel a --geometry s.yaml -o x.h5", status=1).err


def test_a_collection_counts_channels_through_its_recordings():
    sigmf("a")
    sigmf("b", np.stack([2 * CODES, 3 * CODES], axis=1), num_channels=2)
    streams = [{"name": "b", "hash": ""}, ["a", ""]]
    Path("x.sigmf-collection").write_text(json.dumps({"collection": {"core:streams": streams}}))
    for channel, gain in (("0", 2), ("1", 3), ("2", 1), ("a", 1)):
        np.testing.assert_array_equal(imported("x.sigmf-collection", channel=channel).data[:], gain * SAMPLES)


def test_a_wildcard_gives_each_recording_once():
    sigmf("a")
    np.testing.assert_array_equal(imported(*sorted(Path().glob("a.*"))).data[:], SAMPLES)
    Path("a.sigmf-collection").write_text(json.dumps({"collection": {"core:streams": [{"name": "a"}]}}))
    np.testing.assert_array_equal(imported(*sorted(Path().glob("a.*"))).data[:], SAMPLES)


def test_metadata_that_were_edited_by_hand():
    meta = Path(sigmf("a", datatype="CI16_LE", num_channels=None, description="@"))
    meta.write_bytes(meta.read_text().replace("@", "Zürich").encode("cp1252"))
    np.testing.assert_array_equal(imported(meta).data[:], SAMPLES)


def test_an_archive_in_zstandard_is_not_called_damaged():
    Path("a.sigmf.zst").write_bytes(b"\x28\xb5\x2f\xfd" + bytes(99))
    with pytest.raises(bisarcli.BisarError, match="zstdcat"):
        imported("a.sigmf.zst")


def test_headers_between_captures():
    body = b"head" + bytes(CODES[:200]) + b"second" + bytes(CODES[200:]) + b"end"
    sigmf("a", body, [{"header_bytes": 4}, {"sample_start": 200, "header_bytes": 6}], trailing_bytes=3, dataset="a.dat")
    Path("a.sigmf-data").rename("a.dat")
    np.testing.assert_array_equal(imported("a.sigmf-meta").data[:], SAMPLES)


def parts(first, second):
    """Write the codes as two SigMF recordings with these fields, and return them in the wrong order."""
    return [sigmf("b", CODES[200:], **second), sigmf("a", CODES[:200], **first)]


GAPS = {
    "counter": lambda: [
        sigmf("a", captures=[{"global_index": 10**15}, {"sample_start": 200, "global_index": 10**15 + 900}])
    ],
    "counter left out at first": lambda: [sigmf("a", captures=[{}, {"sample_start": 200, "global_index": 900}])],
    "dates": lambda: [
        sigmf("a", captures=[{"datetime": f"{DATE}Z"}, {"sample_start": 200, "datetime": f"{DATE}.00009Z"}])
    ],
    "offsets": lambda: parts({}, {"offset": 900, "captures": [{"sample_start": 900}]}),
    "offsets, and starts from 0": lambda: parts({"offset": 5000}, {"offset": 5900}),
    "dated files": lambda: parts(*({"captures": [{"datetime": f"{DATE}.{us:06}Z"}]} for us in (11, 101))),
    "parts in an archive": lambda: (parts({}, {"offset": 900}), [archive("x.sigmf", "a", "b")])[1],
}


@pytest.mark.parametrize("name", GAPS)
def test_declared_gaps_stay_gaps(name, caplog):
    np.testing.assert_array_equal(imported(*GAPS[name]()).data[:], GAPPED)
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.parametrize(
    ("later", "warns"),
    [
        ([{"datetime": f"{DATE}.00002Z"}, {"datetime": f"{DATE}.00004Z"}], False),
        ([{"datetime": f"{DATE}Z"}, {"datetime": f"{DATE}Z"}], False),
        ([{"datetime": f"{DATE}.5Z", "global_index": 200}, {"global_index": 400}], False),
        ([{"datetime": f"{DATE}.000027Z"}, {"datetime": f"{DATE}.000041Z"}], True),
    ],
)
def test_rounded_or_jittering_dates_are_no_gaps(later, warns, caplog):
    captures = [{"datetime": f"{DATE}Z"}, *({"sample_start": 200 * n} | one for n, one in enumerate(later, 1))]
    np.testing.assert_array_equal(imported(sigmf("a", captures=captures)).data[:], SAMPLES)
    assert ("cannot show a gap" in caplog.text) == warns


@pytest.mark.parametrize(("index", "words"), [(100, "the one before ends"), (10**14, "leave gaps")])
def test_impossible_counters(bisar, index, words):
    sigmf("a", captures=[{}, {"sample_start": 200, "global_index": index}])
    assert words in bisar("import a.sigmf-meta --geometry s.yaml -o x.h5", status=1).err


def test_gaps_mask_pulses(save):
    save(PULSES)
    lost = imported(sigmf("a", CODES[np.r_[:130, 200:600]], [{}, {"sample_start": 130, "global_index": 200}]))
    sent = np.r_[:2, 4:10]
    windows = [{"sample_start": 60 * row, "global_index": 5000 * int(pulse)} for row, pulse in enumerate(sent)]
    triggered = imported(sigmf("b", CODES.reshape(10, -1)[sent], windows))
    for product in (lost, triggered):
        np.testing.assert_array_equal(np.flatnonzero(product.pulse_ok), sent)
        np.testing.assert_array_equal(product.data[:][sent], SAMPLES.reshape(10, -1)[sent])


def test_a_gap_in_real_samples_keeps_their_phase():
    tone = np.cos(2 * np.pi * 0.3 * np.arange(6000)).astype("<f4")
    sigmf(
        "a",
        tone[np.r_[:2000, 2501:6000]],
        [{}, {"sample_start": 2000, "global_index": 2501}],
        "rf32_le",
        sample_rate=20e6,
    )
    found = imported("a.sigmf-meta").data[:]
    np.testing.assert_array_equal(np.flatnonzero(np.isnan(found)), np.arange(1000, 1251))
    np.testing.assert_allclose(found[1500:2500], np.exp(2j * np.pi * 0.1 * np.arange(1500, 2500)), atol=1e-3)


@pytest.mark.parametrize(
    ("given", "epoch", "start_s"),
    [
        ({}, f"{DATE}.25Z", None),
        ({"start_s": -1.75}, "2026-06-01T10:00:07Z", -1.75),
        ({"epoch": "2026-06-01T10:00:08Z"}, "2026-06-01T10:00:08Z", -2.75),
        ({"epoch": f"{DATE}Z", "start_s": 0.25}, f"{DATE}Z", 0.25),
        ({"epoch": f"{DATE}Z", "start_s": 4}, f"{DATE}Z", 4),
    ],
)
def test_the_date_fills_in_the_geometry(save, caplog, given, epoch, start_s):
    save(STREAM | {"recording": {"kind": "stream"} | given})
    recording = imported(sigmf("a", captures=[{"datetime": f"{DATE}.25Z"}])).acquisition.recording
    assert (recording.epoch, recording.start_s) == (epoch, start_s)
    assert ("is used instead" in caplog.text) == (start_s == 4)


def test_the_place_fills_in_the_geometry(save, caplog):
    name = sigmf("a", geolocation={"type": "Point", "coordinates": [-70.01, -33.0, 620]})
    origin = {"latitude_deg": -33.0, "longitude_deg": -70.0, "height_m": 500}
    save(STREAM | {"origin": origin})
    receiver = imported(name).acquisition.description.receiver
    np.testing.assert_allclose(receiver.position_m, [-934.62, -0.04, 119.93], atol=0.02)  # (N + h) cos φ sin Δλ, ...
    save(STREAM | {"receiver": platform([-9000, 2000, 120])})
    frame = LocalFrame(imported(name).acquisition.description.origin)
    np.testing.assert_allclose(frame.from_ecef(geodetic_to_ecef(np.array([-33, -70.01, 620]))), [-9000, 2000, 120])
    save(STREAM | {"origin": origin, "transmitter": platform([-930, 0, 120])})
    assert imported(name).acquisition.description.receiver is None
    assert "used instead" not in caplog.text
    save(STREAM | {"origin": origin, "receiver": platform([0, 0, 120])})
    assert imported(name).acquisition.description.receiver.position_m == (0, 0, 120)
    assert "935 m from" in caplog.text


@pytest.mark.slow
def test_sync_keeps_the_timing_across_gaps(save):
    """No gap is a whole number of intervals. One takes half of a pulse, and one only a part of its echoes."""
    values = STREAM | {
        "radar": STREAM["radar"] | {"pulse_duration_s": 20e-6},
        "receiver": platform([-900, -200, 120]),
        "illumination": {"mode": "spotlight", "duration_s": 0.2},
        "targets": [{"position_m": [400, 25, 0]}],
        "stream": {"clock": {"error_ppm": 3}, "direct_signal": {"amplitude": 3}},
        "noise": {"snr_db": 10},
    }
    whole = bisarcli.simulate_echoes(bisarcli.read_scenario(save(values))).ready()
    save(
        {key: values[key] for key in ("radar", "transmitter", "receiver")}
        | {"recording": {"kind": "stream", "start_s": whole.acquisition.recording.start_s}}
    )
    pulse = 1_500_000 + int(np.argmax(np.convolve(np.abs(whole.data[1_500_000:1_506_000]), np.ones(200), "same")))
    echo = pulse + 10 * 5000 + 110  # ten pulses later, just after the direct signal
    spans = [(0, 600_000), (723_457, 1_000_000), (1_012_345, pulse), (pulse + 900, echo), (echo + 40, len(whole.data))]
    starts = np.cumsum([0, *(stop - first for first, stop in spans)]).tolist()
    marks = [{"datetime": f"{DATE}.{first:07}Z"} for first, _ in spans[:3]]
    marks += [{"global_index": first} for first, _ in spans[3:]]
    marks[2] |= {"global_index": spans[2][0]}
    captures = [{"sample_start": start} | mark for start, mark in zip(starts, marks, strict=False)]
    sigmf("a", np.concatenate([whole.data[first:stop] for first, stop in spans]), captures, "cf32_le")
    sigmf("whole", whole.data, datatype="cf32_le")
    twin, gapped = (bisarcli.synchronise(imported(f"{name}.sigmf-meta")).product for name in ("whole", "a"))
    np.testing.assert_allclose(*(one.acquisition.timing.pulse_times_s for one in (twin, gapped)), atol=1e-8)
    masked = np.flatnonzero(twin.pulse_ok & ~gapped.pulse_ok)
    assert 28 <= len(masked) <= 33  # 24.7 and 2.5 intervals, and two pulses
    assert masked[-1] - masked[-2] == 10
    peaks = [
        bisarcli.backproject(bisarcli.rangecomp(one), grid="400:400:1,25:25:1").data[0, 0] for one in (twin, gapped)
    ]
    assert peaks[1] == pytest.approx(peaks[0], abs=0.005)
