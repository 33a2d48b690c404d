# %% [markdown]
# # batchcheck
#
# Labs call copy-number variants (CNVs) by comparing each sample's read depth with a reference made
# from its batch. If the batch secretly mixes reagent lots, sites or sample qualities, the reference
# fits nobody, and the calls are false.
#
# Austin Talbot and Yue Ke proposed a check that needs no labels, in *Detecting Batch Heterogeneity via
# Likelihood Clustering* (PMLR 298, 2026): score each sample by its Bayesian evidence under a CNV
# model, then test the scores for two groups. This book recomputes their tables and figures, tries the
# method where the paper does not, and turns it into a command for your own files.

# %% tags=["parameters", "remove-cell"]
profile = "quick"
seed = 0

# %% tags=["remove-input"]
import matplotlib.pyplot as plt
import numpy as np

from analysis_lib import check_batch
from analysis_lib.chapters.page import Chapter
from analysis_lib.counts.quality import quality_control
from analysis_lib.counts.ratios import log_ratios
from analysis_lib.counts.simulate import simulate_batch

chapter = Chapter(profile, seed)
copies = np.full((200, 20), 2.0)
copies[120:128, -1] = 1
simulated = simulate_batch((12, 8), seed=seed, copies=copies)
batch, name = quality_control(simulated.counts), simulated.counts.columns[-1]
matched = check_batch(simulated.counts, seed=seed).samples.loc[name, "reference"]

figure, axes = plt.subplots(1, 2, figsize=(9, 3.2), sharey=True)
references = {"Against the whole batch": None, "Against its own group": matched}
for ax, (title, normals) in zip(axes, references.items(), strict=True):
    y, deleted = log_ratios(batch, normals=normals)[name].to_numpy(), copies[:, -1] == 1
    ax.plot(np.flatnonzero(~deleted), y[~deleted], ".", label="two copies")
    ax.plot(np.flatnonzero(deleted), y[deleted], "v", color="C3", label="true deletion")
    ax.set(title=title, xlabel="Amplicon")
axes[0].set_ylabel("Log ratio")
axes[1].legend(loc="upper right", ncols=2)
chapter.figure(
    figure,
    "One simulated sample from a batch of two lots. Its deletion stands clear only against the "
    "process-matched samples that batchcheck picks out.",
    "On the left, a deletion sits at the edge of widely scattered points; on the right, it lies far "
    "below a tight band.",
)

# %% [markdown]
# ## What we found
#
# - **The paper's main CNV findings hold, but many of its numbers differ.** Of the
#   [[scorecard.n_total]] that it prints, [[scorecard.n_reproduced]] reproduce,
#   [[scorecard.n_differs]] differ, and [[scorecard.n_unavailable]] need data that we do not have.
#   Still, [[scorecard.n_same_side]] of its [[scorecard.n_p_values]] panel p-values fall on the same
#   side of 0.05 as ours. The [scorecard](scorecard.ipynb) lists them all.
# - **The evidence needs no Monte Carlo.** Both models reduce to [small integrals](evidence.ipynb).
#   From raw counts, our scores [correlate](panels.ipynb) with the published ones at
#   [[panels.least_correlation]] or better.
# - **The paper's test is fragile.** One noisy sample fires it in [[beyond.paper_noisy]] of simulated
#   batches, and it finds at most [[beyond.paper_power_most]] of real mixtures of 6 + 6 samples.
# - **The direction of misfit mends most of that.** Our [default method](combined.ipynb) fires on
#   [[beyond.combined_noisy]] of the former and finds at least [[beyond.combined_power_least]] of the
#   latter. It recovers the batches of all three real panels with κ of [[beyond.least_kappa]] or more.
#   It was designed on those panels, and [has limits](../manual/limits.md).
# - **It matters.** On the BRCA panel, a matched reference cuts a simple caller's
#   [false calls](consequences.ipynb) from [[consequences.brca_pooled]] of amplicons to
#   [[consequences.brca_matched]].
#
# ## Where to go
#
# | You want to | Read |
# |---|---|
# | check your own batch | [the ten-minute tutorial](tutorial.ipynb) |
# | learn the method | [models](models.ipynb), [evidence](evidence.ipynb) and [the test](mixture.ipynb) |
# | review the reproduction | [the scorecard](scorecard.ipynb), then [how to re-execute it](../manual/reproducing.md) |
#
# batchcheck is a research tool, not a validated diagnostic. It is independent of the paper's authors,
# whose [public data](../../data/README.md) made it possible.
