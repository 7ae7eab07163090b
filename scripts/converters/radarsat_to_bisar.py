"""Turn the RADARSAT-1 block of Cumming and Wong's book into input for `bisar import`.

    python scripts/converters/radarsat_to_bisar.py FOLDER build/radarsat
    bisar import build/radarsat.npy --geometry build/radarsat.yaml -o build/radarsat.h5

The data come without an orbit, so the track is straight, over flat ground, and squinted to their Doppler centroid.
They carry no licence: publish neither them nor pictures of them.
"""

from pathlib import Path

import click
import numpy as np
import scipy.io
import yaml

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS

CARRIER_HZ = 5.3e9
SAMPLE_RATE_HZ = 32.317e6
PRF_HZ = 1256.98
PULSE_S = 41.75e-6
CHIRP_RATE_HZ_PER_S = 0.72135e12
SPEED_MPS = 7062.0
HEIGHT_M = 793e3
CENTROID_HZ = -7056.0
# The block's place in the whole scene, counted from 1, and the delay of the scene's first cell.
FIRST_LINE = 7769
FIRST_CELL = 1050
SCENE_START_S = 6.5956e-3
ANTENNA_M = 15.0


def convert(folder: Path, stem: Path, squinted: bool = True) -> None:
    """Write STEM.npy, with the receiver's gain control undone, and STEM.yaml.

    Unless it is ``squinted``, the beam is described as broadside, so that a stage can be left to find the centroid.
    """
    echoes = scipy.io.loadmat(folder / "CDdata1.mat")["data"]
    attenuation_db = scipy.io.loadmat(folder / "AGC_attenuation_values.mat")["nom_attenuation"]
    pulses, samples = echoes.shape
    stem.parent.mkdir(parents=True, exist_ok=True)
    gains = 10 ** (attenuation_db[FIRST_LINE - 1 : FIRST_LINE - 1 + pulses] / 20.0)
    np.save(f"{stem}.npy", (echoes * gains).astype(np.complex64))

    start_s = SCENE_START_S + (FIRST_CELL - 1) / SAMPLE_RATE_HZ
    # The origin lies in the middle of the block, at the squint whose sine is λ · centroid / (2 · speed).
    range_m = SPEED_OF_LIGHT_MPS / 2 * (start_s - PULSE_S / 2 + samples / 2 / SAMPLE_RATE_HZ)
    along_m = -range_m * CENTROID_HZ * SPEED_OF_LIGHT_MPS / CARRIER_HZ / (2 * SPEED_MPS) if squinted else 0.0
    across_m = (range_m**2 - along_m**2 - HEIGHT_M**2) ** 0.5
    acquisition = {
        "radar": {
            "carrier_frequency_hz": CARRIER_HZ,
            "bandwidth_hz": CHIRP_RATE_HZ_PER_S * PULSE_S,
            "pulse_duration_s": PULSE_S,
            "chirp": "down",
            "sample_rate_hz": SAMPLE_RATE_HZ,
            "prf_hz": PRF_HZ,
        },
        "transmitter": {
            "position_m": [-across_m, along_m, HEIGHT_M],
            "velocity_mps": [0, SPEED_MPS, 0],
            "antenna": {"length_m": ANTENNA_M},
        },
        "illumination": {"mode": "stripmap"},
        "recording": {
            "first_pulse_s": -pulses / 2 / PRF_HZ,
            "window_start_s": start_s,
            "window_from": "pulse_start",
            "motion_in_pulse": False,  # as in the processing that the ships' places come from
        },
    }
    Path(f"{stem}.yaml").write_text(yaml.safe_dump(acquisition, sort_keys=False))


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("stem", type=click.Path(path_type=Path))
@click.option("--squint/--no-squint", default=True, help="Without, the beam is described as broadside.")
def main(folder: Path, stem: Path, squint: bool) -> None:
    """Convert the block in the folder that the command line names."""
    convert(folder, stem, squint)


if __name__ == "__main__":
    main()
