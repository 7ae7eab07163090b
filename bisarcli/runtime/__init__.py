"""How work runs: the block map, its threads and buffers, signals, and limits on memory and threads."""
