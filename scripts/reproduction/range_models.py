"""Write the papers' closed forms for a product's geometry, and the range models' errors, to STEM.json and STEM.png."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click
import numpy as np

import bisarcli
from bisarcli.focus.regions.paper_targets import target_at
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import ORIGIN, unit
from bisarcli.geometry.radar_frame import RadarCoordinates, Walk
from bisarcli.geometry.surface import Surface
from bisarcli.papers import omegak2019, wong2008
from bisarcli.papers.signals import c
from bisarcli.report.canvas import new_figure, save_figure

REACH_S = 5.0  # over which the omega-K paper's range errors are of the published size
SWATH_M = 5000.0  # of Wong, Cumming and Neo 2008, III-E


def perturbation(acquisition: Acquisition) -> dict[str, float]:
    """Return α of Wong, Cumming and Neo 2008 (eq. 16), and its worst side effects on the listed targets.

    Those are the shift in Doppler (eq. 18), and the misregistration (eq. 28) as a distance on the ground.
    """
    reference = target_at(acquisition, ORIGIN)
    wavelength_m = acquisition.waveform.wavelength_m
    alpha = wong2008.alpha(reference, wavelength_m)
    coordinates = RadarCoordinates(acquisition, Surface(), Walk(float(wong2008.k1(reference))))
    points_m = acquisition.target_positions_m
    places = coordinates.of(points_m)
    late_s = wong2008.misregistration(places[:, 0], reference, alpha, wavelength_m)
    seen_m = coordinates.points(places + np.outer(late_s, [1, 0]))
    return {
        "alpha": float(alpha),
        "shift_hz": float(np.abs(wong2008.f_shift(places[:, 0], alpha)).max()),
        "misregistration_m": float(np.linalg.norm(seen_m - points_m, axis=1).max()),
    }


def curvature_change(acquisition: Acquisition) -> dict[str, float]:
    """Return how much the range curvature changes from the middle of the swath to its edges along the ground range.

    The curvature is eq. 21 of Wong, Cumming and Neo 2008, at the end of the middle target's aperture. The change is in
    per cent of a range cell, and of the middle's curvature.
    """
    middle = target_at(acquisition, ORIGIN)
    wavelength_m = acquisition.waveform.wavelength_m
    centre_s, length_s = acquisition.illumination.exposure_s(ORIGIN)
    outwards = unit(acquisition.platforms.stations_at(centre_s).gradient(ORIGIN) * [1, 1, 0])
    edges = target_at(acquisition, np.outer([-0.5, 0.5], SWATH_M * outwards), float(centre_s))
    end_hz = wong2008.k2(middle) * length_s / wavelength_m
    middle_m = wong2008.R_curv(end_hz, middle, wavelength_m)
    change_m = np.abs(wong2008.R_curv(end_hz, edges, wavelength_m) - middle_m).max()
    cell_m = c / acquisition.waveform.bandwidth_hz
    return {"percent_of_cell": float(100 * change_m / cell_m), "percent": float(100 * change_m / middle_m)}


def range_models(acquisition: Acquisition, picture: Path) -> dict[str, Any]:
    """Draw the omega-K paper's Figs. 2 and 3 to ``picture``, and return their model and their worst values.

    They show the errors of the three- and five-parameter range models, and the higher-order phase (its eq. 21).
    """
    reference = target_at(acquisition, ORIGIN)
    five = omegak2019.range_model(reference)
    eta = np.linspace(-REACH_S, REACH_S, 401)
    models = {"three": five.traditional, "five": five}
    errors_m = {name: 2 * omegak2019.R_e(eta, model) - omegak2019.R(eta, reference) for name, model in models.items()}
    aperture_s = acquisition.illumination.exposure_s(ORIGIN)[1] * np.linspace(-0.5, 0.5, 101)
    phase_rad = omegak2019.phi_high_order(4 * np.pi / acquisition.waveform.wavelength_m, five.V_e * aperture_s, five)

    figure = new_figure(9, 4)
    left = figure.add_subplot(121, xlabel="slow time (s)", ylabel="bistatic range error (m)", title="The range models")
    for name, error_m in errors_m.items():
        left.plot(eta, error_m, label=f"{name} parameters")
    right = figure.add_subplot(122, xlabel="slow time (s)", ylabel="phase (rad)", title="E and F over the aperture")
    right.plot(aperture_s, phase_rad, label="eq. 21")
    right.hlines(
        [-np.pi / 4, np.pi / 4], aperture_s[0], aperture_s[-1], colors="grey", linestyles="dashed", label="±π/4"
    )
    for axes in (left, right):
        axes.legend()
        axes.grid(alpha=0.3)
    save_figure(figure, picture)
    return {
        "range_model": asdict(five),
        "worst_error_m": {name: float(np.abs(error_m).max()) for name, error_m in errors_m.items()},
        "high_order_rad": float(np.abs(phase_rad).max()),
    }


@click.command(help=__doc__)
@click.argument("product", type=click.Path(exists=True, path_type=Path))
@click.argument("stem", type=click.Path(path_type=Path))
def main(product: Path, stem: Path) -> None:
    """Work out every figure for the geometry of the product that the command line names."""
    acquisition = bisarcli.read_product(product).acquisition
    results = perturbation(acquisition) | range_models(acquisition, stem.with_suffix(".png"))
    results["curvature_change"] = curvature_change(acquisition)
    stem.with_suffix(".json").write_text(json.dumps(results, indent=2))


if __name__ == "__main__":
    main()
