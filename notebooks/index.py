# %% [markdown]
# # Detecting batch heterogeneity, reproduced
#
# This book teaches, reproduces and extends one paper:
# [*Detecting Batch Heterogeneity via Likelihood Clustering*]([[paper]]), by {cite:t}`talbot2026`.
#
# Labs find copy-number variants (CNVs), which are missing or extra stretches of DNA, by comparing each sample's read depth with
# that of its batch. A batch that secretly mixes reagent lots, sites or sample qualities gives false calls. The paper's idea is to
# score each sample by its *evidence*: the log of how probable its depths are under a model that expects CNVs. **The evidence
# forgives a true CNV, and punishes a technical fault.** So two groups of scores are a sign of a mixed batch, and no labels are
# needed to see it.

# %% tags=["parameters"]
profile = "paper"  # or "quick", for small sizes
seed = 0

# %% tags=["remove-input", "picture"]
import matplotlib.pyplot as plt
import numpy as np

from analysis_lib.evidence.grid import posterior_mean, running_evidence
from batchcheck_book.chapters.page import Chapter

chapter = Chapter(profile, seed)
rng, amplicons = np.random.default_rng(seed), np.arange(200)
clean = rng.laplace(0, 0.05, amplicons.size)
deletion = np.log(1 / 2) * ((amplicons >= 80) & (amplicons < 120))
fault = rng.normal(size=amplicons.size)
fault *= np.linalg.norm(deletion) / np.linalg.norm(fault)
samples = {
    "A normal sample": clean,
    "A true CNV": clean + deletion,
    "A technical fault": clean + fault,
}
figure, axes = plt.subplots(1, 3, figsize=(9, 2.9), sharey=True)
for ax, (title, y), colour in zip(axes, samples.items(), ("0.4", "C0", "C3"), strict=True):
    ax.plot(y, ".", color=colour, ms=4, alpha=0.7)
    ax.plot(posterior_mean(y), color="0.1", lw=1.2)
    evidence = f"{running_evidence(y)[-1]:.0f}".replace("-", "−")
    ax.set(title=f"{title}\nevidence {evidence}", xlabel="Position")
axes[0].set_ylabel("Log depth ratio")
chapter.figure(
    figure,
    "One simulated sample, changed in two ways that have the same sum of squares. Higher evidence is a better fit. The model's line can follow the CNV, but not the fault.",
    "A tight band of points, the same band with one step down and up, and a wide scatter. Only the scatter has very low evidence.",
)

# %% [markdown]
# ## Which of its claims hold
#
# The paper tries its test on three real cohorts of DNA samples, each of which mixes two known batches. We recomputed it from the
# authors' raw read counts. That needed a few settings which the paper does not state, so we inferred them from the authors' scores.
# [The scorecard](scorecard.ipynb) has every claim and every number.
#
# - **Its main results reproduce.**[[scorecard.caveat]] Its test finds the batches in all three cohorts, two of them clearly and one
#   narrowly. We agree with it on whether a result is significant for [[panels.n_same_side]] of the 45 p-values in its main table.
#   Its false alarms, power and clustering are about as it reports.
# - **Some depend on its choices.** The narrow result survives in [[choices.brca_significant_laplace]] of
#   [the other reasonable analyses](choices.ipynb) that we tried. The paper also leaves out [[panels.n_excluded]] samples without saying
#   so. With them back in, the test often reports two groups within a single batch.
# - **Its widest claim does not hold.** It says that the test suits any model's scores, and not only those of DNA. But such scores
#   are usually skewed, and the test takes skew for a second group. In its own example, brain recordings of mice, it does tell two
#   studies apart, but a further group that it reports is a single mouse in the scores that are public.
#
# The idea also has a weakness that the paper does not mention. **Two equally good lots of equal size are
# [invisible to the evidence](equal_lots.ipynb),** because every sample is then equally far from the batch's average.
#
# ## What we add
#
# - **Exact evidence.** The paper estimates it by random sampling. We [compute it directly](montecarlo.ipynb), in milliseconds.
# - **[A test that allows for skew and outliers](robust.ipynb).** On clean but skewed batches of 200, the paper's test raises a false
#   alarm in [[robust.paper_large]], and ours in [[robust.robust_large]], where the aim is 5%. It misses more small groups in return. It
#   can also compare a batch with earlier, clean ones, and watch for a change over time.
# - **A tool for labs,** batchcheck. It reads a lab's own files, finds the hidden groups, and calls the CNVs.
#
# ## Where to start
#
# - **To learn the method,** read [From reads to evidence](models.ipynb). To use it in another field, read
#   [Test your own model's scores](own_model.ipynb).
# - **To review the reproduction,** read [the scorecard](scorecard.ipynb), or [run a chapter again](../manual/reproducing.md) with
#   other choices.
# - **To check a batch of your own,** go to [the lab's tool](../manual/lab.md).
#
# The book is independent of the paper's authors, whose [public data](../../data/README.md) and code made it possible. It has
# [limits](../manual/limits.md) of its own.
