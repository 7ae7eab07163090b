"""One region's design: its reference target and model, how its filter ends, and how wrong its pixels will be."""

import math
from dataclasses import dataclass

import numpy as np

from bisarcli.dsp.windows import Window
from bisarcli.focus.omegak.model import OmegaKModel, fit_model
from bisarcli.focus.omegak.perturbation import Perturbation
from bisarcli.focus.omegak.reference import ReferenceTarget, fit_reference
from bisarcli.focus.regions.ends import Ends
from bisarcli.focus.regions.errors import defocus_energy
from bisarcli.focus.regions.histories import Histories
from bisarcli.focus.regions.placing import placing_energy
from bisarcli.runtime.arrays import Floats


@dataclass(frozen=True)
class OmegaKDesign:
    """All that is needed to focus one region by omega-K. Arrays are [pixel], for its nodes."""

    histories: Histories  # with the perturbation
    reference: ReferenceTarget
    model: OmegaKModel
    cycles: Floats  # the phase that takes it from where it comes out to the image
    ends: Ends | None  # if the filter fades out
    errors: Floats  # predicted, as a share of the image's amplitude
    placing_error: float  # the part of the worst of them that comes from resampling


def design_region(window: Window, histories: Histories, budget: float) -> OmegaKDesign:
    """Return the design of the region that has these histories. ``budget`` is the error allowed, as an amplitude."""
    perturbation = Perturbation.levelling(histories, budget)
    histories = perturbation.applied(histories)
    reference = fit_reference(histories, perturbation)
    model = fit_model(histories, reference)
    cycles = model.cycles + reference.range_m / histories.wavelength_m - histories.cycles

    # A large Doppler centroid makes the phase follow the time, so their errors cancel.
    later_s = model.focus_s - reference.centre_s
    placing = placing_energy(histories, later_s, model.focus_m, cycles + model.centroid_hz * later_s)
    energy = placing + defocus_energy(model.defocus_cycles)

    faded = None
    if histories.stripmap:
        sharp = Ends.of(histories, model.eta_s)
        misplaced = sharp.energy(window)
        if (energy + misplaced).max() > budget**2:
            faded = sharp.faded(budget)
            misplaced = faded.energy(window)
        energy += misplaced
    return OmegaKDesign(histories, reference, model, cycles, faded, np.sqrt(energy), math.sqrt(placing.max()))
