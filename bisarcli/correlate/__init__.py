"""Range compression against a transmitter that never pauses, by correlating the scene channel with a reference.

Start at `stage.correlate_with`, which is the steps of docs/methods/correlate.md in their order. `thresholds` holds the
numbers by which they decide.

These words have one meaning throughout:

- The *reference* is the direct signal as the receiver hears it: a second channel, or a replica of a known code.
- A *lag* is how much later than the direct signal an echo arrives.
- A *batch* is a run of samples that is correlated as one. One or more batches make a pulse of the output.
- A *cell* is the range resolution, 1 / bandwidth. A *gate* is one lag of a batch's correlation, about half a cell.
- The *leakage* is the direct signal in the scene channel, with its near multipath.
"""
