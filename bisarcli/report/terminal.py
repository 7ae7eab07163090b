"""Plain text that is safe to print, and fits the terminal."""

import os
import shutil
import sys
import textwrap

_PIPE_COLUMNS = 200  # so that grep gets whole lines


def columns() -> int:
    """Return the width of standard output in characters. $COLUMNS sets it for a pipe too."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() or os.environ.get("COLUMNS") else _PIPE_COLUMNS


def printable(text: object) -> str:
    """Return text with its control characters spelt out as escapes, so that a file cannot steer a terminal."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in str(text))


def wrapped(text: str, indent: int = 0) -> str:
    """Return text broken between words to fit standard output, with every line but the first indented."""
    width = max(columns(), indent + 20)
    return textwrap.fill(text, width, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False)


def wrapped_pipeline(pipeline: str) -> str:
    """Return a pipeline that fits a terminal, broken only after its pipes, where a shell reads on."""
    first, *rest = printable(pipeline).split(" | bisar ")
    lines = [first]
    for command in rest:
        if sys.stdout.isatty() and len(f"{lines[-1]} | bisar {command} |") > columns():
            lines[-1] += " |"
            lines.append(f"  bisar {command}")
        else:
            lines[-1] += f" | bisar {command}"
    return "\n".join(lines)


def show_text(text: str) -> None:
    """Print text on standard output, with stand-ins for the characters that its encoding lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    if not encoding.lower().startswith("utf"):  # an ASCII locale has no ─, ° or ×
        text = text.replace("─", "-")
    print(text.encode(encoding, "replace").decode(encoding))
