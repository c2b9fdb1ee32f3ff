import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from ansmon.battery.matching import match
from ansmon.battery.templates import load_templates
from benchmarks.stand_ups import KEY, left_out, measure, template_of

X = np.arange(0, 30.01, 0.25)


@pytest.fixture(scope="module")
def shipped():
    return load_templates()[KEY]


@pytest.fixture(scope="module")
def subjects(data):
    return measure(data / "posture")


def warped(template, a, b, c, d):
    return c * np.interp(a * X - b, template.time_s, template.change) + d


@given(
    st.floats(0.7, 1.5),
    st.floats(2, 4),
    st.sampled_from([-1, 1]),
    st.floats(0.6, 2),
    st.floats(0.15, 0.3),
    st.integers(0, 99),
)
def test_known_stretch_delay_scale_and_offset_are_recovered_from_noise(shipped, a, b, sign, c, d, seed):
    clean = warped(shipped, a, sign * b, c, sign * d)
    noisy = clean + np.random.default_rng(seed).normal(0, 0.03 * clean.std(), len(X))
    found = match(X, noisy, shipped.time_s, shipped.change)
    assert (found.a, found.b, found.c, found.d) == pytest.approx((a, sign * b, c, sign * d), rel=0.05)
    assert (found.duration, found.amplitude, found.converged) == (1 / found.a, found.c + found.d, True)


def test_the_fit_is_the_minimum_of_the_papers_objective(shipped):
    y = warped(shipped, 1.2, 2, 1.4, 0.05) + np.random.default_rng(1).normal(0, 0.04, len(X))

    def objective(parameters):
        curve = warped(shipped, *parameters)
        return np.sum((curve - y) ** 2) / curve.var()

    direct = minimize(
        objective, [1.2, 2, 1.4, 0.05], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-9}
    )
    found = match(X, y, shipped.time_s, shipped.change)
    assert objective([found.a, found.b, found.c, found.d]) <= direct.fun * (1 + 1e-5)
    np.testing.assert_allclose([found.a, found.b, found.c, found.d], direct.x, atol=0.02)


@pytest.mark.parametrize(
    "y", [np.random.default_rng(1).normal(size=len(X)), np.zeros(len(X)), np.full(len(X), np.nan)]
)
def test_what_is_unlike_the_template_gets_no_fit(shipped, y):
    found = match(X, y, shipped.time_s, shipped.change)
    assert found is None or not found.converged


def test_every_real_stand_up_converges_with_its_subject_left_out(subjects):
    assert [fit.converged for fit in left_out(subjects)] == [True] * 18


def test_the_shipped_template_is_the_mean_of_the_usable_stand_ups(subjects, shipped):
    computed = template_of(result for results in subjects.values() for result in results)
    assert (shipped.count, "Heldt" in shipped.credit, list(load_templates())) == (18, True, [KEY])
    np.testing.assert_allclose(shipped.change, computed.change, atol=0.003)


def test_the_30_15_ratios_agree_with_a_plain_calculation(subjects):
    for file, results in subjects.items():
        beats = np.loadtxt(file, skiprows=1)
        for test in (result.to_json() for result in results):
            first = np.argmax(beats > test["start_s"])
            interval = {
                number: beats[first + number - 1] - beats[first + number - 2] for number in range(1, 41)
            }
            for early in [
                n
                for n in range(2, 40)
                if interval[n] < 0.81 * interval[n - 1] and interval[n + 1] > 1.3 * interval[n]
            ]:
                interval[early] = interval[early + 1] = interval[early - 1]  # an ectopic beat
            plain = max(interval[n] for n in range(20, 41)) / min(interval[n] for n in range(5, 26))
            assert test["ratio_30_15"] == pytest.approx(plain, abs=1e-4), file
