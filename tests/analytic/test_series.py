import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from analytic.numerics import convolved, deconvolved


@given(st.integers(1, 3000), st.floats(0.5, 12))
def test_a_renewal_equation_is_solved_as_by_recursion(size, shape):
    surviving = np.exp(-((np.arange(size) / 40) ** shape))
    factor, first = np.diff(surviving, prepend=0), np.random.default_rng(size).random(size)
    assert (found := deconvolved(first, factor)) == pytest.approx(lfilter([1], factor, first), rel=1e-8, abs=1e-9)
    assert convolved(found, factor, size) == pytest.approx(first, abs=1e-8)
