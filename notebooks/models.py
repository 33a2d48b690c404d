# %% [markdown]
# # Log ratios and the two models
#
# **Question.** How do read counts become something that a CNV model can score?
#
# **Answer.** Each sample is divided by a reference, on the log scale, so that zero means two copies.
# A model then says which patterns of log ratios are plausible. Biology is plausible: a sample with
# a whole-gene deletion of *BRCA2* scores [[deletion]] nats per amplicon. Technical misfit is not: a
# formalin-damaged sample from the same lot scores [[damaged]].

# %% tags=["parameters"]
profile = "quick"
seed = 0

# %% tags=["hide-input"]
from dataclasses import asdict

import matplotlib.pyplot as plt
import numpy as np

from analysis_lib.chapters.page import Chapter
from analysis_lib.counts.quality import quality_control
from analysis_lib.counts.ratios import log_ratios
from analysis_lib.datasets.panels import load_panel
from analysis_lib.evidence.grid import posterior_mean
from analysis_lib.evidence.score import score_samples
from analysis_lib.models.gene import GeneModel
from analysis_lib.models.state_space import StateSpaceModel, loci

chapter = Chapter(profile, seed)

# %% [markdown]
# ## Log ratios
#
# Let $s_j$ be a sample's reads at amplicon $j$, and $n_j$ the reference's. Then
#
# $$ \tilde y_j = \log s_j - \log n_j, \qquad y_j = \tilde y_j - \operatorname{median}_{k \in C} \tilde y_k, $$
#
# where $C$ is the control amplicons or, if there are none, all of them. Every count first gains a
# pseudocount of 10, and every sample is divided by its median. The reference is a matched normal, a
# set of normals, or the batch itself by median or mean. The last is the usual choice in a lab, and is
# the one that a mixed batch spoils.
#
# Before that, [quality control](../manual/results.md#quality-control) sets aside failed samples and
# amplicons with too few reads.

# %%
brca = load_panel("brca")
batch = quality_control(brca.counts, brca.annotation)
ratios = log_ratios(batch, reference="mean")
scores = score_samples(ratios, batch.panel, model="state-space")

# %% [markdown]
# ## The state-space model
#
# Where amplicons tile a locus, neighbours share their copy number. The true log ratio $x_j$ drifts a
# little at each step, and now and then it jumps:
#
# $$
# \begin{aligned}
# x_{j+1} \mid x_j &\sim (1-p)\,\mathcal N(x_j, \epsilon^2) + p\,\mathcal N(x_j, \sigma^2), \\
# y_j \mid x_j &\sim \operatorname{Laplace}(x_j, b).
# \end{aligned}
# $$
#
# The paper gives no values, so we take those of the authors' analyses, shown below. Each gene is its
# own chain, and controls are not modelled.

# %%
asdict(StateSpaceModel())

# %% tags=["hide-input"]
examples = {
    "normal": ("No known CNV", "TV12-20ng-Rep1-PB"),
    "deletion": ("BRCA2 deleted", "BRCNV4-20ng-Rep2"),
    "damaged": ("Formalin-damaged", "HzMod-20ng-Rep2"),
}
figure, axes = plt.subplots(3, figsize=(8, 6), sharex=True, sharey=True)
for ax, (key, (title, pattern)) in zip(axes, examples.items(), strict=True):
    sample = ratios.filter(like=pattern).iloc[:, 0]
    per_amplicon = scores.loc[sample.name, "evidence_per_amplicon"]
    chapter.record(".2f", **{key: per_amplicon})
    ax.plot(sample.to_numpy(), ".", color="0.55", markersize=4)
    for rows, colour in zip(loci(batch.panel), ("C0", "C1"), strict=True):
        fitted = posterior_mean(sample.to_numpy()[rows])
        ax.plot(rows, fitted, color=colour, label=batch.panel["gene"].iloc[rows[0]])
    ax.set(title=f"{title}: {per_amplicon:.2f} nats per amplicon", ylabel="Log ratio")
axes[0].legend(ncols=2, loc="lower right")
axes[-1].set_xlabel("Amplicon, in genomic order")
chapter.figure(
    figure,
    "Three real samples from one BRCA lot: log ratios (dots) and posterior mean copy number (lines).",
    "The first two samples hug their fitted lines, one of which is lowered; the third is scattered.",
)

# %% [markdown]
# ## The gene-level model
#
# Where a gene has only a few amplicons, they are treated as repeated measurements of one level
# $\mu_g$:
#
# $$
# \begin{aligned}
# \mu_0 &\sim \mathcal N(0, 10), \\
# \mu_g \mid \mu_0, \sigma &\sim \mathcal N(\mu_0, \sigma^2), \\
# y_{ig} \mid \mu_g, \tau_0, z_g &\sim \operatorname{SoftLaplace}(\mu_g, \tau_0 z_g).
# \end{aligned}
# $$
#
# SoftLaplace has density $1 / (\pi s \cosh((y-\mu)/s))$: smooth at the centre, with Laplace tails.
# Inverse-gamma priors sit on $\sigma^2$, $\tau_0^2$ and $z_g^2$. That follows the authors' analyses;
# the paper's text puts the last on $z_g$. Amplicons outside the named genes form one background
# group.

# %%
asdict(GeneModel())

# %% tags=["hide-input"]
rng, sizes = np.random.default_rng(seed), [12, 8, 15, 10, 12, 43]
states, tiled = StateSpaceModel().simulate(200, rng)
sparse = GeneModel(mu0_sd=0.1).simulate(sizes, 1, rng)[:, 0]
figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3))
left.plot(tiled, ".", color="0.55", markersize=4)
left.plot(states)
right.plot(sparse, ".", color="0.55", markersize=4)
for edge in np.cumsum(sizes)[:-1]:
    right.axvline(edge - 0.5, linewidth=0.8)
left.set(title="State-space model (simulated)", xlabel="Amplicon", ylabel="Log ratio")
right.set(title="Gene-level model (simulated)", xlabel="Amplicon", ylabel="Log ratio")
chapter.figure(
    figure,
    "One simulated sample from each model. Lines show the true state (left) and gene borders (right).",
    "On the left, dots follow a wandering line; on the right, they sit at one level in each gene.",
)

# %% [markdown]
# With `method="paper"` and `model="auto"`, batchcheck takes the gene-level model if the panel's
# median gene has 3 to 19 amplicons, and there are at most 1,000 genes. Otherwise it takes the
# state-space model. The [next chapter](evidence.ipynb) computes the scores.
