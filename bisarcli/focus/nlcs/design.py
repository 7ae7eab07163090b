"""One region's design: its model, the steps that it needs, where its pixels come out, and how wrong they will be."""

import math
from dataclasses import dataclass

import numpy as np

from bisarcli.focus.nlcs.model import NlcsModel, fit_model
from bisarcli.focus.nlcs.prediction import (
    FocusedPixels,
    compress_pixels,
    range_energy,
    reference_k,
    smear_energy,
    src_phase_rad,
    truncation_energy,
)
from bisarcli.focus.nlcs.settings import NlcsSettings
from bisarcli.focus.regions.errors import defocus_energy
from bisarcli.focus.regions.histories import Histories
from bisarcli.focus.regions.placing import placing_energy
from bisarcli.runtime.arrays import Floats

_MOST_SUB_BANDS = 16


@dataclass(frozen=True)
class NlcsDesign:
    """All that is needed to focus one region by NLCS. Arrays are [pixel], for its nodes."""

    histories: Histories
    model: NlcsModel
    peaks: FocusedPixels
    rcmc: bool  # whether residual RCMC is done
    src: bool  # whether SRC is
    src_phase_rad: float  # what leaving SRC out would cost
    sub_bands: int  # the parts of the radio band, each of which has its own matched filter
    focus_m: Floats  # the gate at which it comes out
    cycles: Floats  # the phase that takes it from there to the image
    errors: Floats  # predicted, as a share of the image's amplitude
    placing_error: float  # the part of the worst of them that comes from resampling

    @property
    def alpha(self) -> float:
        """The perturbation's cubic coefficient α at the middle gate, in 1/s³ (Wong, Cumming and Neo 2008, eq. 15)."""
        return self.model.alpha(self.histories.wavelength_m)

    @property
    def k(self) -> Floats:
        """k₁ to k₄ (eq. 5) that the filters hold for the region's reference target, which is its middle pixel."""
        return reference_k(self.histories, self.peaks)


def design_region(settings: NlcsSettings, histories: Histories, budget: float) -> NlcsDesign:
    """Return the design of the region that has these histories. ``budget`` is the error allowed, as an amplitude."""
    model = fit_model(histories)
    peaks = compress_pixels(histories, model)
    coupling_rad = src_phase_rad(histories, model)
    src = settings.src == "on" or (settings.src == "auto" and coupling_rad > 2 * budget)
    sub_bands = _sub_bands(histories, model, peaks, budget) if histories.stripmap and not settings.ablated else 1

    # Sub-bands add up where their phases agree, and each one alone peaks where its envelope does.
    focus_m = model.gates_m + (peaks.phase_m - model.gates_m) * (1 - 1 / sub_bands**2)
    cycles = peaks.phase_m / histories.wavelength_m - histories.cycles

    placing = placing_energy(histories, peaks.focus_s, focus_m, cycles)
    energy = placing + defocus_energy(peaks.defocus_m / histories.wavelength_m)
    energy += range_energy(histories, model, focus_m, sub_bands, settings.rcmc, src)
    if histories.stripmap:
        energy += smear_energy(histories, model, peaks, sub_bands) + truncation_energy(histories, model, peaks)
    return NlcsDesign(
        histories=histories,
        model=model,
        peaks=peaks,
        rcmc=settings.rcmc,
        src=src,
        src_phase_rad=coupling_rad,
        sub_bands=sub_bands,
        focus_m=focus_m,
        cycles=cycles,
        errors=np.sqrt(energy),
        placing_error=math.sqrt(placing.max()),
    )


def _sub_bands(histories: Histories, model: NlcsModel, peaks: FocusedPixels, budget: float) -> int:
    """Return the fewest sub-bands with which most pixels' smear takes under half of the budget's energy."""
    for count in range(1, _MOST_SUB_BANDS):
        smeared = smear_energy(histories, model, peaks, count) >= budget**2 / 2
        if smeared.mean() < 0.5:
            return count
    return _MOST_SUB_BANDS
