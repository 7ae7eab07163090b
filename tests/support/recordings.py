"""Small recordings in other people's formats."""

import io
import json
import struct
import tarfile
import zipfile
from pathlib import Path

import numpy as np

import bisarcli
from support.scenarios import platform

IQ = np.random.default_rng(0).integers(-100, 100, (600, 2))
SAMPLES = IQ @ [1, 1j]
RADAR = {"carrier_frequency_hz": 5.4e9, "bandwidth_hz": 8e6, "pulse_duration_s": 2e-6, "sample_rate_hz": 10e6}
STREAM = {
    "radar": RADAR | {"prf_hz": 2000},
    "transmitter": platform([-3000, 0, 1500], [0, 100, 0]),
    "recording": {"kind": "stream"},
}
PULSES = STREAM | {"recording": {"samples": 60, "first_pulse_s": 0, "window_start_s": 2e-5}}


def imported(*names, **how):
    return bisarcli.import_recording(names, geometry="s.yaml", **how)


def sigmf(name, data=None, captures=({},), datatype="ci16_le", **fields):
    def core(values):
        return {f"core:{key}": value for key, value in values.items()}

    fields = {"datatype": datatype, "version": "1.2.0", "sample_rate": 10e6} | fields
    captures = [core({"sample_start": 0} | capture) for capture in captures]
    Path(f"{name}.sigmf-meta").write_text(json.dumps({"global": core(fields), "captures": captures}))
    Path(f"{name}.sigmf-data").write_bytes(bytes(IQ.astype("<i2") if data is None else data))
    return f"{name}.sigmf-meta"


def archive(path, *names, mode="w"):
    """With the members that macOS adds."""
    members = {}
    for file in (f"{name}.sigmf-{ending}" for name in names for ending in ("data", "meta")):
        members |= {f"x/._{file}": b"\0\5\26\7" + bytes(172), f"x/{file}": Path(file).read_bytes()}
    if mode == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
            for name, body in members.items():
                packed.writestr(zipfile.ZipInfo(name), body, zipfile.ZIP_DEFLATED)
        return path
    with tarfile.open(path, mode) as packed:
        for name, body in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(body)
            packed.addfile(info, io.BytesIO(body))
    return path


def matlab_object(name):
    """A variable of a level 5 MAT-file, as MATLAB saves a string or a datetime."""

    def element(kind, *bodies):
        body = b"".join(bodies)
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    def words(kind, *values):
        return element(kind, struct.pack(f"<{len(values)}I", *values))

    reference = element(14, words(6, 13, 0), words(5, 6, 1), element(1), words(6, 0xDD000000, 2, 1, 1, 1, 1))
    return element(14, words(6, 17, 0), element(1, name), element(1, b"MCOS"), element(1, b"string"), reference)


def gnu_radio_segment(samples, time_s=0.0, *, size=None, rate_hz=10e6, extra=b"", dictionary=b"\x09"):
    """Complex samples after the header of GNU Radio's File Meta Sink, which claims ``size`` bytes if that is given."""
    body = np.asarray(samples, "<c8").tobytes()
    values = {
        "strt": struct.pack(">BQ", 11, 150 + len(extra)),
        "bytes": struct.pack(">BQ", 11, len(body) if size is None else size),
        "cplx": b"\0",
        "type": struct.pack(">Bi", 3, 5),
        "size": struct.pack(">Bi", 3, 8),
        "rx_time": struct.pack(">BIBQBd", 12, 2, 11, 1_700_000_000, 4, time_s),
        "rx_rate": struct.pack(">Bd", 4, rate_hz),
        "version": struct.pack(">Bi", 3, 0),
    }
    entries = (dictionary + struct.pack(">BBH", 7, 2, len(key)) + key.encode() + value for key, value in values.items())
    return b"".join(entries) + b"\6" + extra + b"\6" + body
