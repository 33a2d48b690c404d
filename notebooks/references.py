# %% [markdown]
# # Choosing each sample's references
#
# **Question.** Your lab may keep its own CNV caller. Which other samples should it use as this sample's reference?
#
# **Answer.**
#
# - **Those that were processed like it, and do not share its CNVs.** Correlation finds the first, but
#   favours the carriers of a sample's CNV, which then cancels. Below, it lifts a deletion from 0.5 to
#   [[correlated_depth]].
# - **So we leave out the fellow carriers, and compare the rest on what CNVs hardly touch.** Against our list, the deletion
#   reads [[listed_depth]].
#
# **You need** the chapters on [calls](calling.ipynb) and [groups](combined.ipynb). You will learn how a list is built.

# %% [markdown]
# ## The most alike are the wrong ones
#
# Callers such as ExomeDepth {cite:p}`plagnol2012` rank references by how well their counts correlate
# with the sample's. In the [running example](models.ipynb), `sim02` has a deletion, and so do four
# others of its lot. Nothing resembles it more than they do.

# %%
import numpy as np

from batchcheck import check_batch
from batchcheck_book.chapters.example import CARRIERS, DELETED, running_example

seed = 0

# %% tags=["parameters"]
profile = "paper"  # or "quick", for small sizes
seed = seed  # as above, unless the build sets another

# %% tags=["hide-input"]
import matplotlib.pyplot as plt

from batchcheck_book.chapters.page import Chapter

chapter = Chapter(profile, seed)

# %%
example = running_example(seed)
counts = example.counts
correlated = counts.corr()["sim02"].drop("sim02").nlargest(8).index
listed = check_batch(counts).samples.loc["sim02", "reference"]

# %% tags=["hide-input"]
scaled, carriers = counts / counts.median(), counts.columns[CARRIERS]
choices = {
    "pooled": ("All the others", counts.columns.drop("sim02")),
    "correlated": ("The most correlated", correlated),
    "listed": ("batchcheck's list", listed),
}
figure, axes = plt.subplots(1, 3, figsize=(8, 3.2), sharey=True)
for ax, (key, (title, names)) in zip(axes, choices.items(), strict=True):
    ratio = (scaled["sim02"] / scaled[names].mean(axis=1)).to_numpy()
    ratio = ratio / np.median(ratio)
    place = np.arange(ratio.size)
    chapter.record(".2f", **{f"{key}_depth": np.median(ratio[DELETED])})
    ax.axhspan(0.7, 1.3, color="0.92")
    ax.plot(np.delete(place, DELETED), np.delete(ratio, DELETED), ".", color="0.5", ms=4)
    ax.plot(place[DELETED], ratio[DELETED], "v", ms=5)
    ax.set(title=f"{title}:\n{carriers.isin(names).sum()} of {len(names)} are carriers")
    ax.set(xlabel="Amplicon")
axes[0].set(ylabel="sim02 ÷ reference")
chapter.figure(
    figure,
    "One simulated deletion (triangles) against three references. Carriers in the reference lift it "
    "towards the shaded normal range, where a caller would miss it.",
    "Three scatter plots. The deletion lies near the normal band's lower edge in the first two, and "
    "well below it in the third.",
)

# %% [markdown]
# ## A likeness that is blind to CNVs
#
# A lot changes each amplicon by its own amount. A CNV changes a whole stretch by the same amount. So
# take the step in log depth from each amplicon to the next: the lot shows in every step, and the CNV
# in two.

# %% tags=["hide-input"]
logs = np.log(scaled)
figure, axes = plt.subplots(2, 2, figsize=(8, 4.4), sharex=True, sharey=True)
pairs = {"sim02": "Same lot, with a deletion", "sim16": "Other lot, no CNV"}
for (above, below), (name, title), colour in zip(axes.T, pairs.items(), ("C0", "C1"), strict=True):
    difference = (logs[name] - logs["sim01"]).to_numpy()
    above.plot(difference, ".", color=colour, ms=4)
    below.vlines(np.arange(199), 0, np.diff(difference), color=colour, lw=1)
    above.set(title=title)
    below.set(xlabel="Amplicon")
axes[0, 0].set(ylabel="Difference\nin log depth")
axes[1, 0].set(ylabel="Difference\nin steps")
chapter.figure(
    figure,
    "Two simulated samples compared with sim01. In steps, a deletion of 20 amplicons shrinks to two "
    "spikes, and a different lot stays different everywhere.",
    "On the left, a sunken stretch becomes two spikes. On the right, wide scatter stays wide.",
)

# %% [markdown]
# Each step is scaled by its spread over the batch, and then clipped, so that those two spikes count for little. The
# nearest samples are those whose steps differ least. The [fit](calling.ipynb) finds its neighbours in this way too.
#
# ## From neighbours to a list
#
# Being blind to CNVs is not enough, for we want to avoid the carriers. So the candidates are narrowed down in this order.
#
# 1. **Rules.** Relatives and samples of one patient are left out, and so are tumours and outliers. With `normals`, only
#    those are candidates. X and Y get a list of the same sex.
# 2. **Rare CNVs.** Whoever shares one of the sample's rare CNVs is left out, even if it only reads half-way to it.
# 3. **Groups.** In a heterogeneous batch the list stays in the sample's group, while that has two candidates.
# 4. **Common CNVs.** Their carriers are left out too. If that would leave too few, they stay, and the result warns of it.
#    A CNV that most of a group shares counts as common, unless so few share it that they could be replicates.
#
# From the 30 nearest candidates we then add, one at a time, whichever brings the list's mean closest to the sample. The
# sample's own CNVs are divided out first. The candidates keep theirs, so any CNV makes a candidate fit worse.

# %%
from batchcheck.counts.quality import quality_control
from batchcheck.fit.batch import fit_batch

fit = fit_batch(quality_control(counts), ~np.eye(20, dtype=bool))
carrier = counts.columns.isin(counts.columns[CARRIERS])
candidates = np.flatnonzero(example.lots.eq(0) & ~carrier)


def grow(goal: np.ndarray, candidates: np.ndarray) -> list:
    off = fit.levels - goal  # log depths, samples in rows
    off = np.clip(off - np.median(off, axis=1, keepdims=True), -0.7, 0.7)

    def misfit(members: list) -> float:
        return np.sum(off[members].mean(axis=0) ** 2)

    chosen, misfits = [], []
    while len(chosen) < min(15, len(candidates)):
        free = np.setdiff1d(candidates, chosen)
        chosen.append(min(free, key=lambda k: misfit([*chosen, k])))
        misfits.append(misfit(chosen))
    # Take the longest list, of three or more, that is within 2% of the best.
    good = np.array(misfits) <= 1.02 * min(misfits[2:])
    return list(counts.columns[chosen[: np.flatnonzero(good).max() + 1]])


without_cnvs = fit.levels[1] - fit.fitted[1]  # of sim02
print("Here:   ", *grow(without_cnvs, candidates))
print("Library:", *listed)

# %% [markdown]
# ## Does the list suit the sample?
#
# A *false target* is one that reads under 0.7 or over 1.3 against the list, outside any CNV. A list flatters itself on the
# targets that chose it, so batchcheck counts false targets on others, which were held out of the choice. A sample with far
# more of them than is usual in its group is an *outlier*. It is then in no one's list, and should be repeated.
#
# [A later chapter](consequences.ipynb) tries the lists on real CNVs.
#
# ## Exercises
#
# To try them, [run this page as a notebook](tutorial.ipynb#follow-along).
#
# **1. Easy.** Make every other sample a candidate, and leave the deletion of `sim02` in. Who heads its list?

# %% tags=["solution"]
# The carriers do. A search for the best fit imitates whatever it is shown.
everyone_else = np.delete(np.arange(20), 1)
print("List:    ", *grow(fit.levels[1], everyone_else))
print("Carriers:", *counts.columns[CARRIERS])

# %% [markdown]
# **2. Medium.** Keep those candidates, but divide the deletion out. Is that enough to keep the carriers away?

# %% tags=["solution"]
# Here it is, as the deletion is long. The carrier of a short one would cost
# little, which is why carriers are left out beforehand.
print("List:", *grow(without_cnvs, everyone_else))

# %% [markdown]
# ## Further reading
#
# {cite:t}`plagnol2012` describe how ExomeDepth builds a reference from the most correlated samples. The manual shows how
# to [give our lists to ExomeDepth or CNVkit](../manual/callers.md).
