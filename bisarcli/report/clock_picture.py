"""`sync --plot` and `autofocus --plot`: what was measured in each pulse, and what was taken out."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bisarcli.product.model import Product
from bisarcli.report.canvas import new_figure
from bisarcli.sync.clock import Clock


def draw_clock(clock: Clock, report: Mapping[str, Any]) -> Figure:
    figure = new_figure(8.4, 8.4)
    drift, wander, residual = figure.subplots(3, sharex=True)
    times_s, used = clock.times_s, clock.used
    nominal = clock.ticks[0] + (times_s - times_s[0]) * clock.sample_rate_hz
    drift_ns = (clock.ticks - nominal) / clock.sample_rate_hz * 1e9
    curves = (
        (drift, drift_ns, clock.tick_residuals / clock.sample_rate_hz * 1e9, "arrival, less the nominal (ns)"),
        (wander, clock.wander_rad, clock.phase_residuals_rad, "phase, less the offset (rad)"),
        (residual, 0 * times_s, clock.phase_residuals_rad, "residual phase (rad)"),
    )
    for axes, fitted, residuals, label in curves:
        axes.plot(times_s[used], fitted[used] + residuals, ".", color="0.6", markersize=2, label="measured")
        axes.plot(times_s, fitted, color="tab:red", linewidth=1, label="removed")
        axes.set(ylabel=label)
        axes.grid(alpha=0.3)
    drift.legend()
    residual.set(xlabel="slow time (s)")
    figure.suptitle(
        f"Locked on {report['reference']}, at {report['snr_db']:.0f} dB\n"
        f"carrier {report['carrier_offset_hz']:+.3f} ± {report['carrier_offset_sigma_hz']:.1g} Hz, "
        f"PRF {report['prf_offset_hz']:+.6f} ± {report['prf_offset_sigma_hz']:.1g} Hz, "
        f"channel phase {report['channel_phase_deg']:.1f} ± {report['channel_phase_sigma_deg']:.1g}°"
    )
    return figure


def draw_phase_error(echoes: Product) -> Figure:
    figure, slow = new_figure(8.4, 4), echoes.scales[0]
    axes = figure.add_subplot(ylabel="phase error (rad)", title="What autofocus removed")
    axes.set(xlabel="slow time (s)" if slow.unit == "s" else "pulse")
    axes.plot(slow.values, np.asarray(echoes.arrays["phase_error_rad"]), linewidth=1)
    axes.grid(alpha=0.3)
    return figure
