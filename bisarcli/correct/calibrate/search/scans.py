"""One search for each log that may be wrong."""

import numpy as np

from bisarcli.correct.calibrate.logs import suspect_logs
from bisarcli.correct.calibrate.search.scan import Scan
from bisarcli.correct.calibrate.search.surveyed import scan_surveyed_points
from bisarcli.correct.calibrate.search.unsurveyed import scan_sharpness
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Product


def scan_logs(product: Product, platform: str, surface: Surface, max_bias_m: float | None) -> list[Scan]:
    """Return a scan for each choice of logs that ``platform`` allows, by the listed targets or else by sharpness."""
    scans = []
    for logs in suspect_logs(product.acquisition, platform):
        if product.acquisition.description.targets:
            scans.append(scan_surveyed_points(product, logs, max_bias_m))
        elif logs.roles:
            scans.append(scan_sharpness(product, logs, surface))
        else:  # there is nothing to search
            scans.append(Scan(logs, np.zeros(1), np.zeros(1), np.zeros(1), chance_db=0.0, as_described=True))
    return scans
