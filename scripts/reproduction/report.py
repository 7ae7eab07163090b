"""Print one self-contained HTML page that sets our results beside the papers'. Exit with 3 if a limit is missed.

A row of PUBLISHED reads the JSON file `from`, under BUILD. It takes either a `key` (less the same key of the file
`less`, if given), or a `figure` of `measure` or `compare`: the worst over all targets and cuts, unless `target` or
`cut` narrows it. Or it is `paired`: the key of a `value` and its `theory`.

A row then has limits (`at_least`, `at_most`, `near`, or `off_theory` at most). Or it says why it `differs` from the
paper, or that it only shows what was `assumed`; our own value is then `pinned`, as [value, tolerance], so that it too
can fail. An experiment may have `notes`, and `wide` pictures. Its `scenario` lies beside this file or in configs/.
"""

import base64
import json
import sys
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import click
import yaml

from bisarcli import __version__
from bisarcli.geometry.beam import SINC_WIDTH

SCENARIO_FOLDERS = Path(__file__).parent, Path(__file__).parents[2] / "configs"
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 68rem; margin: 2rem auto; padding: 0 1rem; color: #222 }
h2 { margin-top: 3rem; border-bottom: 2px solid #222 }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; padding: .3rem .6rem; border-bottom: 1px solid #ddd; vertical-align: top }
td:nth-child(n+2):nth-child(-n+4) { white-space: nowrap; font-variant-numeric: tabular-nums }
.met { color: #176b2c } .differs, .assumed { color: #8a5a00 } .missed { color: #b00020; font-weight: bold }
.pictures { display: grid; grid-template-columns: 1fr 1fr; gap: 1rem; align-items: end; margin-top: 1rem }
.pictures.wide { grid-template-columns: 1fr }
figure { margin: 0 } img { width: 100% } figcaption, summary { color: #555 } mark { background: #fde9b8 }
pre { font-size: 12px; overflow-x: auto }
"""
UNMATCHED = {"differs": "not reproduced", "assumed": "an assumption, not a result"}
# The key of `measure`'s cuts that a figure comes from, where that is not the figure's own name.
CUT_KEYS = {"irw_error": "irw_m", "rayleigh_m": "irw_m", "pslr_error": "pslr_db", "islr_error": "islr_db"}
Row = Mapping[str, Any]


class Result(NamedTuple):
    """Our value for a row, and the theoretical one if there is any."""

    value: float
    theory: float | None


class Verdict(NamedTuple):
    """How a row came out. Its ``kind`` is "met", "missed", "differs" or "assumed", and is its class on the page."""

    kind: str
    words: str


def result(row: Row, build: Path) -> Result:
    """Return the value that a row asks for, from the JSON files in the folder ``build``."""
    report = json.loads((build / row["from"]).read_text())
    if "paired" in row:
        return Result(*(_value_at(report, f"{row['paired']}.{part}") for part in Result._fields))
    if "key" in row:
        value = _value_at(report, row["key"])
        if "less" in row:
            value -= _value_at(json.loads((build / row["less"]).read_text()), row["key"])
        return Result(value, row.get("truth"))
    figure = row["figure"]
    targets = [target for target in report["targets"] if row.get("target") in (None, target["name"])]
    if figure in ("offset_cells", "difference_db"):
        worst = max(target[figure] for target in targets)
        return Result(worst, 0 if figure == "offset_cells" else None)
    cuts = [target[cut] for target in targets for cut in ("range", "azimuth") if row.get("cut") in (None, cut)]
    return max(_cut_figure(cut, figure) for cut in cuts)


def _value_at(node: Any, path: str) -> float:
    """Return the number at a dotted path of keys and list indices, such as ``targets.0.peak_db``."""
    for key in path.split("."):
        node = node[int(key)] if key.isdigit() else node[key]
    return float(node)


def _cut_figure(cut: Row, figure: str) -> Result:
    """Return one figure of a cut of `measure`. It is infinite if it could not be measured."""
    key = CUT_KEYS.get(figure, figure)
    found = float("inf") if cut[key] is None else cut[key]
    theory = cut["theory"][key]
    if figure == "irw_error":
        return Result(100 * abs(found / theory - 1), 0)
    if figure.endswith("_error"):
        return Result(abs(found - theory), 0)
    if figure == "rayleigh_m":
        return Result(found / SINC_WIDTH, theory / SINC_WIDTH)
    return Result(found, theory)


def verdict(row: Row, value: float, theory: float | None) -> Verdict:
    """Return whether our ``value`` keeps to a row's limits or to its pinned value. A row with neither is missed."""
    for kind, label in UNMATCHED.items():
        if kind in row:
            pinned, tolerance = row["pinned"]
            words = f"{label}. {row[kind]} Ours is held within {tolerance:g} of {pinned:g}."
            if abs(value - pinned) <= tolerance:
                return Verdict(kind, words)
            return Verdict("missed", f"missed: {words}")
    checks = []
    if "at_least" in row:
        checks.append((value >= row["at_least"], f"at least {row['at_least']}"))
    if "at_most" in row:
        checks.append((value <= row["at_most"], f"at most {row['at_most']}"))
    if "near" in row:
        wanted, tolerance = row["near"]
        checks.append((abs(value - wanted) <= tolerance, f"within {tolerance:g} of {wanted}"))
    if "off_theory" in row:
        tolerance = row["off_theory"]
        checks.append((theory is not None and abs(value - theory) <= tolerance, f"within {tolerance:g} of theory"))
    kind = "met" if checks and all(met for met, _ in checks) else "missed"
    limits = " and ".join(words for _, words in checks)
    return Verdict(kind, f"{kind}: {limits}")


def experiment_html(experiment: Row, build: Path, kinds: list[str]) -> str:
    """Return one experiment's table, scenario and pictures as HTML.

    It appends the kind of each row's verdict to ``kinds``, and prints each missed row on standard error.
    """
    lines = [f"<h3>{escape(experiment['title'])}</h3><table><tr><th>Quantity<th>Published<th>Theory<th>Ours<th>Verdict"]
    for row in experiment["rows"]:
        value, theory = result(row, build)
        kind, words = verdict(row, value, theory)
        kinds.append(kind)
        if kind == "missed":
            click.echo(f"{experiment['scenario']}: {row['what']} is {value:.4g}; {words}", err=True)
        digits = 7 if "truth" in row else 4
        cells = (
            row["what"],
            row.get("published", ""),
            "" if theory is None else f"{theory:.{digits}g}",
            f"{value:.{digits}g}",
        )
        figures = "".join(f"<td>{escape(str(cell))}" for cell in cells)
        lines.append(f"<tr>{figures}<td class={kind}>{escape(words)}")
    lines.append("</table>")
    lines += [f"<p>{escape(note)}</p>" for note in experiment.get("notes", [])]
    file_name = f"{experiment['scenario']}.yaml"
    (path,) = (path for folder in SCENARIO_FOLDERS for path in folder.glob(file_name))
    scenario = path.read_text("utf-8").splitlines()
    marked = "\n".join(f"<mark>{escape(line)}</mark>" if "assumed" in line else escape(line) for line in scenario)
    lines.append(f"<details><summary>{file_name}, with what is assumed marked</summary>")
    lines.append(f"<pre>{marked}</pre></details><div class='pictures{' wide' if experiment.get('wide') else ''}'>")
    for name, caption in experiment.get("pictures", {}).items():
        source = f"data:image/png;base64,{base64.b64encode((build / name).read_bytes()).decode()}"
        lines.append(
            f'<figure><img alt="{escape(caption)}" src="{source}"><figcaption>{escape(caption)}</figcaption></figure>'
        )
    return "\n".join([*lines, "</div>"])


@click.command(help=__doc__)
@click.argument("published", type=click.Path(exists=True, path_type=Path))
@click.argument("build", type=click.Path(exists=True, path_type=Path))
def main(published: Path, build: Path) -> None:
    """Print the page for the papers in ``published``, from the results in ``build``."""
    kinds: list[str] = []
    body = []
    for paper in yaml.safe_load(published.read_text("utf-8")):
        body.append(f"<h2>{escape(paper['paper'])}</h2>")
        body += [experiment_html(experiment, build, kinds) for experiment in paper["experiments"]]
    page = (
        f"<!doctype html><html lang=en><meta charset=utf-8><title>bisar: four papers reproduced</title>"
        f"<style>{STYLE}</style>"
        f"<h1>Four papers, reproduced by bisar {__version__}</h1><p>{kinds.count('met')} limits are met and "
        f"{kinds.count('missed')} missed; {kinds.count('differs')} published figures are not reproduced, and "
        f"{kinds.count('assumed')} assumed. All data are simulated. A row without a prefix uses the default settings. "
        "The others use a paper's algorithm as printed, in one invariance region. An error is the worst departure from "
        f"theory over all targets.</p>{''.join(body)}</html>\n"
    )
    sys.stdout.buffer.write(page.encode())
    sys.exit(3 if "missed" in kinds else 0)


if __name__ == "__main__":
    main()
