"""Compressed files, by their first bytes."""

_UNPACKERS = {b"\x1f\x8b": "zcat", b"\xfd7zXZ": "xzcat", b"BZh": "bzcat", b"\x28\xb5\x2f\xfd": "zstdcat"}
HEAD_BYTES = max(map(len, _UNPACKERS))


def unpacker_for(head: bytes) -> str | None:
    """Return the command that unpacks a file with these first bytes, or None if it is not compressed."""
    return next((command for signature, command in _UNPACKERS.items() if head.startswith(signature)), None)


def advice_to_pipe(unpacker: str) -> str:
    """Return the message that tells a user to pipe a compressed file through the command ``unpacker``."""
    return f"it is compressed. Pipe it in: {unpacker} FILE | bisar import - ..."
