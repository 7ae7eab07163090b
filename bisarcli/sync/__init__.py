"""Synchronising a free-running receiver with a transmitter that it does not control.

Start at `estimate.estimate`, which is the steps of docs/methods/sync.md in their order. Each step has a folder, and
keeps the numbers by which it decides in that folder's ``thresholds``. `samples` reads the recording, and `measuring`
finds a signal's delay and phase in it, for all the steps.

These words have one meaning throughout:

- A *reference* is a signal whose delay the geometry gives: the direct signal, or a surveyed point's echo.
- A *position* is a time, counted in the receiver's samples from the first, with any that it dropped.
- A *cell* is the range resolution, 1 / bandwidth. Where it is a number, it is in samples.
- An *SNR* is a compressed pulse's peak power over the mean power around it, and is not in dB.
- A *sigma* is a standard error.

The channel balancing and the fit of the clock follow Rodríguez-Cassolà et al., "Bistatic Spaceborne-Airborne
Experiment TerraSAR-X/F-SAR: Data Processing and Results" (2008).
"""
