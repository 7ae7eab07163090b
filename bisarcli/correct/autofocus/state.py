"""The echoes as autofocus has corrected them so far."""

from dataclasses import dataclass, replace

import numpy as np

from bisarcli.correct.autofocus.fit.gains import blurring_rms_m
from bisarcli.correct.autofocus.fit.models import Correction, PhaseError, Splines, TrackError
from bisarcli.correct.autofocus.points import Points
from bisarcli.correct.pulse_phase import without_phase
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.correction import with_offsets
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats

# A track's table has this many rows for each knot, and so eight for the shortest period that the splines can hold.
_ROWS_A_KNOT = 4


@dataclass(frozen=True)
class State:
    """The input's samples with the corrected tracks, and the common phase error that has been found in them."""

    product: Product
    error_rad: Floats  # [pulse]
    corrected_m: float = 0.0  # the rms bistatic range of the greatest correction of a track so far

    @property
    def echoes(self) -> Product:
        """The echoes with every correction made."""
        return without_phase(self.product, self.error_rad)

    def with_phase(self, error_rad: Floats) -> "State":
        """Return the state once a further phase error [pulse] is removed."""
        return replace(self, error_rad=self.error_rad + error_rad)

    def with_fit(self, correction: Correction, points: Points, splines: Splines) -> "State":
        """Return the state once a correction is made, which was fitted to the points with these splines."""
        acquisition = self.product.acquisition
        model = correction.model
        pulse_times_s = acquisition.timing.pulse_times_s
        if isinstance(model, PhaseError):
            ranges_m = splines.at(pulse_times_s) @ correction.coefficients
            return self.with_phase(-2 * np.pi * ranges_m / acquisition.waveform.wavelength_m)

        intervals = round(_ROWS_A_KNOT * np.ptp(pulse_times_s) / splines.spacing_s)
        times_s = np.linspace(pulse_times_s[0], pulse_times_s[-1], intervals + 1)
        offsets_m = model.offsets_m(correction.coefficients, acquisition, times_s)
        corrected = Acquisition(with_offsets(acquisition.description, times_s, offsets_m))
        corrected_m = self.corrected_m
        if isinstance(model, TrackError):
            sizes_m = blurring_rms_m(points.chips, correction.ranges_m(points.chips))
            corrected_m = max(corrected_m, float(np.average(sizes_m, weights=points.weights)))
        return State(replace(self.product, acquisition=corrected), self.error_rad, corrected_m)
