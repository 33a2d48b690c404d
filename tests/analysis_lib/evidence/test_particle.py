from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import integrate, stats

from analysis_lib.errors import InputError
from analysis_lib.evidence.grid import running_evidence
from analysis_lib.evidence.particle import DegeneracyWarning, particle_filter
from analysis_lib.models.state_space import StateSpaceModel

pytestmark = pytest.mark.filterwarnings("ignore:The particle filter degenerated")

MODEL = StateSpaceModel()
LOCUS = MODEL.simulate(40, np.random.default_rng(0))[1]
LOCUS[20:] -= 0.3


def errors(y, n_particles, repeats, model=MODEL):
    runs = [particle_filter(y, model, seed=i, n_particles=n_particles) for i in range(repeats)]
    return np.array([run.running_evidence for run in runs]) - running_evidence(y, model, 2.0)


def test_the_first_amplicon_matches_direct_integration():
    def joint(x):
        return stats.norm.pdf(x) * stats.laplace.pdf(0.7, x, 0.05)

    expected = np.log(integrate.quad(joint, -2, 3, points=[0.7])[0])
    assert particle_filter([0.7], seed=0).log_evidence == pytest.approx(expected, abs=1e-8)


def test_running_evidence_converges_to_the_grid_as_particles_grow():
    rms = [np.sqrt((errors(LOCUS, n, 12) ** 2).mean()) for n in (30, 480, 7680)]
    # Sixteen times the particles should leave a quarter of the error.
    assert rms[1] < rms[0] / 2 and rms[2] < rms[1] / 2
    assert rms[2] < 0.2
    other = particle_filter(LOCUS, StateSpaceModel(jump_probability=0.2), seed=0, n_particles=7680)
    assert abs(other.log_evidence - running_evidence(LOCUS)[-1]) > 0.5


@pytest.mark.parametrize("jump_probability", [0.0, 0.3])
def test_the_evidence_is_unbiased_before_its_logarithm(jump_probability):
    model = StateSpaceModel(jump_probability, drift_sd=0.04, jump_sd=0.2, start_sd=0.3)
    ratios = np.exp(errors(np.array([0.1, 0.0, 0.25, 0.2]), 8, 500, model)[:, -1])
    assert stats.sem(ratios) < 0.05
    assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios)


def test_weights_collapse_where_the_level_changes():
    run = particle_filter(np.repeat([0.0, -0.7], 10), seed=0, n_particles=500)
    assert run.weights.shape == (20, 500)
    assert run.weights.sum(axis=1) == pytest.approx(1)
    assert run.ess[0] == pytest.approx(500)
    assert run.ess.argmin() >= 10 and run.ess.min() < 0.8 * run.ess[:10].min()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(3))
def test_the_filter_warns_where_it_falls_short_and_not_elsewhere(seed):
    sound = particle_filter(LOCUS, seed=seed).log_evidence
    assert sound == pytest.approx(running_evidence(LOCUS)[-1], abs=2)
    deleted = LOCUS - 5 * np.isin(np.arange(40), range(25, 31))
    with pytest.warns(DegeneracyWarning, match=r"at amplicon \d+, only .* of 1000 particles"):
        short = particle_filter(deleted, seed=seed).log_evidence
    assert short < running_evidence(deleted)[-1] - 20


def test_a_far_outlier_gives_a_finite_estimate():
    assert np.isfinite(particle_filter([0.0, -60.0, 0.0], seed=0).running_evidence).all()


def test_the_seed_alone_decides_and_the_global_state_is_kept():
    def evidence(seed):
        return particle_filter(LOCUS, seed=seed, n_particles=50).log_evidence

    expected = list(map(evidence, range(4)))
    assert len(set(expected)) == 4
    np.random.seed(5)  # noqa: NPY002
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(evidence, range(4))) == expected
    assert np.random.random() == np.random.RandomState(5).random()  # noqa: NPY002


@pytest.mark.parametrize(
    ("y", "settings", "cause"),
    [
        ([], {}, "shape"),
        ([[0.0]], {}, "shape"),
        ([0.0, np.nan], {}, "finite"),
        ([0.0], {"n_particles": 1}, "particles"),
        ([0.0], {"seed": -1}, "seed"),
    ],
)
def test_bad_input_names_its_cause(y, settings, cause):
    with pytest.raises(InputError, match=cause):
        particle_filter(y, **{"seed": 0} | settings)


def test_the_guided_filter_is_unbiased_and_low_with_few_particles():
    y = StateSpaceModel(start_sd=0.1).simulate(12, np.random.default_rng(0))[1]
    y[6:] += 0.3
    exact = running_evidence(y)[-1]

    def errors(n_particles, runs):
        found = (
            particle_filter(y, seed=s, n_particles=n_particles, guided=True) for s in range(runs)
        )
        return np.array([run.log_evidence - exact for run in found])

    assert np.exp(errors(5000, 40)).mean() == pytest.approx(1, abs=0.06)
    assert errors(20, 100).mean() < -0.5
