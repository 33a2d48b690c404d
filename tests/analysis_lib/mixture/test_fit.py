import numpy as np
import pytest
from scipy import optimize, special, stats

from analysis_lib.mixture import em
from analysis_lib.mixture.families import FAMILIES, draw, family_code, log_density
from analysis_lib.mixture.fit import fit_mixtures

pytestmark = pytest.mark.parametrize("family", FAMILIES)
SCIPY = {
    "gaussian": stats.norm(),
    "laplace": stats.laplace(),
    "student-t": stats.t(3),
    "hypsecant": stats.hypsecant(),
    "gennorm": stats.gennorm(1.5),
}


def scipy_log_density(family, x, location, scale):
    return SCIPY[family].logpdf((x - location) / scale) - np.log(scale)


def two_groups(family, gap=8):
    noise = draw(family, (61,), np.random.default_rng(0))
    return np.r_[noise[:40], gap + 0.5 * noise[40:]]


def maximum(log_likelihood, start):
    # Powell's line searches cope with the Laplace kinks, on which a simplex stalls.
    found = optimize.minimize(
        lambda theta: -log_likelihood(*theta), start, method="Powell", options={"ftol": 1e-8}
    )
    return -found.fun


def test_densities_match_scipy(family):
    x = np.linspace(-40, 40, 161)
    assert log_density(family, x, 1.5, 0.7) == pytest.approx(scipy_log_density(family, x, 1.5, 0.7))


def test_draws_follow_their_own_family_and_no_other(family):
    x = draw(family, (50_000,), np.random.default_rng(0))
    assert [name for name, law in SCIPY.items() if stats.kstest(x, law.cdf)[1] > 1e-3] == [family]


def test_fits_reach_the_maximum_that_scipy_finds(family):
    x = two_groups(family)

    def one(location, log_scale):
        return scipy_log_density(family, x, location, np.exp(log_scale))

    def two(odds, *rest):
        weights = special.log_expit([-odds, odds])
        return np.logaddexp(weights[0] + one(*rest[:2]), weights[1] + one(*rest[2:])).sum()

    best_one = maximum(lambda *theta: one(*theta).sum(), [1.0, 1.0])
    best_two = maximum(two, [-0.7, 0.1, 0.1, 8.0, -0.7])
    statistic, fit_one, fit_two = fit_mixtures(x, family)
    assert fit_one.log_density(x).sum() == pytest.approx(best_one, abs=1e-3)
    assert fit_two.log_density(x).sum() == pytest.approx(best_two, abs=0.05)
    assert statistic == pytest.approx(2 * (best_two - best_one), abs=0.1)


def test_em_never_lowers_the_likelihood(family):
    rng, gains = np.random.default_rng(0), []
    for _ in range(50):
        x, split = np.sort(rng.standard_t(4, 25)), int(rng.integers(1, 25))
        path = [em.run_em(family_code(family), x, split, 0.05, k)[0] for k in range(25)]
        gains.append(np.diff(path))
    assert np.min(gains) > -1e-9 and np.max(gains) > 0.1


def test_the_statistic_is_not_negative_and_ignores_units_and_order(family):
    for x in draw(family, (30, 20), np.random.default_rng(0)):
        statistic = fit_mixtures(x, family)[0]
        assert statistic >= 0
        for moved in (x * 1e-9, x * 1e9, 3 * x - 1e4, x[::-1]):
            assert fit_mixtures(moved, family)[0] == pytest.approx(statistic, abs=1e-4)


def test_a_component_cannot_collapse_onto_ties(family):
    _, one, two = fit_mixtures([0, 0, 0, 0, 5, 6, 7, 8.5], family)
    assert two.scales[0] == pytest.approx(em.SCALE_FLOOR * one.scales[0])
