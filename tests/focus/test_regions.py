import numpy as np
import pytest
from support.paths import ROOT

import bisarcli
from bisarcli.dsp.windows import Window
from bisarcli.focus.nlcs.planning import image_axes, region_planner
from bisarcli.focus.nlcs.settings import NlcsSettings
from bisarcli.focus.regions.cutting import divided
from bisarcli.geometry.surface import Surface
from bisarcli.prepare.lrcmc import walk_layout
from bisarcli.prepare.rangecomp import compressed_acquisition


@pytest.mark.parametrize("columns", [slice(0, 864), slice(2200, 3064)], ids=["off the scene", "in it"])
def test_narrow_blocks_that_are_too_long_are_cut_in_time_and_joined(columns):
    scenario = bisarcli.read_scenario(ROOT / "configs" / "wong2008-table1.yaml")
    acquisition = compressed_acquisition(bisarcli.simulate_echoes(scenario).acquisition, Window())
    axes = image_axes(acquisition, walk_layout(acquisition), Surface(0.0))
    blocks = divided((axes.whole[0], columns), 1, 4)
    plan = region_planner(axes, NlcsSettings(), 10**-1.5).plan(blocks)

    covered = np.zeros(axes.shape, np.int8)
    for region in plan.regions:
        covered[region] += 1
    assert (covered[:, columns] == 1).all() and covered.sum() == covered[:, columns].size
    assert min(across.stop - across.start for _, across in plan.regions) >= 216
    assert len(plan.regions) <= 16  # each block alone needs six in the scene
    assert plan.error_db <= -30
