"""The warning that all targets are lifted against their decoys."""

from dataclasses import replace

import numpy as np
import pytest

import fdrplug as fp


def is_warned(result):
    return "lifted-targets" in [warning.code for warning in result.warnings]


@pytest.mark.parametrize("lift", [0.3, 1, 2])
@pytest.mark.parametrize("pi0", [0.95, 1])
def test_a_lift_is_named_and_its_remedy_ends_the_warning(lift, pi0):
    data = fp.simulate.tdc(5000, pi0=pi0)
    target = data.target + lift
    assert is_warned(fp.tdc(target, data.decoy))
    assert is_warned(fp.tdc(-target, -data.decoy, higher_is_better=False))
    assert is_warned(fp.psms(replace(data, target=target).psms()))
    assert fp.tdc(target, data.decoy + np.median(target - data.decoy)).warnings == []


@pytest.mark.parametrize("size", [2000, 20_000])
@pytest.mark.parametrize("pi0", [0.05, 0.2, 0.5, 0.9, 1])
@pytest.mark.parametrize("calibrated", [True, False])
def test_true_targets_are_not_taken_for_a_lift(size, pi0, calibrated):
    sets = (fp.simulate.tdc(size, pi0=pi0, calibrated=calibrated, seed=seed) for seed in range(10))
    assert not any(is_warned(fp.tdc(data.target, data.decoy)) for data in sets)


@pytest.mark.parametrize("names", [["yeast.pin.gz"], ["tide_target.txt.gz", "tide_decoy.txt.gz"]])
def test_real_separate_searches_are_not_lifted(shared, names):
    assert not is_warned(fp.psms([shared / "data/proteomics" / name for name in names]))
