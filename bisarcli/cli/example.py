"""``bisar example``."""

from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path

import click

from bisarcli.errors import BisarError


def _files() -> dict[str, Traversable]:
    """Return the packaged scenarios by name."""
    return {
        file.name.removesuffix(".yaml"): file
        for file in resources.files("bisarcli.configs").iterdir()
        if file.name.endswith(".yaml")
    }


def refuse_unwritten_example(path: Path | None) -> None:
    """Raise BisarError if ``path`` is missing and is an example's name, as a new user may give it."""
    name = str(path).removesuffix(".yaml")
    if path and name in _files() and not path.exists():
        raise BisarError(f"{path}: there is no such file. To write that example, run `bisar example {name} > {path}`.")


@click.command("example")
@click.argument("name", required=False)
def command(name: str | None) -> None:
    """Print an example scenario, or list them.

    \b
    Example:
      bisar example demo > demo.yaml
    """
    files = _files()
    if name is None:
        from bisarcli.report.terminal import show_text, wrapped

        indent = max(map(len, files)) + 2
        for key in sorted(files):
            first_line = files[key].read_text("utf-8").splitlines()[0]
            show_text(wrapped(key.ljust(indent) + first_line.lstrip("# "), indent))
        return
    file = files.get(name.removesuffix(".yaml"))
    if file is None:
        raise BisarError(f"there is no example {name}. Choose one of {', '.join(sorted(files))}.")
    click.echo(file.read_bytes(), nl=False)
