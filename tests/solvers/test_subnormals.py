import numpy as np
import pytest

from mamothnb.solvers.subnormals import lift_for, lowered


@pytest.mark.parametrize("largest", [0.25, 1, 3e7, 1e200])
def test_lifting_and_lowering_changes_no_digit(largest):
    vector = np.array([largest, -largest / 3, 1e-300, 0])
    lifted = vector * lift_for(vector)
    assert np.isfinite(np.abs(lifted).sum())
    assert lowered(lifted, lift_for(vector)).tolist() == vector.tolist()


def test_only_what_would_be_subnormal_becomes_zero():
    vector = np.finfo(float).tiny * np.array([1, -1, 0.5, -0.5])
    assert lowered(vector * lift_for(vector), lift_for(vector)).tolist() == [*vector[:2], 0, 0]
