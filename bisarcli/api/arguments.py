"""What each argument of the public functions means. An argument means one thing, unless a function is named with it."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any

_WIDTH = 76  # help() indents by four

MEANINGS = {
    # Inputs and limits
    "product": "A product, or its file's path.",
    "image": "An image, or its file's path.",
    "scenario": "What read_scenario gives, or anything that it takes.",
    "threads": "How many threads to use; all cores if None.",
    "memory": "The memory for samples, in bytes or as text such as '2GB'; most of the machine's if None.",
    "overrides": "Keys to change, as {'radar.prf_hz': 400} or as a list of what --set takes. None removes a key.",
    "read_product.path": "The HDF5 file, or None for standard input.",
    "write_product.path": "The HDF5 file, or None for standard output.",
    "read_scenario.path": "A YAML file, a dictionary with its keys, or None for standard input.",
    "read_terrain.path": "A GeoTIFF of the ground's heights, or a map of them from unwrap.",
    "export.path": "The file to write, whose ending chooses the format.",
    "looks": "For a GeoTIFF, average the power over N × N pixels, or over (rows, columns).",
    "export.mask": "Write the image's shadow_mask in its place, as a GeoTIFF. A terrain implies it.",
    "export.height_m": "Added to a mask's terrain; if None, what was added to the image's own terrain, or else 0.",
    "images": "A list of ground images on one grid, or of their files' paths.",
    "export_composite.path": "The GeoTIFF to write.",
    "composite": "'rgb' takes three images in their order, and 'pauli' the polarisations HH, VV and HV or VH.",
    "labels": "The names of the bands of an 'rgb' composite.",
    "equalise": "Give the three bands the same mean power.",
    # Making products
    "samples": "A complex array to copy: [pulse, sample] for echoes, one row for a stream, or [y, x] with a grid.",
    "from_array.geometry": "A dictionary with the keys of an acquisition file, or such a file's path. Or a product "
    "of the same shape, whose kind, geometry and history the new one takes.",
    "from_array.grid": "The pixels, as 'X0:X1:DX,Y0:Y1:DY' in metres or a Grid, if the samples are a ground image.",
    "from_array.channel": "Which of the geometry's channels the samples are, by its name or its number from 0.",
    "simulate_echoes.reference_channel": "Give a stream's second channel, which looks at the transmitter.",
    "simulate_echoes.channel": "Which of the scenario's channels, by its name or its number from 0.",
    "files": "One path, or several whose pulses are joined.",
    "geometry": "The acquisition file's path. CPHD and Gotcha files need none.",
    "conjugate": "The recording has the opposite sign of phase.",
    "gains": "A file with a factor to multiply each pulse by.",
    "replica": "A file with the pulse as recorded, to use in place of the ideal chirp.",
    "pulses": "Keep only the pulses 'FIRST:LAST', counted from 0, both ends included.",
    "variable": "The name of the array to read, or 'I,Q' for separate parts.",
    "transpose": "The array is [sample, pulse].",
    "axes": "The array's axes, such as 'pulse,channel,sample'. Any but pulse and sample count channels.",
    "interleaved": "The array is real, with I and Q in turn along each pulse.",
    "literal": "Read the samples as their type and the arguments say, without testing them.",
    "sample_type": "The file is bare samples of this type, such as 'int16', 'uint4' or 'float32'.",
    "sample_order": "Bare samples are 'iq' (I0 Q0 I1 Q1), 'iiqq' (I0 I1 Q0 Q1) or 'iiiiqqqq'.",
    "big_endian": "Bare samples have their high byte first.",
    "low_bits_first": "Samples of 2 or 4 bits fill each byte from its low end.",
    "real": "The samples are real, at twice radar.sample_rate_hz.",
    "intermediate_frequency_hz": "Where real samples have the carrier; if None, a quarter of their rate, or 0 if "
    "dechirped.",
    "header_bytes": "To skip at the start of bare samples.",
    "line_prefix_bytes": "To skip before each pulse of bare samples.",
    "packet_bytes": "Bare samples come in packets of this length, with their headers.",
    "packet_header_bytes": "To skip at the start of each packet.",
    "channels": "How many channels the bare samples have; if None, as many as are listed for one turn, or 1.",
    "channel_order": "'interleaved', or 'blocks' of each pulse; if None, interleaved unless iiqq samples show blocks.",
    "channel": "The one to take: a number from 0, or its name in the geometry's channels, in CPHD or in SigMF.",
    # Planning
    "source": "A scenario or a product, the path of either, or a scenario as a dictionary.",
    "name": "What the suggested pipeline calls the source; its path, if it was given as one.",
    "plan.curved_earth": "Plan on the round Earth, even where a plane would do.",
    "plan.second": "Another scenario or product, or its path, to plan the interferogram of the two.",
    "plan.sigma0_db": "The ground's backscatter, for the pair's coherence; that of the clutter if None, or else −12.",
    "after": "List passes from this ISO 8601 time; if None, from recording.epoch, or now.",
    "days": "How long to search for passes.",
    "look": "Only passes with the origin on this side, 'left' or 'right'.",
    "incidence_deg": "Only passes whose incidence lies between these two angles.",
    # Before focusing
    "dc": "Remove DC offsets.",
    "iq": "Correct I/Q imbalance.",
    "tones": "Subtract tones.",
    "bursts": "Subtract narrowband bursts, and blank wideband ones.",
    "strays": "Mask stray pulses.",
    "synchronise.reference": "What to lock on: the 'direct' signal, the surveyed 'points', or 'auto'.",
    "reference_channel": "A second antenna's stream of the direct signal, or its file's path.",
    "balance": "Remove DC offsets, and match two switched channels.",
    "carrier_offset_hz": "Its value to within half a PRF, for when the data cannot tell.",
    "correlate_stream.code": "A satellite whose replica is the reference, such as 'gps-l1ca:7' or 'gps-l5:7'.",
    "list_satellites.code": "The code's name, such as 'gps-l1ca' or 'gps-l5'.",
    "list_satellites.carrier_offset_hz": "How much too high the receiver sees the carrier, to within 5 kHz.",
    "correlate_stream.carrier_offset_hz": "How much too high the receiver sees the carrier, if that is known.",
    "until": "The last step to take: 'balance', 'coarse' or 'fine'.",
    "weight": "Weight the pulses by the transmitter's passing beam.",
    "cancel": "Cancel the direct signal in the scene channel.",
    "rangecomp.window": "Range weighting, as --window takes it, such as 'hamming' or 'taylor:35:4'.",
    "calibrate.platform": "Whose log has a clock of its own: 'auto', 'transmitter', 'receiver', 'both' or 'none'.",
    "lever_arm": "Fit that platform's lever_arm_m too.",
    "max_bias_m": "The most bistatic range by which to seek surveyed points; the whole window if None.",
    "platform": "Whose track may be wrong: 'auto', 'transmitter', 'receiver', or 'none' for a common phase only.",
    "segments": "The parts of the aperture to estimate apart; the widest blurs get twice as many.",
    "squint": "Where the beam points: 'composite' is where both overlap, and 'nominal' believes each antenna.",
    # Focusing
    "grid": "The pixels, as 'X0:X1:DX,Y0:Y1:DY' in metres with both ends included, or a Grid; the lit scene if None.",
    "height_m": "The height of the ground.",
    "check.height_m": "The height of the ground; if None, that of the listed targets, or else any plausible one.",
    "doppler.height_m": "The height of the ground; if None, that of the listed targets, or else any plausible one.",
    "register.height_m": "The height of the ground; if None, that at which the image was focused.",
    "curved_earth": "Keep that height over the round Earth, not a plane.",
    "terrain": "What read_terrain gives or takes, or a map of heights. height_m is added to its heights.",
    "window": "Azimuth weighting, as --window takes it, such as 'hamming' or 'taylor:35:4'.",
    "accuracy_db": "The complex error allowed, relative to the image. A looser one is quicker.",
    "method": "'exact' puts every pulse onto every pixel, 'fast' factorises, and 'auto' takes the quicker.",
    "device": "Where the pixels are summed: 'cpu', or by the exact method on a GPU, 'opencl' or 'opencl:N'.",
    "perturbation": "'fitted'; or wong2008's algorithm, with its own ('paper') or with 'none'.",
    "rcmc": "Correct the residual range cell migration.",
    "src": "Secondary range compression: 'auto', 'on' or 'off'.",
    "order": "Run wong2008's algorithm, with its filter to this order, from 2 to 4.",
    "regions": "How many invariance regions to use along the track; as many as are needed if None.",
    "paper": "Run the algorithm of 'wong2008' or 'neo2004' as printed.",
    "model": "The range model: 'exact', or the paper's algorithm with five parameters ('paper') or 'three-parameter'.",
    # Cropping
    "crop.pulses": "A span of pulses, or of an image's rows, counted from 0.",
    "crop.samples": "A span of the samples along a pulse or a stream, or of an image's columns.",
    "crop.time_s": "A span of slow time, or of the azimuth time of an SLC in radar coordinates.",
    "crop.delay_s": "A span of delay, on the product's own scale.",
    "crop.range_m": "The same as a bistatic range.",
    "crop.grid": "'X0:X1,Y0:Y1' in metres, or a Grid: a ground image's pixels, or all that imaging that ground needs.",
    "crop.height_m": "The height of that ground, for echoes.",
    # Measuring
    "radiometry.to": "The backscatter: 'sigma0', 'beta0' or 'gamma0'.",
    "constant_db": "The radar's constant, from another image's report; if None, it is found.",
    "min_gain_db": "Mask the pixels where the antennas' two-way pattern is below this; -20 if None.",
    "areas": "Fields to measure in place of points, each as 'X0:X1,Y0:Y1' in metres.",
    "peaks": "Measure this many of the brightest peaks, and not the listed targets.",
    "search_cells": "How far from a listed target to look for its peak, and how far apart peaks must be.",
    "only": "The listed targets to keep, by name or number; all of them if empty.",
    "cuts": "Add a 'cut' to each 'range' and 'azimuth', with the lists distance_m, power_db and theory_db.",
    "shadow_mask.height_m": "Added to the terrain; if None, what was added to the image's own terrain, or else 0.",
    "compare.reference": "The ground image to compare with, on the same grid, or its file's path.",
    "incoherent": "Take the root of the mean power, which has no phase.",
    "combine.balance": "First fit each image's gain and phase to the first's, on the listed targets or else the scene.",
    "interfere.first": "Ground image A, or its file's path.",
    "interfere.second": "Ground image B, on the same grid, or its file's path.",
    "interfere.looks": "The pixels in a window, as a number or (rows, columns); about 25 independent looks if None.",
    "interferogram": "An interferogram, or its file's path.",
    "unwrap.to": "What to map: 'phase', 'height', 'displacement' or 'velocity'.",
    "unwrap.reference": "A point (x, y) that lay still, or (x, y, z) whose height is known, in metres.",
    "min_coherence": "Leave out pixels below this coherence, as well as those that noise could give.",
    "coregister": "Whether to find how B lies against A, and move it back first. The history says what was found.",
}


def _meaning(function: str, argument: str) -> str | None:
    return MEANINGS.get(f"{function}.{argument}") or MEANINGS.get(argument)


def documented(function: Callable[..., Any], signature: inspect.Signature) -> str:
    """Return the text for help(): the function's docstring, and then the meaning of each argument of ``signature``."""
    docstring = inspect.getdoc(function) or ""
    paragraphs = [textwrap.fill(paragraph, _WIDTH) for paragraph in docstring.split("\n\n")]
    lines = ["Args:"]
    for name in signature.parameters:
        if text := _meaning(function.__name__, name):
            lines.append(textwrap.fill(f"{name}: {text}", _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8))
    paragraphs.append("\n".join(lines))
    return "\n\n".join(paragraphs)
