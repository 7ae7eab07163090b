"""Step 1: try every time offset at which a log covers the pulses, and score how well the echoes focus at each.

``scans`` runs one search for each suspect log. ``surveyed`` and ``unsurveyed`` are the two ways to score an offset,
``trials`` spaces the offsets, ``pulses`` reads the echoes, and ``scan`` is the curve that results.
"""
