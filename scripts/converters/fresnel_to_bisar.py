"""Turn one of Institut Fresnel's 2001 chamber measurements into input for `bisar import`.

    python scripts/converters/fresnel_to_bisar.py uTM_shaped.txt build/u
    bisar import build/u.npy --geometry build/u.yaml -o build/u.h5

Each pair of transmitter and receiver positions becomes one pulse of phase history.
"""

from pathlib import Path

import click
import numpy as np

SPEED_OF_LIGHT_MPS = 299_792_458.0
TRANSMITTER_RADIUS_M = 0.72
RECEIVER_RADIUS_M = 0.76
TRANSMITTER_STEP_DEG = 10
RECEIVER_STEP_DEG = 5

GEOMETRY = """\
transmitter:
  track: "{stem}-transmitter.csv"
receiver:
  track: "{stem}-receiver.csv"
recording:
  kind: phase_history
  first_frequency_hz: {first_hz:g}
  frequency_step_hz: {step_hz:g}
  phase_reference: none
"""


def convert(measurement: Path, stem: Path, widest_deg: float = 90) -> None:
    """Write STEM.npy, STEM.yaml and the two tracks that it names."""
    rows = [line.split() for line in measurement.read_text(errors="replace").splitlines()]
    lines = np.array([row for row in rows if len(row) == 7 and row[0][0].isdigit()], float).reshape(-1, 7)
    frequencies_hz = np.unique(lines[:, 2]) * 1e9
    if len(frequencies_hz) < 2 or len(lines) % len(frequencies_hz):
        raise ValueError("expected seven columns, with every frequency for every pair of antennas")
    table = lines[np.lexsort(lines[:, 2::-1].T)].reshape(-1, len(frequencies_hz), 7)
    transmitter_deg = (table[:, 0, 0] - 1) * TRANSMITTER_STEP_DEG
    receiver_deg = (table[:, 0, 1] - 1) * RECEIVER_STEP_DEG
    bistatic_deg = np.abs((receiver_deg - transmitter_deg + 180) % 360 - 180)
    total = table[..., 3] + 1j * table[..., 4]
    incident = table[..., 5] + 1j * table[..., 6]

    # The field straight across the chamber, less its travel, is the instrument's own response.
    across_s = (TRANSMITTER_RADIUS_M + RECEIVER_RADIUS_M) / SPEED_OF_LIGHT_MPS
    response = incident[bistatic_deg == 180].mean(axis=0) * np.exp(2j * np.pi * frequencies_hz * across_s)
    kept = bistatic_deg <= widest_deg
    stem.parent.mkdir(parents=True, exist_ok=True)
    np.save(f"{stem}.npy", ((total - incident) / response)[kept])
    for role, radius_m, angle_deg in (
        ("transmitter", TRANSMITTER_RADIUS_M, transmitter_deg),
        ("receiver", RECEIVER_RADIUS_M, receiver_deg),
    ):
        place_m = radius_m * np.exp(1j * np.radians(angle_deg[kept]))
        track = np.column_stack([place_m.real, place_m.imag, np.zeros(len(place_m))])
        np.savetxt(f"{stem}-{role}.csv", track, fmt="%.9f", delimiter=",", header="x_m,y_m,z_m", comments="")
    step_hz = frequencies_hz[1] - frequencies_hz[0]
    Path(f"{stem}.yaml").write_text(GEOMETRY.format(stem=stem.name, first_hz=frequencies_hz[0], step_hz=step_hz))


@click.command(help=__doc__)
@click.argument("measurement", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.argument("stem", type=click.Path(path_type=Path))
@click.option("--widest", default=90.0, show_default=True, help="The widest bistatic angle to keep, in degrees.")
def main(measurement: Path, stem: Path, widest: float) -> None:
    try:
        convert(measurement, stem, widest)
    except ValueError as error:
        raise click.ClickException(f"{measurement}: {error}") from None


if __name__ == "__main__":
    main()
