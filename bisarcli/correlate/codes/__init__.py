"""A clean replica of a satellite's direct signal, which may lie far under the noise, from its known code.

Start at `stage.code_reference`, which is the steps of docs/methods/gnss.md in their order. `dsp.codes` has the codes.

These words have one meaning throughout:

- A *period* is one pass through a code's chips, and a *symbol* is the periods that share a data bit.
- A *time* is counted by the receiver's own clock, from the stream's first sample.
- An *offset* is what the carrier or the code has beyond what the tuning and the tracks predict.
- A *run* is a part of the recording through which the code is followed without a new search.
"""
