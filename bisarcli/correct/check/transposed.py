"""An array that has its samples along the first axis and its pulses along the second."""

from collections.abc import Iterator

import numpy as np

from bisarcli.correct.check.chirp import ChirpTest
from bisarcli.correct.check.finding import Finding, Harm
from bisarcli.product.model import Product

# The sizes of the work: about so many columns are read, if they have no more than so many samples. That is 16 MiB.
_COLUMNS = 64
_LONGEST_COLUMN = 1 << 15


def transposed_findings(rows: ChirpTest | None, product: Product) -> Iterator[Finding]:
    """Yield a finding if the described pulse shows in the product's columns, given the test of its ``rows``.

    A target's phase from pulse to pulse is a chirp too, so the columns count only if the rows show none.
    """
    if rows is None or _shows_the_pulse(rows):
        return
    pulses, samples = product.data.shape
    if pulses > _LONGEST_COLUMN:
        return
    columns = ChirpTest.of(product.acquisition, np.nan_to_num(product.data[:, :: max(1, samples // _COLUMNS)]).T)
    if columns is None or _have_the_band(rows, columns):
        return
    if columns.confirmed and (columns.edges is None or columns.fills_the_band):
        message = (
            f"The described pulse shows along the array's first axis, of {pulses}, and is expected along its second, "
            f"of {samples}."
        )
        fix = "bisar import --transpose"
        yield Finding("transposed", message, fix, pulses, samples, "samples", Harm.NO_IMAGE, level_db=np.inf)


def _have_the_band(rows: ChirpTest, columns: ChirpTest) -> bool:
    """Return whether the rows hold a chirp whose band is nearer to the described one than the columns' is.

    A wrong rate may be that of the azimuth chirp by chance, and then only the band tells the two apart.
    """
    if not rows.raw or rows.edges is None or columns.edges is None or not rows.shows(rows.measured):
        return False
    return bool(abs(np.ptp(rows.edges) - rows.echoes.band) < abs(np.ptp(columns.edges) - columns.echoes.band))


def _shows_the_pulse(rows: ChirpTest) -> bool:
    if rows.raw:
        return rows.shows(rows.described) or rows.shows(-rows.described)
    return not rows.findings or rows.confirmed
