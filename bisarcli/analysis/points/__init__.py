"""`measure`: the impulse responses of point targets, beside their theory.

Start at ``measure``, which calls the other modules in this order:

- ``listed`` and ``peaks`` find each point's brightest pixel, from the listed targets or from the pixels alone.
- ``local_geometry`` gives the resolution cell there, and where the image's spectrum lies.
- ``response`` interpolates a ``chip`` of the image, finds its peak, and cuts it along the two sidelobe ridges.
- ``theory`` gives the same cuts for a perfect processor, and ``cuts`` takes the IRW, PSLR and ISLR of either.
- ``surroundings`` gives the clutter around the peak, and ``rcs`` the point's RCS in a calibrated image.
- ``figures`` writes the report, and ``limits`` checks it.
"""
