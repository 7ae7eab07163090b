"""`interfere --coregister`, and the warning that a pair seems to need it."""

import logging
from typing import Any

import numpy as np

from bisarcli.analysis.interferometry.alignment import Aligner
from bisarcli.analysis.interferometry.looks import Survey
from bisarcli.analysis.interferometry.misalignment import fitted
from bisarcli.analysis.interferometry.resampling import Moved
from bisarcli.analysis.interferometry.spectra import ImageSpectrum
from bisarcli.errors import BisarError
from bisarcli.product.model import Samples
from bisarcli.runtime.arrays import Floats

log = logging.getLogger(__name__)

_CHIPS = 12  # along each side, at most
_CHIPS_TO_CHECK = 5
_FEWEST_TO_WARN = 3  # matched chips, unless the image has room for no more
# Of the coherence. With no window and no baseline it is the cost of 0.2 cell, which is four times a chip's error at the
# lowest coherence that matches. A narrower common band makes a shift cost less, and the chips' errors larger.
_HARMFUL_LOSS = 0.06
_POOR_FIT_CELLS = 0.15  # the median misfit; that of the faintest matches is 0.1


def coregistered(
    images: tuple[Samples, Samples], spectra: tuple[ImageSpectrum, ImageSpectrum], cell: Floats
) -> tuple[Samples, dict[str, Any]]:
    """Return the second image moved onto the first, and a report of the shift. A typical cell has ``cell`` pixels."""
    aligner = Aligner(images, spectra, cell, _CHIPS)
    matches, side = aligner.first_look()
    if not matches:
        raise BisarError(
            "--coregister needs lit ground on a grid with at least one pixel to a resolution cell each way, and there "
            "is none. Focus both images on a finer --grid; `bisar plan` gives one."
        )
    misalignment = fitted(matches, images[0].shape)
    if misalignment is None:
        raise BisarError(
            f"--coregister found no match in any of {len(matches)} chips: the images are incoherent, or lie more than "
            "about 25 cells apart. Check the tracks and the timing, or leave --coregister out."
        )
    misalignment = aligner.refined(misalignment, side)
    report = misalignment.report(spectra[0].steps_m)
    log.info(
        "B lay %s from A, and was moved back. A polynomial of degree %d fits %d of %d chips to %.2f cell.",
        _in_words(report),
        report["degree"],
        report["chips_matched"],
        report["chips_tried"],
        report["misfit_cells"],
    )
    if report["misfit_cells"] > _POOR_FIT_CELLS:
        log.warning(
            "The misalignment is not smooth, so some of it is left. Focus both images on the --terrain, or crop them "
            "to a smaller area."
        )
    return Moved(images[1], spectra[1], misalignment), report


def warn_if_misaligned(
    images: tuple[Samples, Samples], spectra: tuple[ImageSpectrum, ImageSpectrum], survey: Survey
) -> None:
    """Log a warning if a quarter of the ground that matches is far enough out of line to lose coherence."""
    matches, _ = Aligner(images, spectra, survey.cell, _CHIPS_TO_CHECK).first_look()
    misalignment = fitted(matches, images[0].shape)
    if misalignment is None or len(misalignment.matches) < min(_FEWEST_TO_WARN, len(matches)):
        return
    losses = [survey.loss_by(misalignment(*match.place), match.place) for match in misalignment.matches]
    if np.percentile(losses, 75) > _HARMFUL_LOSS:
        found = _in_words(misalignment.report(spectra[0].steps_m))
        log.warning("B seems to lie %s from A, which lowers the coherence. Give --coregister.", found)


def _in_words(report: dict[str, Any]) -> str:
    along_x, along_y = (" to ".join(dict.fromkeys(f"{end:z.3g}" for end in report[key])) for key in ("x_m", "y_m"))
    return f"up to {report['largest_cells']:.2f} cells ({along_x} m in x, {along_y} m in y)"
