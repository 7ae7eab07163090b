"""The one table of stages: what each reads and writes, and where its function lives.

The command line, the Python API, `plan` and the hints about what to run next all read it. It imports nothing heavy.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, get_args

Kind = Literal[
    "stream",
    "raw",
    "dechirped",
    "phase_history",
    "compressed",
    "walk_removed",
    "radar_image",
    "ground_image",
    "interferogram",
    "map",
]

KIND_NAMES: dict[Kind, str] = {
    "stream": "a free-running stream",
    "raw": "raw echoes",
    "dechirped": "dechirped sweeps",
    "phase_history": "phase history",
    "compressed": "range-compressed echoes",
    "walk_removed": "echoes with the range walk removed",
    "radar_image": "an image in radar coordinates",
    "ground_image": "a ground image",
    "interferogram": "an interferogram",
    "map": "a map",
}
ON_THE_GROUND: tuple[Kind, ...] = ("ground_image", "interferogram", "map")  # the kinds that are [y, x] on a grid
_ANY: tuple[Kind, ...] = get_args(Kind)


@dataclass(frozen=True)
class Stage:
    """One command's entry in the table: the kinds of product that it reads and writes, and its Python function."""

    reads: tuple[Kind, ...] = ()  # none if it starts from another kind of file
    writes: Kind | None = None  # None if it writes no product, or one whose kind is its input's
    function: str | None = None  # the public one, as module:name within the package
    hinted: bool = True  # False if it suits too few geometries to be suggested without a look at them


# In the order of a pipeline, under the headings of `bisar --help`. Each command is the module of its name in `cli`.
GROUPS: dict[str, dict[str, Stage]] = {
    "Plan and simulate": {
        "example": Stage(),
        "plan": Stage(_ANY, None, "planning.plan:plan"),
        "simulate": Stage((), None, "simulate.echoes:simulate_echoes"),
    },
    "Prepare a recording": {
        "import": Stage((), None, "formats.importing:import_recording"),
        "check": Stage(
            ("stream", "raw", "dechirped", "phase_history", "compressed"), None, "correct.check.stage:check"
        ),
        "clean": Stage(
            ("stream", "raw", "dechirped", "phase_history", "compressed"), None, "correct.clean.stage:clean"
        ),
        "sync": Stage(("stream", "raw"), "raw", "sync.stage:synchronise"),
        "correlate": Stage(("stream",), "compressed", "correlate.stage:correlate_stream", hinted=False),
        "rangecomp": Stage(("raw", "dechirped", "phase_history"), "compressed", "prepare.rangecomp:rangecomp"),
        "doppler": Stage(("raw", "dechirped", "phase_history", "compressed"), None, "correct.doppler.stage:doppler"),
        "calibrate": Stage(("compressed",), None, "correct.calibrate.stage:calibrate"),
        "autofocus": Stage(("compressed",), None, "correct.autofocus.stage:autofocus"),
    },
    "Focus": {
        "lrcmc": Stage(("compressed",), "walk_removed", "prepare.lrcmc:lrcmc"),
        "nlcs": Stage(("walk_removed",), "radar_image", "focus.nlcs.stage:nlcs"),
        "omegak": Stage(
            ("raw", "dechirped", "phase_history", "compressed"),
            "radar_image",
            "focus.omegak.stage:omegak",
            hinted=False,
        ),
        "register": Stage(("radar_image",), "ground_image", "focus.register.stage:register"),
        "backproject": Stage(("compressed",), "ground_image", "focus.backprojection.stage:backproject"),
    },
    "Measure in images": {
        "radiometry": Stage(("ground_image",), None, "analysis.radiometry.stage:radiometry"),
        "measure": Stage(("ground_image", "radar_image"), None, "analysis.points.measure:measure"),
        "compare": Stage(("ground_image",), None, "analysis.compare:compare"),
        "combine": Stage(("ground_image",), None, "analysis.combination.stage:combine"),
        "interfere": Stage(("ground_image",), "interferogram", "analysis.interferometry.stage:interfere"),
        "unwrap": Stage(("interferogram",), "map", "analysis.interferometry.unwrap.stage:unwrap"),
    },
    "Inspect and export": {
        "crop": Stage(_ANY, None, "prepare.crop:crop"),
        "info": Stage(_ANY),
        "show": Stage(_ANY),
        "view": Stage(_ANY),
        "export": Stage(_ANY, None, "formats.exporting:export"),
    },
}
STAGES = {name: stage for group in GROUPS.values() for name, stage in group.items()}


def route(start: Kind, goals: Collection[Kind]) -> list[str] | None:
    """Return the names of the shortest chain of stages from one kind to any of the goals, or None if there is none."""
    routes: dict[Kind, list[str]] = {start: []}
    reached = [start]
    for kind in reached:
        if kind in goals:
            return routes[kind]
        for name, stage in STAGES.items():
            if stage.hinted and kind in stage.reads and stage.writes and stage.writes not in routes:
                routes[stage.writes] = [*routes[kind], name]
                reached.append(stage.writes)
    return None


def route_through(start: Kind, focuser: str) -> list[str] | None:
    """Return the stages from one kind to a ground image by way of a focuser, or None if it cannot reach that."""
    stage = STAGES[focuser]
    assert stage.writes
    before = route(start, stage.reads)
    after = route(stage.writes, ["ground_image"])
    return None if before is None or after is None else [*before, focuser, *after]
