"""Why echoes do not hold the described pulse. `check` and the stages' warnings both give this answer."""

from bisarcli.correct.check.chirp import ChirpTest
from bisarcli.correct.check.finding import Finding
from bisarcli.correct.check.sign_of_phase import reversed_chirp_finding
from bisarcli.correct.check.transposed import transposed_findings
from bisarcli.product.model import Product


def diagnose_pulse(test: ChirpTest | None, product: Product, brightest: int) -> list[Finding]:
    """Return the cause of a wrong pulse, given a thorough test of some rows and the number of a bright one.

    The rows of a transposed array hold an azimuth chirp, and conjugated samples a reversed one, so those come first.
    """
    if test is None:
        return []
    if transposed := list(transposed_findings(test, product)):
        return transposed
    if test.reversed:
        return [reversed_chirp_finding(test, product, brightest)]
    return test.findings
