# %% [markdown]
# # Computing the evidence
#
# **Question.** The evidence is an average over everything that a model does not know. How can we compute
# such an average?
#
# **Answer.**
#
# - **If the unknowns can be taken one or two at a time, we can try every value on a grid.** Both of the
#   paper's models allow this, and it is what our library does by default.
# - **Otherwise we try random values, which is called Monte Carlo.** The paper uses two such methods,
#   thermodynamic integration and a particle filter. Each turns one very hard guess into many easy ones.
# - **Both methods can be wrong in the same direction every time,** so running them again does not
#   reveal the error. We will see this happen to each.
#
# :::{admonition} Before you start
# **You need** [the previous chapter](models.ipynb), and to know that an integral is the area under a
# curve. This is the hardest of the three chapters on the method, and you can read
# [the next one](mixture.ipynb) without it.
#
# **You will learn** why plain guessing fails, how the paper's two methods work, and how to get the
# evidence of a model of your own from PyMC or `particles`.
# :::
#
# ## Evidence as an average
#
# We begin with a problem that has only one unknown. Take the 20 deleted amplicons of `sim02` in the
# running example, and treat them as one gene whose true level $\mu$ we do not know.

# %%
import numpy as np
from scipy import special, stats

from analysis_lib import log_ratios, score_samples
from batchcheck_book.chapters.example import running_example

seed = 0

# %% tags=["parameters"]
profile = "paper"  # or "quick", for small sizes
seed = seed  # as above, unless the build sets another

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    import arviz  # noqa: F401 (only its first import prints the notice)

from analysis_lib.evidence.grid import running_evidence
from analysis_lib.evidence.particle import DegeneracyWarning, particle_filter
from batchcheck_book.chapters.marks import band, dots, line
from batchcheck_book.chapters.movable import Frame, Panel
from batchcheck_book.chapters.page import Chapter

chapter = Chapter(profile, seed, ("pymc", "nutpie", "arviz", "particles"))
warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")  # no model here needs one

# %%
ratios = log_ratios(running_example(seed).counts)
gene = ratios["sim02"].to_numpy()[120:140]

# %% [markdown]
# The model has two parts. The **prior** says which levels are plausible before we see any data. Ours is
# a wide bell curve around zero. The **likelihood** of a level says how probable the 20 values would be
# if that level were the true one.
#
# The evidence is the average of the likelihood over all the levels, with the prior as the weights. This
# is the same quantity as the total of the bets in the last chapter, reached by another road. With one
# unknown we can compute it directly, on a fine grid of levels.

# %%
levels, spacing = np.linspace(-5, 5, 4001, retstep=True)
prior = stats.norm.pdf(levels) * spacing  # the probability of each level

noise = stats.hypsecant(scale=0.1)  # SciPy's name for the SoftLaplace curve
misses = np.subtract.outer(levels, gene)  # a row for each level
log_likelihood = noise.logpdf(misses).sum(axis=1)

exact = np.log(np.sum(prior * np.exp(log_likelihood)))
print(f"The log evidence is {exact:.2f}")

# %% [markdown]
# ## Why guessing fails
#
# A grid needs 4,001 points for one unknown, 16 million for two, and so on. For many unknowns, the obvious
# alternative is to draw random guesses from the prior, and to average their likelihoods.
#
# But the prior is wide and the likelihood is narrow, so nearly every guess has a likelihood close to
# zero. Here only one guess in [[one_in]] lands near enough to the data to count. With ten such genes, all
# ten guesses would have to be lucky at once, and that would almost never happen.
#
# ## Turn the data up slowly
#
# The first remedy is to let the data in by degrees. We raise the likelihood to a power $t$, which works
# like a volume knob. At $t = 0$ the data count for nothing, and our belief about the level is just the
# prior. At $t = 1$ they count in full, and our belief is the posterior. (The paper calls $t$ the inverse
# temperature, a name that comes from physics.)
#
# At each setting we can ask how well the levels that we believe in fit the data. We measure that by their
# average log likelihood.


# %%
def belief(t: float) -> np.ndarray:
    """Return prior × likelihood ** t, scaled so that it adds up to 1."""
    return special.softmax(np.log(prior) + t * log_likelihood)


def average_fit(t: float) -> float:
    return np.sum(belief(t) * log_likelihood)


# %% [markdown]
# Turning the knob up by a small step changes the log evidence by that step times the average fit. The log
# evidence is zero at $t = 0$, where there are no data to explain. So adding up all the steps gives the
# full log evidence, and that sum is the area under the curve of the average fit. Area below zero counts
# as negative.

# %% tags=["hide-input"]
useful = log_likelihood > log_likelihood.max() - 2
chapter.record(".0f", one_in=1 / prior[useful].sum())
near = np.flatnonzero(np.abs(levels) <= 2.5)[::8]
fine = np.linspace(0, 1, 100) ** 5
curve = np.array([average_fit(setting) for setting in fine])
frames = []
for setting in (0, 0.001, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.7, 1):
    believed, passed = belief(setting)[near], np.r_[fine[fine < setting], setting]
    fitted = np.array([average_fit(earlier) for earlier in passed])
    beliefs = [
        line(levels[near], prior[near] / prior.max(), "prior", "grey", dashed=True),
        line(levels[near], believed / believed.max(), "belief"),
        dots(gene, 0, "data", "ink"),
    ]
    areas = [
        band(passed, 0, fitted, "area so far", "C1"),
        line(fine, curve, "the whole curve"),
        dots(setting, fitted[-1], "", "ink", large=True),
    ]
    panels = [
        Panel("What we believe", "The gene's level", "Relative height", beliefs),
        Panel("How well that fits", "t", "Average fit", areas),
    ]
    area = np.trapezoid(fitted, passed)
    note = f"The average fit is {fitted[-1]:.1f}, and the area so far is {area:.1f}."
    frames.append(Frame(f"{setting:g}", note, panels))
chapter.movable(
    frames,
    "The power t",
    "One simulated gene, as its data are turned up. Nearly all the change comes while t is still very "
    "small. At t = 1, the area is the log evidence.",
    "A wide bell curve narrows onto the data. Beside it, a point climbs a curve that rises very steeply "
    "from far below zero and then levels off.",
    start=5,
)

# %% [markdown]
# This is **thermodynamic integration** {cite:p}`friel2008`. In symbols, with $\mathrm E_t$ for an average
# under the belief at $t$,
#
# $$ \log p(y) = \int_0^1 \mathrm{E}_t[\log p(y \mid \mu)]\, dt. $$
#
# In practice we compute the average fit at only a few values of $t$, and join them with straight lines.
# The values are called the rungs of a ladder, and it matters a great deal where we put them.


# %%
def integrate(ladder: np.ndarray) -> float:
    fits = [average_fit(t) for t in ladder]
    return np.trapezoid(fits, ladder)  # the area under the straight lines


even = np.linspace(0, 1, 20)
crowded = even**5  # also 20 rungs, but most of them are close to zero
print(f"Even rungs:    {integrate(even):.2f}")
print(f"Crowded rungs: {integrate(crowded):.2f}")
print(f"Exact:         {exact:.2f}")

# %% tags=["hide-input"]
figure, axes = plt.subplots(1, 2, figsize=(8, 3.3), sharey=True)
for ax, title, rungs in zip(axes, ("Even rungs", "Crowded rungs"), (even, crowded), strict=True):
    at_rungs = [average_fit(setting) for setting in rungs]
    joined = np.interp(fine, rungs, at_rungs)
    ax.fill_between(fine, curve, joined, color="C1", alpha=0.3, lw=0, label="area lost")
    ax.plot(fine, curve, color="C0", label="the true curve")
    ax.plot(rungs, at_rungs, "s--", color="C1", ms=5, label="rungs")
    ax.set(title=title, xlim=(-0.005, 0.15), xticks=[0, 0.05, 0.1, 0.15], xlabel="t")
axes[0].set(ylabel="Average fit")
axes[1].legend(loc="lower right")
chapter.figure(
    figure,
    "The start of the same curve. Even rungs cut across its steep part, and so always give too low an "
    "evidence. Crowded rungs follow it closely.",
    "A dashed line cuts off the corner of a steep curve in one panel, and lies on the curve in the other.",
)

# %% [markdown]
# The paper uses 100 even rungs. The chapter on [the estimators](evidence.ipynb) measures what that costs
# on real data.
#
# ## The gene-level model in PyMC
#
# So far we have still used a grid, to find the average fit. But an average under a belief
# can be estimated without one, and that is the point of the method. A *sampler* wanders among the values of all the unknowns, and visits each
# in proportion to our belief in it. We need only average the log likelihood over its visits.
#
# PyMC {cite:p}`abrilpla2023` lets us write a model down, one line for each unknown. Here is the paper's
# gene-level model, for three genes of ten amplicons each. The last gene lies in the deletion. (An
# inverse gamma is a distribution for a number that must be positive, such as a variance.)

# %%
import pymc as pm

three_genes = ratios["sim02"].to_numpy()[100:130]
gene_of = np.repeat([0, 1, 2], 10)  # the gene that each amplicon belongs to

with pm.Model() as model:
    # The priors. The paper's first is wider, which makes sampling slower.
    overall = pm.Normal("overall", mu=0, sigma=0.3)
    gene_variance = pm.InverseGamma("gene_variance", 5.1, 1.1)
    level = pm.Normal("level", overall, pm.math.sqrt(gene_variance), shape=3)
    sample_noise = pm.InverseGamma("sample_noise", 20.1, 2.1)
    gene_noise = pm.InverseGamma("gene_noise", 20.1, 2.1, shape=3)

    # The log likelihood, with the SoftLaplace curve written out.
    scale = pm.math.sqrt(sample_noise * gene_noise)[gene_of]
    miss = (three_genes - level[gene_of]) / scale
    each = -pm.math.logaddexp(miss, -miss) - pm.math.log(scale * np.pi / 2)
    fit = pm.Deterministic("fit", each.sum())

    # The knob: the data count t times.
    pm.Potential("data", pm.Data("t", np.array(1.0)) * fit)

# %% [markdown]
# We run the sampler at each rung of a crowded ladder. Each run has two independent walks, called chains.
# A number called R-hat compares them, and is close to 1 if they found the same belief.

# %%
import arviz as az
import nutpie

compiled = nutpie.compile_pymc_model(model)
ladder = np.linspace(0, 1, 25) ** 5
fits, r_hats = [], []
for rung, t in enumerate(ladder):
    at_rung = compiled.with_data(t=np.array(t))
    run = nutpie.sample(at_rung, chains=2, seed=seed + rung, progress_bar=False)
    visits = run.posterior["fit"].to_numpy()
    fits.append(visits.mean())
    r_hats.append(az.rhat(visits))

print(f"The log evidence is about {np.trapezoid(fits, ladder):.0f}")
print("The chains agree at every rung:", max(r_hats) < 1.05)

# %% [markdown]
# The library gets the evidence of this model from grids, with no random numbers, because the genes can be
# handled one at a time. That gives us a check.

# %%
from analysis_lib.evidence.quadrature import gene_evidence
from analysis_lib.models.gene import GeneModel

rows_of_genes = np.arange(30).reshape(3, 10)
on_grids = gene_evidence(three_genes, rows_of_genes, GeneModel(mu0_sd=0.3))
print(f"The library gives {on_grids:.1f}")

# %% [markdown]
# Try changing a prior in the PyMC model, and running its cell and the loop's again. It will give the evidence of your
# new model. The library's number is for the unchanged model, so the two will then differ.
#
# ## Let many guesses walk
#
# The state-space model has one unknown for each amplicon, which makes 200. But they come in order, and the
# second remedy makes use of that. We send a crowd of guesses, called *particles*, along the amplicons.
# Each particle is one guess at the current true log ratio.
#
# The crowd takes the place of [the belief that we kept on a grid](models.ipynb#evidence-in-numpy), and we
# do the same three things at each amplicon.
#
# 1. **Score.** Weigh each particle by how well it explains the value. The average weight is the bet.
# 2. **Learn.** Draw a new crowd from the old one, in proportion to the weights. Good guesses are copied
#    many times, and bad ones die out.
# 3. **Step forward.** Let each particle drift or jump at random, as the model says.

# %%
DRIFT, JUMP, NOISE, P_JUMP = 0.0115, 0.12885, 0.05, 0.02


def walk(y: np.ndarray, n_particles: int, seed: int) -> tuple[float, list]:
    """Return the log evidence, and the crowd that arrived at each amplicon."""
    rng = np.random.default_rng(seed)
    crowd = rng.normal(0, 1, n_particles)
    total, crowds = 0.0, []
    for value in y:
        crowds.append(crowd)
        weights = stats.laplace.pdf(value, loc=crowd, scale=NOISE)
        total += np.log(weights.mean())  # score
        crowd = rng.choice(crowd, n_particles, p=weights / weights.sum())  # learn
        jumps = rng.random(n_particles) < P_JUMP
        crowd = rng.normal(crowd, np.where(jumps, JUMP, DRIFT))  # step forward
    return total, crowds


scores = score_samples(ratios)["evidence"]  # on a grid
for name in ("sim01", "sim02"):
    estimate, crowds = walk(ratios[name], 1000, seed)
    print(f"{name}: {estimate:.1f} here, {scores[name]:.1f} in the library")

# %% [markdown]
# This is a **particle filter**. With 1,000 particles it is close for the normal sample, but
# [[lag_cost]] nats too low for `sim02`, which has the deletion. The picture shows why.

# %% tags=["hide-input"]
carrier, shown = ratios["sim02"].to_numpy(), np.arange(108, 152)
chapter.record(".0f", lag_cost=scores["sim02"] - estimate)
homozygous = ratios["sim01"].to_numpy() - 5 * np.isin(np.arange(200), np.arange(120, 140))
for key, values in {"ahead_error": carrier, "deep_error": homozygous}.items():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DegeneracyWarning)  # which is the fault that we are showing
        ahead = particle_filter(values, seed=seed).log_evidence
    chapter.record(".1f", **{key: abs(ahead - running_evidence(values)[-1])})
figure, ax = plt.subplots(figsize=(8, 3.6))
places = shown[:, None] + np.random.default_rng(seed).uniform(-0.3, 0.3, (shown.size, 1000))
ax.plot(places.ravel(), np.ravel(crowds[108:152]), ".", ms=2, alpha=0.3, mew=0, label="particles")
ax.plot(shown, carrier[shown], "x", color="C3", mew=1.5, label="log ratios")
ax.set(xlabel="Amplicon", ylabel="Log ratio")
ax.legend(loc="lower left").legend_handles[0].set(alpha=1, markersize=6)
chapter.figure(
    figure,
    "1,000 particles cross the simulated deletion of sim02. At each end, only the few that have just "
    "jumped the right way survive, and the crowd takes several amplicons to catch up.",
    "Dense clumps of dots follow a row of crosses. Where the crosses drop and rise again, the clumps "
    "trail behind them.",
)

# %% [markdown]
# A filter is good only while some of its particles lie near the truth. The model does allow a jump as
# large as this deletion, but so rarely that none of the 1,000 particles makes it in one step.
#
# The paper uses an *auxiliary* particle filter {cite:p}`pitt1999`, which looks at the next value before
# it moves the particles. Our library has one too. With 1,000 particles, it is off by only [[ahead_error]]
# nats on this sample. But looking one step ahead has its limits: for a homozygous deletion, whose log
# ratio is about −5, it is off by [[deep_error]].
#
# ## The state-space model in `particles`
#
# You do not have to write the filter yourself. The `particles` package {cite:p}`chopin2020` asks only for
# the three parts of the model: where the true value starts, how it moves, and how it is measured. If you
# change one of them, you get the evidence of your new model.

# %%
import particles
from particles import distributions, state_space_models


class CopyNumber(state_space_models.StateSpaceModel):
    def PX0(self) -> distributions.ProbDist:
        """Where the true log ratio starts."""
        return distributions.Normal(0, 1)

    def PX(self, j: int, previous: np.ndarray) -> distributions.ProbDist:
        """How it moves from the previous amplicon to amplicon j."""
        jumps = distributions.Binomial(1, P_JUMP).rvs(previous.size)
        return distributions.Normal(previous, np.where(jumps, JUMP, DRIFT))

    def PY(self, j: int, previous: np.ndarray, x: np.ndarray) -> distributions.ProbDist:
        """How it is measured, when its true value is x."""
        return distributions.Laplace(x, NOISE)


def filtered(model: CopyNumber, y: np.ndarray) -> float:
    np.random.seed(seed)  # noqa: NPY002 (the package takes no seed of its own)
    # "Bootstrap" is the package's name for the plain filter that we wrote.
    run = particles.SMC(state_space_models.Bootstrap(model, y), N=10_000)
    run.run()
    return run.logLt  # the log evidence


normal = ratios["sim01"].to_numpy()
by_package = filtered(CopyNumber(), normal)
print(f"sim01: {by_package:.1f} here, {scores['sim01']:.1f} in the library")

# %% [markdown]
# ## Exercises
#
# To try them, [run this page as a notebook](../manual/reproducing.md#run-a-chapter-yourself).
#
# **1. Easy.** How many even rungs does `integrate` need, to come as close to the exact value as 20 crowded
# ones do?

# %% tags=["solution"]
# It needs more than a hundred. Nearly all the error lies between the first two
# rungs, so most of the added rungs go where they are of no use.
print(f"20 crowded: off by {integrate(crowded) - exact:.2f}")
for size in (20, 100, 200):
    print(f"{size} even: off by {integrate(np.linspace(0, 1, size)) - exact:.2f}")

# %% [markdown]
# **2. Medium.** Give `CopyNumber` Gaussian noise with the same standard deviation as its Laplace noise,
# which is `NOISE * np.sqrt(2)`. Then spoil one amplicon of `sim01`, by adding 0.7 to it. How much evidence
# does that one value cost under each kind of noise?


# %% tags=["solution"]
# It costs much more under Gaussian noise, whose thin tails make a stray value
# almost impossible. That is why the paper chose the Laplace distribution: one
# bad amplicon should not make a whole sample look bad.
class GaussianNoise(CopyNumber):
    def PY(self, j: int, previous: np.ndarray, x: np.ndarray) -> distributions.ProbDist:
        return distributions.Normal(x, NOISE * np.sqrt(2))


spoiled = normal.copy()
spoiled[50] += 0.7
for name, kind in (("Laplace", CopyNumber()), ("Gaussian", GaussianNoise())):
    cost = filtered(kind, normal) - filtered(kind, spoiled)
    print(f"With {name} noise it costs {cost:.0f} nats")

# %% [markdown]
# **3. Harder.** Run `walk` on `sim02` with several seeds, and then with ten times as many particles. If
# you had no exact value, would the spread between the seeds have told you how far off you were?

# %% tags=["solution"]
# It would not. The runs are too low by more than they differ from one another.
# More particles help, but the same remains true, because the paths that matter
# are too rare for any of the runs to draw.
for size in (1000, 10_000):
    runs = np.array([walk(ratios["sim02"], size, seed + k)[0] for k in range(8)])
    error, spread = runs.mean() - scores["sim02"], runs.std()
    print(f"{size} particles: off by {error:.0f}, with a spread of {spread:.0f}")

# %% [markdown]
# ## Further reading
#
# - Chapter 29 of {cite:t}`mackay2003` introduces Monte Carlo methods, and explains why guessing fails when
#   there are many unknowns.
# - {cite:t}`friel2008` develop thermodynamic integration for statistical models.
# - {cite:t}`chopin2020` is a textbook on particle filters, and the companion of the `particles` package.
# - In this book, [the chapter on the estimators](evidence.ipynb) runs both methods on the paper's own data.
