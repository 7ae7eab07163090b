"""Turn one of Institut Fresnel's 2001 chamber measurements into input for `bisar import`.

    python scripts/converters/fresnel_to_bisar.py uTM_shaped.txt build/u
    bisar import build/u.npy --geometry build/u.yaml -o build/u.h5

Each pair of transmitter and receiver positions becomes one pulse of phase history.
"""

from pathlib import Path

import click
import numpy as np
from numpy.typing import NDArray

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


def read_table(measurement: Path) -> NDArray[np.float64]:
    """Return a measurement's numbers as [pair of antennas, frequency, column].

    The columns are the transmitter's and the receiver's positions, counted from 1, the frequency in GHz, and the real
    and imaginary parts of the total field and then of the incident field.
    """
    words = [line.split() for line in measurement.read_text(errors="replace").splitlines()]
    rows = np.array([row for row in words if len(row) == 7 and row[0][0].isdigit()], float).reshape(-1, 7)
    frequencies = len(np.unique(rows[:, 2]))
    if frequencies < 2 or len(rows) % frequencies:
        raise ValueError("expected seven columns, with every frequency for every pair of antennas")
    order = np.lexsort((rows[:, 2], rows[:, 1], rows[:, 0]))  # by transmitter, then receiver, then frequency
    return rows[order].reshape(-1, frequencies, 7)


def convert(measurement: Path, stem: Path, widest_deg: float = 90) -> None:
    """Write STEM.npy, STEM.yaml and the two tracks that it names, for the bistatic angles up to ``widest_deg``.

    Raise ValueError if the file is not such a measurement.
    """
    table = read_table(measurement)
    frequencies_hz = np.unique(table[..., 2]) * 1e9
    transmitter_deg = (table[:, 0, 0] - 1) * TRANSMITTER_STEP_DEG
    receiver_deg = (table[:, 0, 1] - 1) * RECEIVER_STEP_DEG
    bistatic_deg = np.abs((receiver_deg - transmitter_deg + 180) % 360 - 180)
    total = table[..., 3] + 1j * table[..., 4]
    incident = table[..., 5] + 1j * table[..., 6]

    # The field straight across the chamber, less its travel, is the instrument's own response.
    across_s = (TRANSMITTER_RADIUS_M + RECEIVER_RADIUS_M) / SPEED_OF_LIGHT_MPS
    response = incident[bistatic_deg == 180].mean(axis=0) * np.exp(2j * np.pi * frequencies_hz * across_s)
    scattered = (total - incident) / response
    kept = bistatic_deg <= widest_deg
    stem.parent.mkdir(parents=True, exist_ok=True)
    np.save(f"{stem}.npy", scattered[kept])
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
    """Convert the file that the command line names, and report a malformed one without a traceback."""
    try:
        convert(measurement, stem, widest)
    except ValueError as error:
        raise click.ClickException(f"{measurement}: {error}") from None


if __name__ == "__main__":
    main()
