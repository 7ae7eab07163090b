"""Counts and lists, as the messages of `clean` and `check` give them."""

from collections.abc import Sequence

MOST_LISTED = 5  # things that one message names


def counted(count: int, thing: str) -> str:
    """Return a count with its noun, as in "1 burst" or "3 bursts"."""
    return f"{count} {thing}" if count == 1 else f"{count} {thing}s"


def listed(numbers: Sequence[int]) -> str:
    """Return the first few numbers with commas between them, and an ellipsis if there are more."""
    text = ", ".join(str(number) for number in numbers[:MOST_LISTED])
    return f"{text}, …" if len(numbers) > MOST_LISTED else text
