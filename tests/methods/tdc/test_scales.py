"""The warnings that targets are lifted against their decoys, or vary more."""

from dataclasses import replace

import numpy as np
import pytest

import fdrplug as fp


def is_warned(result, code="lifted-targets"):
    return code in [warning.code for warning in result.warnings]


def is_doubted(result):
    return is_warned(result) or is_warned(result, "noisier-targets")


@pytest.mark.parametrize("lift", [0.3, 1, 2])
@pytest.mark.parametrize("pi0", [0.95, 1])
def test_a_lift_is_named_and_its_remedy_ends_the_warning(lift, pi0):
    data = fp.simulate.tdc(5000, pi0=pi0)
    target = data.target + lift
    assert is_warned(fp.tdc(target, data.decoy))
    assert is_warned(fp.tdc(-target, -data.decoy, higher_is_better=False))
    assert is_warned(fp.psms(replace(data, target=target).psms()))
    assert fp.tdc(target, data.decoy + np.median(target - data.decoy)).warnings == []


@pytest.mark.parametrize(("size", "stretch"), [(500, 2), (5000, 1.25), (5000, 3)])
@pytest.mark.parametrize("pi0", [0.9, 1])
def test_noisier_targets_are_named_and_the_remedy_ends_the_warning(size, stretch, pi0):
    data = fp.simulate.tdc(size, pi0=pi0)
    target = data.target * stretch
    assert is_warned(fp.tdc(target, data.decoy), "noisier-targets")
    assert is_warned(fp.tdc(-target, -data.decoy, higher_is_better=False), "noisier-targets")
    assert is_warned(fp.psms(replace(data, target=target).psms()), "noisier-targets")
    (low, middle), (own_low, own_middle) = (np.quantile(each, [0.05, 0.5]) for each in (target, data.decoy))
    assert not is_doubted(fp.tdc(target, middle + (data.decoy - own_middle) * (middle - low) / (own_middle - own_low)))


@pytest.mark.parametrize("drop", [0.1, 0.3, 1])
def test_targets_that_score_lower_throughout_are_not_called_noisier(drop):
    sets = (fp.simulate.tdc(5000, pi0=0.95, seed=seed) for seed in range(10))
    assert not any(is_warned(fp.tdc(data.target - drop, data.decoy), "noisier-targets") for data in sets)


@pytest.mark.parametrize("size", [300, 2000, 20_000])
@pytest.mark.parametrize("pi0", [0.05, 0.2, 0.5, 0.9, 1])
@pytest.mark.parametrize("calibrated", [True, False])
def test_true_targets_are_not_taken_for_another_scale(size, pi0, calibrated):
    sets = (fp.simulate.tdc(size, pi0=pi0, calibrated=calibrated, seed=seed) for seed in range(10))
    assert not any(is_doubted(fp.tdc(data.target, data.decoy)) for data in sets)


@pytest.mark.parametrize("names", [["yeast.pin.gz"], ["tide_target.txt.gz", "tide_decoy.txt.gz"]])
def test_real_separate_searches_are_not_doubted(shared, names):
    assert not is_doubted(fp.psms([shared / "data/proteomics" / name for name in names]))
