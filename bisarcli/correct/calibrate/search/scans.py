"""One search for each log that may be wrong."""

from dataclasses import replace

import numpy as np

from bisarcli.correct.calibrate.logs import Logs, suspect_logs
from bisarcli.correct.calibrate.search.scan import Scan
from bisarcli.correct.calibrate.search.surveyed import far_bias_m, scan_surveyed_points
from bisarcli.correct.calibrate.search.unsurveyed import scan_sharpness
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Product


def scan_logs(product: Product, platform: str, surface: Surface, max_bias_m: float | None) -> list[Scan]:
    """Return a scan for each choice of logs that ``platform`` allows, by the listed targets or else by sharpness."""
    scans = []
    for logs in suspect_logs(product.acquisition, platform):
        if product.acquisition.description.targets:
            scans.append(_scan_targets(product, logs, max_bias_m))
        elif logs.roles:
            scans.append(scan_sharpness(product, logs, surface))
        else:  # there is nothing to search
            scans.append(Scan(logs, np.zeros(1), np.zeros(1), np.zeros(1), chance_db=0.0, as_described=True))
    return scans


def _scan_targets(product: Product, logs: Logs, max_bias_m: float | None) -> Scan:
    """Scan the listed targets. If the bias has no bound and they lie beyond the usual one, scan again about them."""
    scan = scan_surveyed_points(product, logs, max_bias_m)
    if max_bias_m is not None or scan.as_described:
        return scan
    bias_m = far_bias_m(product, scan)
    if not bias_m:
        return scan
    start_s = (logs.acquisition.recording.window_start_s or 0.0) - bias_m / SPEED_OF_LIGHT_MPS
    moved = logs.acquisition.with_recording(window_start_s=start_s)
    about = scan_surveyed_points(replace(product, acquisition=moved), Logs(moved, logs.roles), None)
    return replace(about, logs=logs, biases_m=about.biases_m + bias_m, as_described=False)
