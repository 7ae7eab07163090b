"""Tracks that are rough, have holes, or lie where no platform can be. No sample is read."""

from collections.abc import Iterator

from bisarcli.correct.check.finding import Finding
from bisarcli.correct.check.tracks.noise import noise_findings
from bisarcli.correct.check.tracks.places import place_findings, reach_findings
from bisarcli.correct.check.tracks.rows import fix_step_findings, hole_findings, leap_findings
from bisarcli.geometry.acquisition import Acquisition


def roles(acquisition: Acquisition) -> list[str]:
    """Return the platforms that are described: the transmitter, and the receiver unless the radar is monostatic."""
    return [role for role in ("transmitter", "receiver") if getattr(acquisition.description, role)]


def track_findings(acquisition: Acquisition) -> Iterator[Finding]:
    """Yield the ``misplacements`` of the tracks, and then their noise and their small jumps."""
    yield from misplacements(acquisition)
    for role in roles(acquisition):
        yield from noise_findings(acquisition, role)


def misplacements(acquisition: Acquisition) -> Iterator[Finding]:
    """Yield the faults that leave a platform's place unknown or impossible. `import` warns of these."""
    for role in roles(acquisition):
        yield from hole_findings(acquisition, role)
        yield from place_findings(acquisition, role)
        yield from leap_findings(acquisition, role)
        yield from fix_step_findings(acquisition, role)
    yield from reach_findings(acquisition)
