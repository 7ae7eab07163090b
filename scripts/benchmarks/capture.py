"""`sync` on a long capture of two channels, of which little is lit."""

import json
import tempfile
from pathlib import Path

import numpy as np
import yaml

import bisarcli
from scripts.benchmarks.streaming import run
from scripts.benchmarks.tools import Verdicts, heading, row

RATE_HZ = 20_000_000
LENGTH_S = 30
LIT_S = 2
LIT_FROM_S = 17
NOISE = 0.5
SCALE = 200
PIECE = 2_000_000
# The satellite is far enough off for the Doppler bandwidth of the lit part to stay under the PRF.
SITE = """
radar: {sample_rate_hz: 20e6}
transmitter: {position_m: [-820e3, 0, 700e3], velocity_mps: [0, 7480, 0], acceleration_mps2: [0.91, 0, -7.82]}
receiver: {position_m: [-2500, -100, 150], velocity_mps: [0, 0, 0]}
recording: {kind: stream, tuned_frequency_hz: 5405e6}
scene: {x_m: [-1000, 1000], y_m: [-500, 500]}
"""
TRUTH = """
radar: {carrier_frequency_hz: 5405e6, bandwidth_hz: 16e6, pulse_duration_s: 50e-6, sample_rate_hz: 20e6, prf_hz: 1717}
illumination: {mode: spotlight, duration_s: 2}
targets: [{position_m: [0, 0, 0]}, {position_m: [-620, 310, 0]}]
stream:
  clock: {error_ppm: 3}
  beam: {duration_s: 1.2}
  reference_channel: {amplitude: 12}
  direct_signal: {amplitude: 30}
"""


def _write_capture(folder: Path) -> None:
    """Interleaved 16-bit samples of noise, with the simulated pass added in its place."""
    site = yaml.safe_load(SITE)
    (folder / "pass.yaml").write_text(yaml.safe_dump(site | yaml.safe_load(TRUTH)))
    run("simulate pass.yaml --reference-channel lit-0.h5 -o lit-1.h5", folder)
    site["recording"]["start_s"] = -LIT_FROM_S - LIT_S / 2
    (folder / "site.yaml").write_text(yaml.safe_dump(site))
    lit = [bisarcli.read_product(folder / f"lit-{channel}.h5").data for channel in (0, 1)]
    random = np.random.default_rng(0)
    noise = NOISE * random.standard_normal((4 * PIECE, 4), np.float32).view(np.complex64)
    with (folder / "capture.iq").open("wb") as file:
        for start in range(-LIT_FROM_S * RATE_HZ, (LENGTH_S - LIT_FROM_S) * RATE_HZ, PIECE):
            piece = noise[random.integers(3 * PIECE) :][:PIECE]
            if 0 <= start < LIT_S * RATE_HZ:
                piece = piece + np.column_stack([channel[start : start + PIECE] for channel in lit])
            (SCALE * piece.view(np.float32)).astype("<i2").tofile(file)


def import_channels(folder: Path) -> float:
    """Turn a folder's capture.iq and site.yaml into 0.h5 and 1.h5, delete the capture, and return the import's time."""
    reading = "import capture.iq --sample-type int16 --channels 2 --geometry site.yaml"
    import_s = sum(run(f"{reading} --channel {channel} -o {channel}.h5", folder).seconds for channel in (0, 1))
    (folder / "capture.iq").unlink()
    return import_s


def capture(verdicts: Verdicts) -> None:
    """Hold `sync`'s time and memory on a long capture against those of importing it."""
    heading(f"{LENGTH_S} s of two channels at {RATE_HZ / 1e6:g} MS/s, lit for {LIT_S} s, with the chirp unknown")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _write_capture(folder)
        import_s = import_channels(folder)
        sync = run("sync 1.h5 --reference-channel 0.h5 --report sync.json -o raw.h5", folder)
        pulses = json.loads((folder / "sync.json").read_text())["pulses"]
    row("import, both channels", import_s)
    row("sync", sync.seconds, f"{sync.gigabytes:.2f} GB, {pulses} pulses")
    verdicts.at_least("the share of the pulses that sync found", pulses / (1717 * LIT_S), 0.99)
    verdicts.at_most("sync's memory in GB", sync.gigabytes, 1)
    verdicts.at_most("sync's time over import's", sync.seconds / import_s, 1)
