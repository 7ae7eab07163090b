"""The acquisition model: tracks, delays, illumination, resolution and grids. It holds no samples.

Start from ``acquisition.Acquisition``, which holds a recording's ``waveform``, ``timing``, ``platforms`` and
``illumination``.

Positions and vectors are in the *scene's frame*, with xyz on their last axis. That frame is right-handed and Cartesian,
in metres, with z up and the scene's reference point at the origin. Times are slow times in seconds, unless they are
called delays. A range is bistatic, the sum of two slant ranges, unless it is called a slant range. In a shape such as
[..., xyz], the dots are any leading axes, which broadcast. A *role* is "transmitter" or "receiver".
"""
