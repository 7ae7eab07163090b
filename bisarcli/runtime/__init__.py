"""How work runs: the block map, and limits on memory and threads."""
