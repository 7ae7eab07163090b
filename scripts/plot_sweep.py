"""Plot resolution against the bistatic angle, from the output of `bisar measure --csv`:

python scripts/plot_sweep.py FIGURES.csv PICTURE.png
"""

import csv
import sys
from pathlib import Path

from matplotlib.figure import Figure


def main(table: str, picture: str) -> None:
    """Draw the measured and the theoretical IRWs of the CSV file ``table``, and write them to ``picture``."""
    rows = list(csv.DictReader(Path(table).read_text().splitlines()))
    rows.sort(key=lambda row: float(row["bistatic_angle_deg"]))

    def column(name: str) -> list[float]:
        return [float(row[name] or "nan") for row in rows]

    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    angles_deg = column("bistatic_angle_deg")
    for cut, colour in (("range", "tab:red"), ("azimuth", "tab:blue")):
        axes.plot(angles_deg, column(f"{cut}_irw_m"), "o", color=colour, label=f"{cut}, measured")
        axes.plot(angles_deg, column(f"theory_{cut}_irw_m"), color=colour, linewidth=1, label=f"{cut}, theory")
    axes.set(xlabel="bistatic angle (°)", ylabel="−3 dB width on the ground (m)", ylim=(0, None))
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2])
