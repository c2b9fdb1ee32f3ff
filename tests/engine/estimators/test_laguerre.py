import numpy as np
import pytest

from ansmon.engine.estimators import laguerre
from tests.engine.estimators import plain


@pytest.mark.parametrize("model", ["differences", "levels"])
def test_filters_equal_the_convolution_with_the_closed_form(model):
    beat_s = plain.rhythm(200)
    rr_s = plain.intervals(beat_s)
    regressors, offsets, observed = plain.design(beat_s, rr_s, model)
    filters = laguerre.new_filters(model, 0.2)
    for k in range(1, len(beat_s)):
        assert laguerre.predicts(filters, beat_s[k], rr_s[k]) == observed[k]
        laguerre.push(filters, beat_s[k], rr_s[k])
        np.testing.assert_allclose(filters.regressors, regressors[k], atol=1e-12)
        assert filters.offset_s == offsets[k]


def test_frequency_responses_are_the_transforms_of_the_closed_form():
    cycles = np.linspace(0, 0.5, 17)
    phi = plain.laguerre_functions()
    delays = np.exp(-2j * np.pi * np.outer(np.arange(phi.shape[1]) + 1, cycles))
    np.testing.assert_allclose(laguerre.responses(cycles, 0.2), phi @ delays, atol=1e-11)
