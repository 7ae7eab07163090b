"""From two ground images to an interferogram, and from that to a map.

docs/methods/interferometry.md names the steps.
"""
