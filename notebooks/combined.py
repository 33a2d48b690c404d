# %% [markdown]
# # Finding the groups
#
# **Question.** How does batchcheck's default method, called *combined*, decide that a batch is mixed, and does it err less than
# the paper's test?
#
# **Answer.**
#
# - **By the pattern of coverage, and not by the evidence.** Each sample joins the group whose reference fits it best. The
#   evidence has another job, which is to [find the bad samples](calling.ipynb#judging-the-samples).
# - **One number decides whether the groups matter.** The *separation* says how many times noisier samples are against
#   another group's reference than against their own. If it is [[threshold]] or more, the batch is `heterogeneous`.
# - [[if min(paper_noisy, paper_homozygous) > 0.5]] **One bad sample, or a homozygous deletion, misleads the paper's test.**
#   [[elif max(paper_noisy, paper_homozygous) > 0.15]] **The paper's test gives false alarms, in at least one of two hard cases.**
#   [[else]] **The paper's test was seldom misled in this run.** [[end]]
#   With Gaussian curves and the corrected fit, which are not the paper's own settings, it gives p < 0.05 for [[paper_noisy]] of batches with one noisy sample, and
#   [[paper_homozygous]] of those with homozygous deletions. The combined method does so for [[combined_noisy]] and [[combined_homozygous]].
# - [[if paper_power_least < 0.8]] **That test can miss lots of equal size.** [[else]] **That test found most lots of equal size in this run.** [[end]]
#   Given six real samples from each of two lots, it rejects in [[paper_power_least]] to [[paper_power_most]] of draws, depending on the
#   panel. On its worst panel, the combined method finds [[combined_power_least]] of these mixtures.
# - [[if max(within_most, ion_single, ion_missed) > 0.1]] **The combined method has weak spots.**
#   [[else]] **The combined method seldom erred on the real batches of this run.** [[end]]
#   It flags up to [[within_most]] of the draws from one lot of the paper's panels, and [[ion_single]] of those from one Ion Torrent run.
#   It misses [[ion_missed]] of the mixtures of two Ion runs that differ enough to double each other's noise.
#
# **You need** the [running example](models.ipynb) and [the fit of a batch](calling.ipynb). You will learn the whole
# method, in words and then in NumPy, and then see how often it is wrong.

# %% [markdown]
# ## Equally wrong, in opposite ways
#
# Make the two lots of the running example the same size. The batch's median now lies halfway between them, and is as
# wrong for one as for the other. [[if evidence_overlaps and paper_p >= 0.05]] So the evidence of the two lots overlaps, and the paper's test does not reject.
# [[elif evidence_overlaps]] So the evidence of the two lots overlaps, though with this seed the paper's test still rejects.
# [[else]] With this seed, the evidence of the two lots happens not to overlap. [[end]]
# With Gaussian curves and the corrected fit, which are our defaults, the test gives p = [[paper_p]].
# The evidence says how large a sample's residuals are, but not [which way they point](residuals.ipynb).
# Where one lot reads too high, the other reads too low, and that pattern is what we use.
# [[if finds_lots]] The groups of the combined method are exactly the two lots. [[else]] In this run, even that does not recover the two lots exactly. [[end]]

# %%
from itertools import combinations

import numpy as np

from batchcheck import check_batch
from batchcheck_book.chapters.example import running_example

seed = 0

# %% tags=["parameters"]
profile = "paper"  # or "quick", for small sizes
seed = seed  # as above, unless the build sets another
n_batches = None  # simulated batches of each kind
n_draws = None  # subsets of each panel, for each design
n_ion_draws = None  # subsets of each pair of Ion runs
n_still = None  # batches of each design, each checked again with small changes
scheduler = None  # a Dask scheduler's address, to run on a cluster
checkpoints = None  # a folder from which an interrupted run resumes

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns

from batchcheck.report import plots
from batchcheck.settings import MIN_SEPARATION
from batchcheck_book.chapters.numbers import p_text
from batchcheck_book.chapters.page import Chapter
from batchcheck_book.datasets.panels import PANELS, load_panel
from batchcheck_book.studies import stillness, validation
from batchcheck_book.studies.agreement import kappa_by_majority
from batchcheck_book.studies.calibration import clopper_pearson
from batchcheck_book.studies.runner import Execution

chapter = Chapter(profile, seed)
n_batches = chapter.size(n_batches, quick=1, paper=80)
n_draws = chapter.size(n_draws, quick=1, paper=15)
n_ion_draws = chapter.size(n_ion_draws, quick=1, paper=4)
n_still = chapter.size(n_still, quick=1, paper=3)
chapter.record(",", n_batches=n_batches, n_draws=n_draws, n_ion_draws=n_ion_draws, n_still=n_still)
execution = Execution(scheduler=scheduler, checkpoints=checkpoints, progress=False)
METHODS = ["paper", "combined"]

# %%
equal_lots = running_example(seed, lots=(10, 10)).counts
paper = check_batch(equal_lots, method="paper", seed=seed)
combined = check_batch(equal_lots, seed=seed)

# %% tags=["hide-input"]
chapter.record("p", paper_p=paper.p_value)
of_a, of_b = np.split(paper.samples["evidence"].to_numpy(), 2)
chapter.record(evidence_overlaps=max(of_a.min(), of_b.min()) < min(of_a.max(), of_b.max()))
in_a, in_b = map(set, np.split(combined.samples["group"].to_numpy(), 2))
chapter.record(finds_lots=len(in_a) == len(in_b) == 1 and in_a != in_b)
chapter.record(threshold=MIN_SEPARATION)
figure, (left, right) = plt.subplots(1, 2, figsize=(8.5, 3.6))
for lot in (0, 1):
    evidence = paper.samples["evidence"]
    bins = np.linspace(evidence.min(), evidence.max(), 9)
    left.hist(evidence[10 * lot : 10 * lot + 10], bins, alpha=0.6, label=f"Lot {'AB'[lot]}")
left.set(xlabel="The paper's evidence", ylabel="Samples")
left.legend()
plots.residual_map(combined, right)
chapter.figure(
    figure,
    "A simulated batch of two equal lots. The histogram shows each sample's evidence. On the map, samples with a "
    "similar pattern of coverage lie close together.",
    "A histogram in which two groups overlap, beside a scatter plot in which they are far apart.",
)

# %% [markdown]
# ## The whole method
#
# **1. Take out the CNVs.** Clustering raw counts would take the carriers of a CNV for a group. So we start from the
# *residuals* of [the fit](calling.ipynb): log depths with the fitted CNVs divided out. Anything that
# [could be either a CNV or bias](calling.ipynb#bias-that-looks-like-cnvs) is divided out too. A sample's *pattern* is its
# residuals together with their first differences, from each target to the next. Differencing removes slow trends, along which even one lot drifts.
# Each target is standardised by its own noise. Its weight falls with the share of samples that carry a CNV there, and
# is zero once half of them do.
#
# **2. Measure misfit.** A group's reference is the median of its members, leaving out the sample that is being compared. A sample's *misfit* is the log of
# its noise against that reference. Its *cost* in the group is the misfit, plus a penalty if that is unusual for the group.
# The penalty keeps degraded samples together, since they share a level of noise more than a pattern.
#
# **3. Split too finely.** Cut the batch in two along each of its first two principal components. Move every sample to the
# half in which it costs less, until none moves, and keep the cut with the lower total cost. Go on splitting the largest part while it has
# at least six samples, up to 16 parts. A part never has fewer than three.
#
# **4. Merge what is not apart.** The *separation* of two parts is how many times noisier their samples are against the
# other's reference. We subtract a standard error, and a correction for having chosen the parts on the same data. Merge the
# closest two parts until every pair reaches [[threshold]], and let the samples move once more. If two or more groups are
# left, the batch is `heterogeneous`.
#
# **5. Check the margin.** The result is *close* if a threshold 7% higher or lower would give other groups, or if one
# sample in twenty costs nearly the same in another group.
#
# These steps use no random numbers, and no p-value. The p-value comes from [a separate test](#the-p-value). If a batch is not
# `heterogeneous`, that test decides whether it is `minor` or `homogeneous`.
#
# ## The same in NumPy
#
# We use three lots this time. Step 1 comes from the library. A group is an array that is true for its members.

# %%
from batchcheck.counts.quality import quality_control
from batchcheck.fit.batch import fit_batch
from batchcheck.groups.costs import Costs

counts = running_example(seed, lots=(10, 8, 6)).counts
samples = np.arange(counts.shape[1])
may_be_reference = samples[:, None] != samples
start = Costs.of(fit_batch(quality_control(counts), may_be_reference))
patterns, scales, weights = start.patterns, start.scales, start.weights


def misfits(group: np.ndarray) -> np.ndarray:
    noise = []
    for i in samples:
        off = patterns[i] - np.median(patterns[group & (samples != i)], axis=0)
        sizes = np.minimum(np.abs(off - np.median(off)) * scales, 1.0)
        noise.append((weights @ sizes**1.5) ** (1 / 1.5))
    return np.log(np.hypot(noise, 0.05))  # noise well under 0.05 does no harm


def cost(group: np.ndarray) -> np.ndarray:
    misfit = misfits(group)
    usual = np.median(misfit[group])
    return usual + np.expm1(0.3 * (misfit - usual)) / 0.3


# %% [markdown]
# Step 3 needs two functions. One lets samples move, and the other halves a part.


# %%
def settle(groups: list) -> list:
    members = np.any(groups, axis=0)
    for _ in range(10):
        cheapest = np.argmin([cost(group) for group in groups], axis=0)
        moved = [members & (cheapest == k) for k in range(len(groups))]
        if min(group.sum() for group in moved) < 3:
            break
        groups = moved
    return groups


def halve(part: np.ndarray) -> list:
    off = (patterns[part] - np.median(patterns[part], axis=0)) * scales
    roots = np.sign(off) * np.sqrt(np.abs(off) * weights)  # no few targets dominate
    directions = np.linalg.svd(roots - roots.mean(axis=0)).U[:, :2]
    outcomes = []
    for line in directions.T:
        cuts = [line < value for value in np.sort(line)[3:-2]]
        low = min(cuts, key=lambda c: c.sum() * line[c].var() + (~c).sum() * line[~c].var())
        half = np.isin(samples, samples[part][low])
        outcomes.append(settle([half, part & ~half]))
    return min(outcomes, key=lambda pair: sum(cost(g)[g].sum() for g in pair))


parts = [samples >= 0]
while len(parts) < 16 and parts[-1].sum() >= 6:
    parts = sorted(parts[:-1] + halve(parts[-1]), key=np.sum)
print("Sizes of the parts:", *map(np.sum, parts))

# %% [markdown]
# Step 4 merges them again.


# %%
def separation(a: np.ndarray, b: np.ndarray) -> float:
    difference = misfits(b) - misfits(a)
    gain_a, gain_b = difference[a], -difference[b]
    if min(gain_a.mean(), gain_b.mean()) <= 0:
        return 1.0  # one part gains nothing from a reference of its own
    error = np.sqrt(gain_a.var(ddof=1) / a.sum() + gain_b.var(ddof=1) / b.sum()) / 2
    chance = 0.3 / min(a.sum(), b.sum())
    return max(1.0, np.exp((gain_a.mean() + gain_b.mean()) / 2 - error - chance))


while len(parts) > 1:
    pairs = combinations(range(len(parts)), 2)
    closest, i, j = min((separation(parts[i], parts[j]), i, j) for i, j in pairs)
    print(f"{len(parts)} parts, of which the closest two are {closest:.2f} apart")
    if closest >= 1.52:
        break
    parts[i] = parts[i] | parts.pop(j)

groups = np.argmax(sorted(settle(parts), key=np.sum, reverse=True), axis=0)
library = check_batch(counts)
print("Here:   ", *groups, f"at {closest:.3f}")
print("Library:", *library.samples["group"], f"at {library.separation:.3f}")

# %% tags=["hide-input"]
agrees = groups.tolist() == library.samples["group"].tolist()
agrees = agrees and np.isclose(closest, library.separation, rtol=1e-4)
chapter.record(agreement="agree" if agrees else "do not agree")

# %% [markdown]
# [[if agreement == "agree"]] The two agree, in every sample's group and in the separation.
# [[else]] In this run the two differ, in a sample's group or in the separation. [[end]]
#
# ## The p-value
#
# The test asks whether the samples form two clusters, or one elongated cloud. Each sample gets four coordinates. Three
# are its place on the first principal components. The fourth is minus the log of its noise, which is its evidence
# under a Gaussian model. We measure that noise against the quietest samples, because two equal lots are equally far from the batch's middle.
# With $R^2$ for the share of variance that a split of the $n$ samples explains, the statistic is
#
# $$
# \begin{aligned}
# T = &-n \log(1 - R^2_{\text{evidence}}) \\
# &- n \log(1 - R^2_{\text{components}}),
# \end{aligned}
# $$
#
# at the best cut along any coordinate, or along the diagonal of two components. As in [the paper's Algorithm 1](mixture.ipynb),
# a parametric bootstrap gives the null distribution: we simulate batches with no groups, and count how many reach as large a $T$. Those batches drift as widely as the
# real one, but smoothly. Twenty samples cannot always tell two clusters from a drift, so a batch can be `heterogeneous`
# with a large p-value. Its two ends still make poor references for each other.

# %% [markdown]
# ## Beside the paper's test
#
# The paper asks for a test that is conservative, sensitive, blind to true CNVs and robust to one bad sample. We measure both
# methods against those aims. A batch is *flagged* if a method calls it `heterogeneous`.
#
# Here *the paper's test* is `check_batch(method="paper")` with our defaults: Gaussian curves, the corrected fit and a median
# reference. The paper itself uses generalised normal curves (gennorm) in its Algorithm 1, and Laplace curves in its power study, so
# these rates are not those of its own settings. [The reproduction](calibration.ipynb) has those. To save time, the studies of many
# batches give each test 199 replicates.
#
# ### The three panels, whole
#
# Both methods run on every sample, and nothing is excluded by hand. Cohen's κ measures how well the groups
# agree with the authors' labels, from 0 for chance to 1 for a perfect match. The combined method can find more than two groups, so each
# group first takes its commonest label. Thus κ falls when a group mixes labels, but not when one label is split.

# %% tags=["hide-input"]
rows = []
for name in PANELS:
    panel = load_panel(name)
    for method in METHODS:
        result = check_batch(panel.counts, panel.annotation, method=method, seed=seed)
        groups = result.samples["group"].dropna()
        if (name, method) == ("thalassemia", "combined"):
            smallest = groups.index[groups == groups.value_counts().idxmin()]
            chapter.record(
                thal_groups=groups.nunique(),
                thal_smallest_labs=panel.labels[smallest].nunique(),
            )
        rows.append(
            {
                "Panel": panel.source.title,
                "Method": method,
                "Verdict": result.verdict,
                "p": p_text(result.p_value),
                "Groups": groups.nunique(),
                "κ": kappa_by_majority(panel.labels[groups.index], groups),
                "Close": "yes" if result.close else "–",
                "Outliers": (result.samples["status"] == "outlier").sum(),
            }
        )
whole = pd.DataFrame(rows)
chapter.record(".2f", least_kappa=whole.query("Method == 'combined'")["κ"].min())
chapter.table(whole, "Verdicts from raw counts, and κ against the authors' labels.", digits=2)

# %% [markdown]
# [Another chapter](choices.ipynb#brca) shows what changes for BRCA when the reference is the mean, as it is for the authors.
#
# ### False alarms on simulated batches
#
# Each simulated batch has 20 samples from one lot and 200 amplicons, with uneven noise and a mild GC
# bias. A noisy sample has 3 to 8 times the usual noise; deletions span 2 to 20 amplicons. The
# combined method sees [[n_batches]] batches of each kind, and the paper's test sees at most 40 of them.

# %% tags=["hide-input"]
alarms = validation.false_alarm_study(n_batches, seed=seed, execution=execution)
alarms["significant"] = alarms["p_value"] < 0.05
rates = alarms.groupby(["method", "case"], sort=False)[["flagged", "significant", "misfits"]]
rates = rates.mean()
called = alarms.query("method == 'combined'").groupby("case", sort=False)["flagged"].sum()
for method in METHODS:
    flagged = rates.loc[method, "significant"]
    chapter.record(".1%", **{f"{method}_noisy": flagged["one noisy sample"]})
    chapter.record(".1%", **{f"{method}_homozygous": flagged["a fifth homozygous"]})
drift = rates["flagged"].xs("strong GC drift", level="case")
chapter.record(".1%", paper_drift=drift["paper"], combined_drift=drift["combined"])
table = pd.DataFrame(
    {
        "Paper: heterogeneous": rates.loc["paper", "flagged"],
        "Combined: p < 0.05": rates.loc["combined", "significant"],
        "Combined: heterogeneous": rates.loc["combined", "flagged"],
        "Its upper bound": called.map(lambda count: clopper_pearson(count, n_batches).high),
        "Outliers among the samples": rates.loc["combined", "misfits"],
    }
)
chapter.table(
    table.rename_axis("Simulated case").reset_index(),
    "Shares of simulated homogeneous batches. The bound ends a 95% Clopper-Pearson interval.",
)

# %% [markdown]
# A bad sample or a homozygous deletion can put a few scores far from the rest, where a second Gaussian curve fits them.
# [[if paper_drift > 0.25]] The paper's test also rejects often under smooth drift, which skews the scores: in [[paper_drift]] of batches.
# [[else]] Under smooth drift, the paper's test rejects in [[paper_drift]] of batches. [[end]]
# The combined method is built to divide CNVs out, to report a bad sample as an outlier, and to include drift in its null hypothesis.
# [[if combined_drift > 0]] Strong drift still makes it flag [[combined_drift]] of batches, in which the samples at the two ends of the drift make poor
# references for each other. [[else]] It flagged none of the batches with strong drift. [[end]]
#
# ### Power on real mixtures
#
# Each bar rests on [[n_draws]] subsets of a panel, with the reference rebuilt from the subset, as
# it would be in a lab. [Two equal groups lie equally far from their shared reference](residuals.ipynb), so their
# evidence can be alike. The paper's test may still reject, because of an outlier or a deletion, so the plot of κ
# asks whether the groups that it reports are the lots.

# %% tags=["hide-input"]
subsets = validation.panel_study(n_draws, seed=seed, execution=execution)
subsets["Panel"] = [PANELS[name].title for name in subsets["cohort"]]
subsets["Design"] = subsets["label_0"].astype(str) + " + " + subsets["label_1"].astype(str)
is_mixed = (subsets["label_0"] > 0) & (subsets["label_1"] > 0)
power = subsets[is_mixed].groupby(["Panel", "Design", "method"], sort=False)["flagged"].mean()
for method in METHODS:
    balanced = power.xs(("6 + 6", method), level=("Design", "method"))
    chapter.record(".0%", **{f"{method}_power_least": balanced.min()})
    chapter.record(".0%", **{f"{method}_power_most": balanced.max()})

shown = subsets[is_mixed].assign(mixture=lambda t: t["Panel"] + ", " + t["Design"])
figure, axes = plt.subplots(1, 2, figsize=(9, 4.4), sharey=True)
for ax, x, label in zip(
    axes, ("flagged", "kappa"), ("Share called heterogeneous", "Mean κ"), strict=True
):
    sns.barplot(
        shown,
        x=x,
        y="mixture",
        hue="method",
        hue_order=METHODS,
        errorbar=None,
        legend=x == "kappa",
        ax=ax,
    )
    for bars in ax.containers:
        ax.bar_label(bars, fmt="%.2f", fontsize="x-small", padding=2)
    ax.set(xlabel=label, ylabel="Samples from each lot", xlim=(0, 1.12))
sns.move_legend(ax, "lower center", bbox_to_anchor=(0.5, 1), ncols=2, title=None)
chapter.figure(
    figure,
    "Mixtures of two real lots: the share that each method flags, and how well its groups agree with the lots. "
    "Each row names a panel, and how many samples were drawn from each lot.",
    "Paired horizontal bars; the combined method's are near one, and the paper's are shorter.",
)

# %% [markdown]
# ### Subsets of one real lot
#
# [[if within_significant > 0.15]] A real lot is seldom perfectly uniform, so its p-values are often small.
# [[else]] Small p-values were not common within one lot in this run. [[end]]
# Averaged over the rows below, the combined method gives p < 0.05 for [[within_significant]] of subsets, and flags [[within_pooled]].
# A small p-value alone gives the verdict `minor`. To be flagged, the groups must also lie far enough apart.

# %% tags=["hide-input"]
within = subsets[~is_mixed].assign(
    Batch=lambda t: [
        PANELS[name].label_names[int(size > 0)]
        for name, size in zip(t["cohort"], t["label_1"], strict=True)
    ],
    Samples=lambda t: t["label_0"] + t["label_1"],
    significant=lambda t: t["p_value"] < 0.05,
)
shares = within.groupby(["method", "Panel", "Batch", "Samples"])[["flagged", "significant"]].mean()
ours = shares.loc["combined"]
chapter.record(".0%", within_most=ours["flagged"].max(), within_pooled=ours["flagged"].mean())
chapter.record(".0%", within_significant=ours["significant"].mean())
table = pd.DataFrame(
    {
        "Paper: heterogeneous": shares.loc["paper", "flagged"],
        "Combined: p < 0.05": ours["significant"],
        "Combined: heterogeneous": ours["flagged"],
    }
)
chapter.table(table.reset_index(), "Shares of subsets drawn from a single labelled batch.")

# %% [markdown]
# A flag is not always false here, because a lot can hold structure that the labels do not record.
# [[if thal_groups > 2 and thal_smallest_labs == 1]] In the whole thalassemia panel, for example, the combined method finds
# [[thal_groups]] groups, and the smallest holds part of one laboratory. [[else]] [[end]]
#
# ### Is the result stable?
#
# We check [[n_checked]] real batches: the whole panels, mixtures, and single lots or runs. Then we change each a little, and
# check it again. A batch that lies near the threshold may then get other groups, so the result should warn of that by calling
# itself *close*. It did so for [[share_close]] of these batches. The groups changed in [[n_changed]] of the [[n_rechecks]] second checks.
# [[if n_unannounced > 0]] The warning is not complete: [[n_unannounced]] of those changes came without it.
# [[elif n_changed > 0]] Every such change came with the warning. [[else]] [[end]]

# %% tags=["hide-input"]
checks = stillness.stillness_study(n_still, seed=seed, execution=execution)
checks["unannounced"] = checks["changed"] & ~checks["close"]
by_change = checks.groupby("change", sort=False)
chapter.record(",", n_checked=by_change.size().iloc[0])
chapter.record(",", n_rechecks=len(checks), n_changed=checks["changed"].sum())
chapter.record(",", n_unannounced=checks["unannounced"].sum())
chapter.record(".0%", share_close=checks["close"].mean())
table = by_change[["changed", "unannounced"]].mean().reset_index()
table.columns = ["Change", "The groups changed", "They changed, and were not called close"]
chapter.table(
    table, "Shares of the batches. A batch that is not heterogeneous counts as one group."
)

# %% [markdown]
# ### Pairs of Ion runs
#
# These eight runs come from another panel and another platform, and have no annotation. From each of
# the 28 pairs we draw 10 + 10 samples (draws for each pair: [[n_ion_draws]]). Two runs need not differ, so the horizontal
# axis shows how much they do. It is the [effect size](../manual/results.md#effect-size) between them: how many times noisier a sample is
# against the other run than against its own.

# %% tags=["hide-input"]
pairs = validation.ion_study(n_ion_draws, seed=seed, execution=execution)
by_pair = pairs.groupby(["cohort", "method"], as_index=False).agg(
    effect=("labelled_effect", "median"), flagged=("flagged", "mean"), kappa=("kappa", "mean")
)
figure, axes = plt.subplots(1, 2, figsize=(9, 3.8))
for ax, y, label in zip(
    axes, ("flagged", "kappa"), ("Share called heterogeneous", "Mean κ"), strict=True
):
    sns.scatterplot(
        by_pair,
        x="effect",
        y=y,
        hue="method",
        style="method",
        hue_order=METHODS,
        s=50,
        legend=y == "kappa",
        ax=ax,
    )
    ax.axvline(stillness.CLEAR_EFFECT, color="0.5", linestyle="--")
    ax.set(xlabel="Median effect size between the runs", ylabel=label, ylim=(-0.05, 1.05))
sns.move_legend(ax, "lower center", bbox_to_anchor=(0.5, 1), ncols=2, title=None)
chapter.figure(
    figure,
    "Each point is a pair of Ion runs. Beyond the dashed line, the wrong run doubles the noise.",
    "The combined method's share and κ rise with the effect size; the paper's κ stays low.",
)

# %% tags=["hide-input"]
pair_effect = pairs.groupby("cohort")["labelled_effect"].transform("median")
selections = {
    "Pairs of runs above 2": pairs[pair_effect >= stillness.CLEAR_EFFECT],
    "Single draws above 2": pairs[pairs["labelled_effect"] >= stillness.CLEAR_EFFECT],
    "Single draws above 2.5": pairs[pairs["labelled_effect"] >= 2.5],
    "Pairs of runs below 2": pairs[pair_effect < stillness.CLEAR_EFFECT],
}
ion = pd.DataFrame(
    {
        "Selection": selection,
        "Method": method,
        "Draws": len(rows),
        "Heterogeneous": rows["flagged"].mean(),
        "Mean κ": rows["kappa"].mean(),
        "Mean κ when flagged": rows.loc[rows["flagged"], "kappa"].mean(),
    }
    for selection, chosen in selections.items()
    for method, rows in chosen.groupby("method")
)
clear = ion.set_index(["Selection", "Method"]).loc["Pairs of runs above 2", "combined"]
chapter.record(".0%", ion_missed=1 - clear["Heterogeneous"])
chapter.record(".2f", ion_kappa=clear["Mean κ when flagged"])
chapter.table(
    ion, "Ion pairs, by effect size. A batch that is left as one group has κ = 0.", digits=2
)

# %% tags=["hide-input"]
single_runs = validation.single_run_study(2 * n_ion_draws, seed=seed, execution=execution)
single_runs = single_runs.query("method == 'combined'")
chapter.record(".0%", ion_single=single_runs["flagged"].mean())
chapter.record(n_single=len(single_runs))

# %% [markdown]
# [[if ion_single > 0.1]] A single run is often not uniform either. [[else]] A single run is seldom flagged. [[end]]
# Of [[n_single]] draws of 20 samples from one run, the combined method flags [[ion_single]].
#
# Where it flags a pair of runs with an effect size above 2, the mean κ is [[ion_kappa]].
# [[if ion_kappa < 0.95]] So its groups are not always the runs. Two runs can overlap if they differ along a direction in which the samples
# of one run also drift. Some samples then fit the other run's reference as well as their own, which lowers κ but does those samples no harm.
# [[else]] So its groups are the runs, or very nearly. [[end]]
#
# ## What each constant does
#
# The method has twelve tuned constants. We halve and double each in turn, on [[n_varied]] real batches: the paper's three
# panels, mixtures of two lots or runs, and samples of one lot.

# %% tags=["hide-input"]
study = stillness.constants_study(n_still, seed=seed)
chapter.record(n_varied=study["constant"].eq("").sum())
MEANINGS = {
    "": "As shipped",
    "MIN_SEPARATION": "The threshold (its log is scaled)",
    "POWER": "Power of the residuals",
    "FAR_OFF": "Largest residual that counts",
    "HARMLESS": "Noise that does no harm",
    "COMMON": "Carriers at which a target has no weight",
    "QUALITY": "Cost of an unusual misfit",
    "CHANCE": "Correction for selection",
    "MOST_PARTS": "Most parts",
    "DIRECTIONS": "Directions that are cut",
    "MARGIN": "Margin of a close result",
    "UNDECIDED": "Undecided samples in a close result",
    "COMPONENTS": "Components in the p-value",
}
MEASURES = {
    "κ of mixtures": (stillness.MIXED, "kappa", "mean"),
    "Least κ of a panel": (stillness.WHOLE, "kappa", "min"),
    "One lot flagged": (stillness.SINGLE, "flagged", "mean"),
    "Called close": ("", "close", "mean"),
    "Mixtures with p < 0.05": (stillness.MIXED, "significant", "mean"),
}
rows = []
for name, meaning in MEANINGS.items():
    value = getattr(stillness.CONSTANTS[name], name) if name else ""
    row, own = {"Constant": meaning, "Value": str(value)}, study[study["constant"] == name]
    for title, (kind, column, summary) in MEASURES.items():
        by_factor = own[own["kind"].str.startswith(kind)].groupby("factor")[column].agg(summary)
        row[title] = " / ".join(f"{x:.2f}" for x in by_factor)
    rows.append(row)
chapter.table(pd.DataFrame(rows), "Each cell gives the result with the constant halved / doubled.")

# %% tags=["hide-input"]
by_variant = ["constant", "factor"]
kappas = study[study["kind"] == stillness.MIXED].groupby(by_variant)["kappa"].mean().unstack()
flags = study[study["kind"] == stillness.SINGLE].groupby(by_variant)["flagged"].mean().unstack()
swings = (kappas[2.0] - kappas[0.5]).abs() + (flags[2.0] - flags[0.5]).abs()
chapter.record(weightiest=MEANINGS[swings.idxmax()])
for name, factor in (("halved", 0.5), ("doubled", 2.0)):
    chapter.record(".2f", **{f"{name}_kappa": kappas.at["MIN_SEPARATION", factor]})
    chapter.record(".0%", **{f"{name}_flagged": flags.at["MIN_SEPARATION", factor]})
whole = study[study["kind"] == stillness.WHOLE]
shipped = whole.loc[whole["constant"] == "", "kappa"]  # in the order of PANELS
least = whole.groupby(by_variant)["kappa"].min().round(2)
chapter.record(
    least_panel=list(PANELS.values())[shipped.argmin()].title,
    n_moving_least=least.ne(least["", 1.0]).groupby("constant").any().sum(),
)

# %% [markdown]
# [[if weightiest == "The threshold (its log is scaled)" and halved_kappa > doubled_kappa and halved_flagged > doubled_flagged]]
# The threshold matters most. A high one misses mixtures, and a low one flags single lots.
# [[else]] In this run, the constant that moves the κ of mixtures and the flagged lots most is *[[weightiest]]*. [[end]]
# Of the twelve constants, [[n_moving_least]] can move the least κ among the three panels. As shipped, that κ belongs to [[least_panel]].
# [[if least_panel == "LBX"]] Its samples range from sound to badly degraded, so one or two in between decide its κ. [[else]] [[end]]
# This table finds the groups before any outlier is set aside. The [whole check](#the-three-panels-whole) does so
# afterwards, so the two can differ.
#
# ## How far to trust these figures
#
# The draws here are fresh, but we chose the constants on other draws from these same cohorts, and on the 1000 Genomes exomes. The first
# differences and the cost of an unusual misfit were chosen with the whole LBX panel in view. The power and the largest residual were chosen
# with two tumour runs in view, which differ at few targets. Subsets of one cohort also overlap heavily. So these rates describe these
# cohorts, and a new one may do worse.
#
# ## Exercises
#
# To try them, [run this page as a notebook](tutorial.ipynb#follow-along).
#
# **1. Easy.** In a batch of one lot, cut along the first principal component of the log counts, with no CNV model. Who is cut off?
# What does `check_batch` say?

# %% tags=["solution"]
# Expect the carriers of the deletion, whose biology then passes for a batch.
one_lot = running_example(seed, lots=[20]).counts
logs = np.log(one_lot / one_lot.median()).T
cut = np.linalg.svd(logs - logs.mean()).U[:, 0] > 0
print(*min(one_lot.columns[cut], one_lot.columns[~cut], key=len))
print(check_batch(one_lot).verdict)

# %% [markdown]
# **2. Medium.** In that batch, halve every tenth target in eight samples, as a bad lot might. The result also has an
# [effect size](../manual/results.md#effect-size), which rests on a median. Does that see the fault? Compare the default
# with `min_effect=2`, which lets the effect size decide.

# %% tags=["solution"]
# Most targets are untouched, so a median hardly moves. Yet a tenth of the
# targets would be false, and the separation counts them.
patchy = one_lot.copy()
patchy.iloc[::10, :8] //= 2
for min_effect in (None, 2):
    found = check_batch(patchy, min_effect=min_effect)
    print(f"Separation {found.separation:.1f}, effect {found.effect_size:.1f}: {found.verdict}")

# %% [markdown]
# ## Further reading
#
# Moving each sample to its cheapest group is the idea of k-means clustering, with medians in place of means. It is also
# [EM](mixture.ipynb) with every share rounded to 0 or 1. {cite:t}`leek2010` review how widespread batch effects are.
