"""The shadow and layover mask, drawn over the picture of a ground image."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from bisarcli.analysis.shadow_mask import ShadowMask, legend_of

_OPACITY = 0.5


def draw_mask(axes: Axes, mask: ShadowMask, extent: tuple[float, float, float, float]) -> None:
    """Tint a picture by a mask that fills ``extent`` (left, right, bottom, top), and add a key to its colours.

    The key gives the share of the picture that has each colour.
    """
    tints = np.zeros((*mask.codes.shape, 4))
    shares: dict[tuple[str, str], float] = {}
    for code in np.unique(mask.codes[mask.codes != 0]).tolist():
        legend = legend_of(code)
        shown = mask.codes == code
        tints[shown] = (*np.divide(legend.rgb, 255), _OPACITY)
        key = (legend.name, "#" + bytes(legend.rgb).hex())
        shares[key] = shares.get(key, 0) + shown.mean()
    axes.imshow(tints, origin="lower", extent=extent, aspect=axes.get_aspect(), interpolation="nearest")
    patches = [Patch(color=colour, label=f"{name}: {100 * share:.3g} %") for (name, colour), share in shares.items()]
    axes.legend(handles=patches or [Patch(color="none", label="no shadow or layover")], loc="lower left", fontsize=8)
