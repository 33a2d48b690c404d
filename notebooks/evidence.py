# %% [markdown]
# # Computing the evidence
#
# **Question.** The paper estimates a sample's evidence by Monte Carlo: thermodynamic integration
# for one model, and a particle filter for the other. How close do they come to the exact value?
#
# **Answer.** Close, with two exceptions. Thermodynamic integration is off by [[power_error]] nats
# when its temperatures crowd towards zero, but by [[linear_error]] with the paper's 100 evenly
# spaced ones. The particle filter is off by [[ordinary_error]] nats on an ordinary sample, but by
# [[deletion_error]] on a homozygous deletion. The rest of this book uses numerical integration,
# which is faster and has neither problem.

# %% tags=["parameters"]
profile = "quick"
seed = 0
n_samples = 1  # or 2: the first higher-quality LBX sample, then the first fragmented one
n_temperatures = 30
draws = 500
n_filters = 5

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    from analysis_lib.evidence.thermodynamic import (
        SamplingWarning,
        linear_ladder,
        power_ladder,
        thermodynamic_evidence,
    )

from analysis_lib.chapters.page import Chapter
from analysis_lib.counts.quality import quality_control
from analysis_lib.counts.ratios import log_ratios
from analysis_lib.datasets.panels import load_panel
from analysis_lib.evidence.grid import running_evidence
from analysis_lib.evidence.particle import particle_filter
from analysis_lib.evidence.quadrature import gene_evidence
from analysis_lib.models.gene import gene_groups

chapter = Chapter(profile, seed, ("pymc", "nutpie", "arviz", "particles"))
chapter.record(",", n_temperatures=n_temperatures, draws=draws, n_filters=n_filters)
# The diagnostics behind this warning are tabulated below.
warnings.filterwarnings("ignore", category=SamplingWarning)

lbx, thalassemia = load_panel("lbx"), load_panel("thalassemia")
sparse = quality_control(lbx.counts, lbx.annotation)
genes = gene_groups(sparse.panel)
samples = {
    name: log_ratios(sparse)[lbx.labels.eq(label).idxmax()].to_numpy()
    for label, name in enumerate(lbx.source.label_names[:n_samples])
}

tiled = quality_control(thalassemia.counts, thalassemia.annotation)
alpha = log_ratios(tiled)[tiled.panel["gene"].eq("alpha").fillna(False)]
first_deletion = thalassemia.labels.index[thalassemia.source.exclusions["accuracy"][0]]
loci = {
    "ordinary": alpha.iloc[:, 0].to_numpy(),
    "homozygous deletion": alpha[first_deletion].to_numpy(),
}

# %% [markdown]
# ## What "exact" means here
#
# The evidence $p(y)$ is the likelihood of a sample's log ratios $y$, averaged over the prior of one
# of the [two models](models.ipynb). We give its natural logarithm, in nats. Both models break into
# integrals of few dimensions, which a grid can do. We call the grid's value exact. As a check, the
# tables show how far it moves when the grid is made twice as fine.
#
# ## Thermodynamic integration
#
# Raise the gene-level model's likelihood to a power $t$, the inverse temperature. As $t$ goes from
# 0 to 1, the *power posterior* $p_t(\theta \mid y) \propto p(y \mid \theta)^t\, p(\theta)$ moves
# from the prior to the posterior, and
#
# $$\log p(y) = \int_0^1 \mathrm{E}_{p_t}[\log p(y \mid \theta)]\, dt.$$
#
# The NUTS sampler estimates the expectation at each rung of a ladder of temperatures, here with two
# chains of [[draws]] draws. The trapezoid rule joins the rungs. We try two ladders on liquid-biopsy
# (LBX) data: the paper's linear one, and [[n_temperatures]] even steps raised to the fifth power.

# %%
ladders = {"power": power_ladder(n_temperatures), "linear": linear_ladder(100)}
exact = {name: gene_evidence(y, genes) for name, y in samples.items()}
integrals = {
    (name, kind): thermodynamic_evidence(y, genes, temperatures=ladder, draws=draws, seed=seed)
    for name, y in samples.items()
    for kind, ladder in ladders.items()
}

# %% tags=["hide-input"]
first = next(iter(samples))
chapter.record(
    "+.2f", **{f"{k}_error": integrals[first, k].log_evidence - exact[first] for k in ladders}
)
rows = [
    {
        "Sample": name,
        "Ladder": f"{kind}, {len(result.rungs)} rungs",
        "Exact": exact[name],
        "Finer grid moves it": f"{abs(gene_evidence(samples[name], genes, resolution=2) - exact[name]):.3f}",
        "Estimate": result.log_evidence,
        "Error": result.log_evidence - exact[name],
        "Monte Carlo s.e.": result.standard_error,
    }
    for (name, kind), result in integrals.items()
]
chapter.table(pd.DataFrame(rows), "Thermodynamic integration against the exact value, in nats.", 2)

# %% [markdown]
# The linear ladder's error is many times its standard error, so more draws would not mend it. Nor
# can the usual checks reveal it. They ask whether each rung was sampled well, and cannot tell
# whether the rungs are well placed. R-hat should be near 1 and the effective sample size large. The
# library warns above 1.05, below 100, or at any divergence.

# %% tags=["hide-input"]
rows = [
    {
        "Sample": name,
        "Ladder": kind,
        "Largest R-hat": result.rungs["r_hat"].max(),
        "Smallest effective sample size": round(result.rungs["ess"].min()),
        "Divergences": result.rungs["divergences"].sum(),
    }
    for (name, kind), result in integrals.items()
]
chapter.table(pd.DataFrame(rows), "ArviZ diagnostics: the worst over all rungs and parameters.")

# %% [markdown]
# ## The particle filter
#
# For the state-space model, 1,000 particles each carry a guess at the true log ratio along a locus.
# Each amplicon weighs the particles by how well they predict it, and the logs of the mean weights
# add up to the log evidence. The paper names no proposal; ours is the fully adapted one. We run it
# [[n_filters]] times on the alpha-globin locus of two thalassemia samples: the cohort's first, and
# its first with a homozygous deletion.

# %%
grids = {name: running_evidence(y) for name, y in loci.items()}
filters = {
    name: [particle_filter(y, seed=seed + run) for run in range(n_filters)]
    for name, y in loci.items()
}

# %% tags=["hide-input"]
errors = {
    name: np.array([run.running_evidence for run in runs]) - grids[name]
    for name, runs in filters.items()
}
rows = [
    {
        "Sample": name,
        "Exact": grids[name][-1],
        "Finer grid moves it": f"{abs(running_evidence(y, resolution=2)[-1] - grids[name][-1]):.3f}",
        "Mean error": errors[name][:, -1].mean(),
        "S.d. between runs": errors[name][:, -1].std(ddof=1),
        "Fewest effective particles": round(min(run.ess.min() for run in filters[name])),
    }
    for name, y in loci.items()
]
chapter.record("+.1f", ordinary_error=rows[0]["Mean error"], deletion_error=rows[1]["Mean error"])
chapter.table(pd.DataFrame(rows), "The particle filter against the exact value, in nats.", 2)

# %% [markdown]
# ## The paper's Figure 1

# %% tags=["hide-input"]
figure, ((posteriors, integrand), (weights, running)) = plt.subplots(2, 2, figsize=(9, 6.5))
power, linear = integrals[first, "power"], integrals[first, "linear"]
named = next(i for i, rows in enumerate(genes) if pd.notna(sparse.panel["gene"].iloc[rows[0]]))
for target, colour in zip((0.01, 0.05, 0.25, 1), sns.color_palette("crest", 4), strict=True):
    rung = np.abs(ladders["power"] - target).argmin()
    label = f"t = {ladders['power'][rung]:.2g}"
    sns.kdeplot(power.gene_means[rung, :, named], color=colour, label=label, ax=posteriors)
posteriors.set(title="Power posteriors", xlim=(-1.5, 1.5))
posteriors.set_xlabel(f"Mean log ratio of {sparse.panel['gene'].iloc[genes[named][0]]}")
posteriors.legend()

for kind, result, style in (("power", power, "o-"), ("linear", linear, "s--")):
    integrand.plot(
        "temperature", "expectation", style, data=result.rungs, ms=4, label=f"{kind} ladder"
    )
integrand.set(title="The integrand, near zero", xlim=(-0.001, 0.045))
integrand.set(xlabel="Inverse temperature t", ylabel="Expected log likelihood")
integrand.legend()

run = filters["ordinary"][0]
hardest = run.ess.argmin()
sns.histplot(run.weights[hardest] * run.weights.shape[1], bins=30, ax=weights)
weights.set(title=f"Weights at amplicon {hardest + 1}, the most uneven", yscale="log")
weights.set(xlabel="Weight over the mean weight", ylabel="Particles")

position = np.arange(1, len(alpha) + 1)
running.plot(position, run.running_evidence, lw=3, label="particle filter")
running.plot(position, grids["ordinary"], "k--", lw=1, label="exact")
running.set(title="Evidence accumulates", xlabel="Amplicon", ylabel="Log evidence so far")
running.legend()
chapter.record(",.0f", climb=linear.rungs["expectation"][1] - linear.rungs["expectation"][0])
chapter.figure(
    figure,
    "Top: thermodynamic integration on an LBX sample. Bottom: the particle filter on the ordinary "
    "thalassemia sample.",
    "Four panels: densities that narrow as t rises; a curve that climbs steeply near zero, with the "
    "linear ladder cutting its corner; a skewed histogram of weights; and two curves that coincide.",
)

# %% [markdown]
# The top right panel explains the bias. The integrand climbs [[climb]] nats between the linear
# ladder's first two rungs, most of it at once. The trapezoid rule draws a straight line there, and
# loses the area between that line and the curve. A bias that all samples share cannot change the
# [mixture test](mixture.ipynb); only its variation between samples can.
#
# ## Where the filter falls short

# %% tags=["hide-input"]
figure, (above, below) = plt.subplots(2, 1, figsize=(8, 5), sharex=True)
for (name, y), colour, marker in zip(loci.items(), ("C0", "C1"), "os", strict=True):
    above.plot(position, y, marker, color=colour, ms=4, label=name)
    below.plot(position, errors[name].T, color=colour, lw=1, alpha=0.6)
above.set(ylabel="Log ratio")
above.legend()
below.set(xlabel="Amplicon of the alpha-globin locus", ylabel="Filter's error (nats)")
chapter.figure(
    figure,
    "The two samples, and the running error of every run of the filter.",
    "One sample's log ratios plunge at a few amplicons. At those amplicons its error takes "
    "a steep drop, while the other sample's error stays near zero.",
)

# %% [markdown]
# A homozygous deletion is many times larger than the model's jumps. The paths that explain it best
# set out several amplicons early, and a filter that looks one amplicon ahead has already dropped
# them. The exact evidence of such a sample is very low too, so a better estimator does not stop it
# from [upsetting the test](panels.ipynb). That takes a [different model](combined.ipynb).
