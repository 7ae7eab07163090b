"""`sync --plot` and `autofocus --plot`: what was measured in each pulse, and what was taken out."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bisarcli.product.model import Product
from bisarcli.report.canvas import new_figure
from bisarcli.runtime.arrays import Floats, Mask
from bisarcli.sync.stage import Synchronised


def draw_clock(result: Synchronised) -> Figure:
    """Return a figure of the clock over slow time: its drift or the intervals, its phase, the residual and any beam."""
    clock = result.clock
    report = result.report
    gains = result.product.arrays.get("beam_gains")
    figure = new_figure(8.4, 8.4)
    panels = figure.subplots(3 if gains is None else 4, sharex=True)
    drift, wander, residual = panels[:3]
    times_s = clock.times_s
    used = clock.used
    if report["steady"]:
        nominal = clock.ticks[0] + (times_s - times_s[0]) * clock.sample_rate_hz
        drift_ns = (clock.ticks - nominal) / clock.sample_rate_hz * 1e9
        scatter_ns = clock.tick_residuals / clock.sample_rate_hz * 1e9
        _draw_fit(drift, times_s, used, drift_ns, scatter_ns, "arrival, less the nominal (ns)")
    else:
        intervals_us = np.diff(times_s) * 1e6
        drift.plot(times_s[1:], intervals_us, ".", color="0.6", markersize=2)
        shortest_us, usual_us = np.quantile(intervals_us, [0, 0.98])  # gaps would dwarf the pattern
        drift.set(ylabel="pulse interval (µs)", ylim=(0.98 * shortest_us, 1.02 * usual_us))
    _draw_fit(wander, times_s, used, clock.wander_rad, clock.phase_residuals_rad, "phase, less the offset (rad)")
    _draw_fit(residual, times_s, used, np.zeros_like(times_s), clock.phase_residuals_rad, "residual phase (rad)")
    wander.legend()
    if gains is not None:
        panels[3].plot(result.product.scales[0].values, np.asarray(gains), color="tab:red", linewidth=1)
        panels[3].set(ylabel="beam, once weighted")
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    figure.axes[-1].set(xlabel="slow time (s)")
    figure.suptitle(f"Locked on {report['reference']}, at {report['snr_db']:.0f} dB\n{', '.join(_offsets(report))}")
    return figure


def _draw_fit(axes: Axes, times_s: Floats, used: Mask, fitted: Floats, residuals: Floats, label: str) -> None:
    axes.plot(times_s[used], fitted[used] + residuals, ".", color="0.6", markersize=2, label="measured")
    axes.plot(times_s, fitted, color="tab:red", linewidth=1, label="removed")
    axes.set(ylabel=label)


def _offsets(report: Mapping[str, Any]) -> Iterator[str]:
    yield f"carrier {report['carrier_offset_hz']:+.3f} ± {report['carrier_offset_sigma_hz']:.1g} Hz"
    if report["prf_offset_sigma_hz"] is None:
        yield f"PRF {report['prf_hz']:.7g} Hz"
    else:
        yield f"PRF {report['prf_offset_hz']:+.6f} ± {report['prf_offset_sigma_hz']:.1g} Hz"
    if report["channel_phase_sigma_deg"]:
        yield f"channel phase {report['channel_phase_deg']:.1f} ± {report['channel_phase_sigma_deg']:.1g}°"


def draw_phase_error(echoes: Product) -> Figure:
    """Return a figure of the phase error, in radians for each pulse, that autofocus removed from ``echoes``."""
    figure = new_figure(8.4, 4)
    slow = echoes.scales[0]
    axes = figure.add_subplot(ylabel="phase error (rad)", title="What autofocus removed")
    axes.set(xlabel="slow time (s)" if slow.unit == "s" else "pulse")
    axes.plot(slow.values, np.asarray(echoes.arrays["phase_error_rad"]), linewidth=1)
    axes.grid(alpha=0.3)
    return figure
