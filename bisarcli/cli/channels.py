"""What `import` and `simulate` share when a description lists several channels: a file's name for each."""

from collections.abc import Sequence
from pathlib import Path

from bisarcli.errors import BisarError

PLACEHOLDER = "{channel}"


def names_each_channel(*paths: Path | None) -> bool:
    """Return whether an output's name has a place for a channel's."""
    return any(PLACEHOLDER in str(path) for path in paths)


def paths_for(pattern: Path | None, names: Sequence[str]) -> list[Path | None]:
    """Return the output of each named channel, once it is known that all of them can be written."""
    from bisarcli.product.names import refuse_other_format
    from bisarcli.product.outputs import check_output

    if not names:
        raise BisarError(f"the output's name has {PLACEHOLDER}, and the description lists no channels. List them.")
    if len(names) > 1 and not names_each_channel(pattern):
        raise BisarError(f"every channel would be written to {pattern or 'one pipe'}. Put {PLACEHOLDER} in its name.")
    paths = [pattern and Path(str(pattern).replace(PLACEHOLDER, name)) for name in names]
    for path in paths:
        refuse_other_format(path)
        check_output(path)
    return paths
