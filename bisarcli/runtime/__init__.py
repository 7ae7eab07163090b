"""How work runs: the block map, limits on memory and threads, and compilation."""
