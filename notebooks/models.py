# %% [markdown]
# # From reads to evidence
#
# **Question.** How can one number tell a badly processed sample from one that has a true CNV?
#
# **Answer.**
#
# - **We find CNVs by comparing a sample with a reference.** If the two were processed differently, the
#   difference shows up as CNVs that are not there.
# - **The evidence measures how well a model that expects CNVs predicted the sample.** A true CNV
#   surprises that model only at its two ends, while a wrong reference surprises it everywhere. So the
#   evidence falls a little for the first, and a great deal for the second.
#
# :::{admonition} Before you start
# **You need** to know what a logarithm, a median and a bell curve are, and to read a little Python. The
# genetics is explained as we go.
#
# **You will learn** how read counts become log ratios, what a model's evidence is, and how to compute it.
# :::
#
# ## The data
#
# People have two copies of most genes. A copy-number variant (CNV) is a stretch of DNA that has fewer
# copies, which is a deletion, or more, which is a duplication. To look for them, a lab picks a few
# hundred short stretches called amplicons, copies them many times, and sequences the copies. Each piece
# that is sequenced is one *read*. The data are a table that counts the reads of each amplicon in each
# sample.
#
# This chapter and the next two follow one simulated batch, our running example. It has 200 amplicons
# and 20 samples. The first 14 samples were prepared with one reagent lot, A, and the last 6 with another,
# B. Every third sample, starting with `sim02`, has lost one copy of 20 neighbouring amplicons, in rows
# 120 to 139.

# %%
import numpy as np

from analysis_lib import log_ratios, score_samples
from batchcheck_book.chapters.example import running_example

seed = 0

# %% tags=["parameters"]
profile = "paper"  # or "quick", for small sizes
seed = seed  # as above, unless the build sets another

# %% tags=["hide-input"]
import matplotlib.pyplot as plt

from analysis_lib.evidence.grid import posterior_mean, running_evidence
from analysis_lib.models.gene import GeneModel
from analysis_lib.models.state_space import StateSpaceModel, loci
from analysis_lib.panel import checked_panel
from batchcheck_book.chapters.example import DELETED
from batchcheck_book.chapters.marks import dots, line, vertical
from batchcheck_book.chapters.movable import Frame, Panel
from batchcheck_book.chapters.page import Chapter
from batchcheck_book.datasets.panels import load_panel

chapter = Chapter(profile, seed)

# %%
example = running_example(seed)
counts = example.counts  # amplicons in rows, samples in columns
counts[["sim01", "sim02", "sim16"]].head(4)

# %% [markdown]
# ## Why a wrong reference fakes a CNV
#
# Half the copies give half the reads. But some amplicons are copied several times as efficiently as
# others, so a count says nothing on its own. A CNV caller therefore divides it by a reference, which is
# the same amplicon's typical count in other samples. A ratio near 1 means two copies, and a ratio near
# 0.5 means one.
#
# This works only if each amplicon was copied equally well in the sample and in the reference. A new
# reagent lot changes every amplicon's efficiency a little. See what that does to `sim16`, which is from
# lot B and has no CNV.

# %% tags=["hide-input"]
depths = counts / counts.median()
others = depths.drop(columns="sim16")
references = {
    f"Reference from lot {letter}": others.loc[:, example.lots == lot].median(axis=1).to_numpy()
    for lot, letter in enumerate("AB")
}
own, shown = depths["sim16"].to_numpy(), np.arange(40)
figure, axes = plt.subplots(2, 2, figsize=(8, 4.8), sharex=True, sharey="row")
for (above, below), (title, typical) in zip(axes.T, references.items(), strict=True):
    above.bar(shown, typical[shown], color="0.75", linewidth=0, label="reference")
    above.plot(shown, own[shown], "o", ms=4, label="sim16")
    above.set(title=title)
    ratio = (own / typical)[shown]
    false = (ratio < 0.7) | (ratio > 1.3)
    below.axhspan(0.7, 1.3, color="0.92")
    below.plot(shown[~false], ratio[~false], "o", ms=4)
    below.plot(shown[false], ratio[false], "X", color="C3", label="looks like a CNV")
    below.set(xlabel="Amplicon")
axes[0, 0].set(ylabel="Relative depth")
axes[1, 0].set(ylabel="Sample ÷ reference")
figure.legend(
    loc="outside lower center",
    ncols=3,
    handles=[*axes[0, 0].lines, *axes[0, 0].containers, axes[1, 0].lines[1]],
)
chapter.figure(
    figure,
    "The first 40 amplicons of a simulated sample with no CNV. A reference from the other lot pushes "
    "many ratios out of the shaded normal range. A reference from its own lot does not.",
    "With lot A, dots miss the tops of the reference's bars, and many ratios lie outside a band. "
    "With lot B, dots sit on the bars, and the ratios lie inside the band.",
)

# %% [markdown]
# ## From counts to log ratios
#
# The paper {cite:p}`talbot2026` works with the natural logarithm of that ratio. Two copies then give a
# log ratio of 0, one copy gives −0.69, and three give 0.41. The reference is often the median of the
# batch itself, because a lab seldom has anything better.

# %%
reads = counts + 10  # so that we never take the logarithm of zero
reads = reads / reads.median()  # some samples were simply sequenced more
reference = reads.median(axis="columns")  # each amplicon's typical count
ratios = np.log(reads.div(reference, axis="index"))
ratios = ratios - ratios.median()  # most of a sample is normal, so centre it

print("The same as the library's:", np.allclose(ratios, log_ratios(counts)))

# %% [markdown]
# The last step assumes that most amplicons have two copies. Where that is in doubt, a lab adds control
# amplicons, and the median is taken over those alone.
#
# In our batch, lot A is the majority, so the median is close to lot A. It is a good reference for 14
# samples, and a wrong one for the other 6. The aim is to discover this without being told of the lots.
#
# ## What evidence is
#
# Imagine a game. You walk along a sample's amplicons, and before you see each log ratio, you bet on
# it. You bet by drawing a curve over the possible values. The area under it must be 1, so making it
# high in one place makes it low in others. Then the value is shown, and you score the logarithm of your
# curve's height there. A confident bet that comes true wins a little, and one that fails loses a lot.
#
# A geneticist would bet like this: *the next value is most likely close to the last few, but now and
# then the copy number changes.* Move the slider to watch that player cross the start of a deletion.

# %% tags=["hide-input"]
carrier = ratios["sim02"].to_numpy()
points_won = np.diff(running_evidence(carrier), prepend=0)
possible, first = np.linspace(-1, 0.4, 141), 105
frames = []
for j in range(DELETED.start - 3, DELETED.start + 7):
    # The bet on a value is what the evidence would gain if that value came next.
    recent = carrier[j - 30 : j]
    bet = np.exp([np.diff(running_evidence(np.r_[recent, v]))[-1] for v in possible])
    seen = [
        dots(range(first, j), carrier[first:j], "already seen", "grey", large=True),
        dots(j, carrier[j], "the next value", "C3", large=True),
    ]
    placed = [line(possible, bet, "the bet"), vertical(carrier[j], "the next value", "C3")]
    panels = [
        Panel("The walk along sim02", "Amplicon", "Log ratio", seen),
        Panel("The bet on the next value", "Log ratio", "Height", placed),
    ]
    outcome = "wins" if points_won[j] > 0 else "loses"
    note = f"The value is {carrier[j]:.2f}, and the bet {outcome} {abs(points_won[j]):.1f} points."
    frames.append(Frame(f"{j}", note, panels))
chapter.movable(
    frames,
    "Amplicon",
    "Bets on a simulated sample, whose deletion starts at amplicon 120. Drag the slider, or select it "
    "and press the arrow keys.",
    "A narrow peak sits at zero. When the values drop, the peak misses them, then spreads out, and "
    "forms again at the new level.",
    start=3,
)

# %% [markdown]
# The player loses heavily where the deletion starts, but within a few amplicons has moved the bet, and
# is winning again. The same happens where the deletion ends.
#
# The total score over all the amplicons is the sample's **log evidence**, which we call its evidence for
# short. Its points are called nats. The total can be positive or negative, and only the differences
# between samples matter.
#
# ## A CNV against a lot effect
#
# A lot effect is different. It moves each amplicon up or down by an amount of its own, so the last few
# values are no guide to the next, and the player loses a little at every step.
#
# To compare the two fairly, we take one clean sample and spoil it in both ways. One copy gets a deletion.
# The other gets a lot effect of the same total size, which means that the squares of the changes add up
# to the same amount. A method that measured only the distance from normal could not tell them apart.

# %% tags=["hide-input"]
clean_of_lot_a = [f"sim{i:02d}" for i in (3, 4, 6, 7, 9, 10, 12, 13)]
clean = log_ratios(counts, normals=clean_of_lot_a)["sim01"].to_numpy()
pattern = np.random.default_rng(seed).normal(size=clean.size)
amplicons, untouched = np.arange(clean.size), running_evidence(clean)
frames = []
for span in (0, 2, 5, 10, 20, 30, 40):
    deletion = np.log(1 / 2) * ((amplicons >= 60) & (amplicons < 60 + span))
    lot_effect = pattern * np.linalg.norm(deletion) / np.linalg.norm(pattern)
    with_cnv, with_lot = running_evidence(clean + deletion), running_evidence(clean + lot_effect)
    totals = [
        line(amplicons, untouched, "clean", "grey"),
        line(amplicons, with_cnv, "with the deletion", "C0"),
        line(amplicons, with_lot, "with the lot effect", "C1", dashed=True),
    ]
    panels = [
        Panel(
            title,
            "Amplicon",
            "Log ratio",
            [dots(amplicons, clean + change, "", colour)],
            ylim=(-1.2, 1.2),
        )
        for title, change, colour in (
            ("With a deletion", deletion, "C0"),
            ("With a lot effect", lot_effect, "C1"),
        )
    ]
    panels.append(Panel("The running score", "Amplicon", "Evidence so far", totals))
    cnv_cost, lot_cost = untouched[-1] - with_cnv[-1], untouched[-1] - with_lot[-1]
    note = f"The deletion costs {cnv_cost:.0f} nats, and the lot effect costs {lot_cost:.0f}."
    frames.append(Frame(f"{span} amplicons", note, panels))
    if span == 20:
        chapter.record(".0f", cnv_cost=cnv_cost, lot_cost=lot_cost)
chapter.movable(
    frames,
    "Length of the deletion",
    "One simulated sample, spoiled in two ways that are always equally large.",
    "As both grow, the deletion's score keeps its two small drops, while the lot effect's score falls "
    "further and further.",
    start=4,
)

# %% [markdown]
# A deletion of 20 amplicons costs [[cnv_cost]] nats, and a longer one costs about the same, because it
# still has only two ends. The lot effect of that size costs [[lot_cost]] nats, and its cost keeps
# growing. This is the paper's central idea: the evidence mostly forgives biology, and punishes
# technical faults.
#
# ## The model behind the bets
#
# The player's reasoning is the paper's **state-space model**. It says that amplicon $j$ has a true log
# ratio $x_j$, which we cannot see, and a measured one $y_j$.
#
# 1. From one amplicon to the next, the true value usually *drifts* by a tiny random amount.
# 2. With a small probability $p$, it *jumps* by a larger one. That is where a CNV starts or ends.
# 3. The measured value is the true value plus noise.
#
# In symbols, where $\sim$ means "is drawn from", and $\mathcal N$ is a Gaussian bell curve with the given
# mean and variance,
#
# $$
# \begin{aligned}
# x_{j+1} \sim {}& (1-p)\,\mathcal N(x_j, \text{drift}^2) \\
# &+ p\,\mathcal N(x_j, \text{jump}^2), \\
# y_j \sim {}& \operatorname{Laplace}(x_j, \text{noise}).
# \end{aligned}
# $$
#
# The noise follows a Laplace distribution, which is more tolerant than a Gaussian of one stray value.
# The evidence is the probability density that the model gave to the whole sample before seeing it. That
# is the product of the bets, so its logarithm is the sum of our scores:
#
# $$ \log p(y) = \sum_j \log p(y_j \mid y_1, \dots, y_{j-1}). $$
#
# The bar means "given", so each term is the bet on one amplicon, given all those before it.
#
# ## Evidence in NumPy
#
# To place a bet, we need a belief about the true value. We list 601 levels that it might have, and keep a
# probability for each. First we need the chance of moving from any level to any other in one step. The
# paper gives no values for the constants, so these are from its authors' own program,
# [StateCNV](https://github.com/Pillar-Biosciences-Inc/StateCNV).

# %%
from scipy.stats import laplace, norm

DRIFT, JUMP, NOISE = 0.0115, 0.12885, 0.05
levels, spacing = np.linspace(-1.5, 1.5, 601, retstep=True)


def chance_of_moves(p_jump: float) -> np.ndarray:
    """Return a table of the chance of going from each level to each other."""
    distance = np.subtract.outer(levels, levels)
    by_drift = (1 - p_jump) * norm.pdf(distance, scale=DRIFT)
    by_jump = p_jump * norm.pdf(distance, scale=JUMP)
    return (by_drift + by_jump) * spacing


# %% [markdown]
# Then we walk along the amplicons, and do three things at each. We score the bet, by averaging over the
# levels how well each explains the value. We learn from the value, by moving our belief towards the levels
# that explain it well. And we step forward, by letting the belief drift or jump.


# %%
def log_evidence(y: np.ndarray, p_jump: float = 0.02) -> float:
    moves = chance_of_moves(p_jump)
    belief = norm.pdf(levels) * spacing  # at first, we know very little
    total = 0.0
    for value in y:
        explains = laplace.pdf(value, loc=levels, scale=NOISE)
        bet = np.sum(belief * explains)
        total += np.log(bet)  # score
        belief = belief * explains / bet  # learn
        belief = moves @ belief  # step forward
    return total


scores = score_samples(ratios)["evidence"]
for name in ("sim01", "sim02", "sim16"):
    ours = log_evidence(ratios[name])
    print(f"{name}: {ours:.1f} here, {scores[name]:.1f} in the library")

# %% [markdown]
# The carrier `sim02` scores a little lower than the normal `sim01`. The sample from the other lot,
# `sim16`, scores far lower than both.
#
# ## On real samples
#
# The paper's BRCA data cover two genes. Each gene is walked separately, and the two scores are added.
# Divided by the number of amplicons, a sample with no known CNV scores [[normal]] nats, and one that has
# lost a whole copy of *BRCA2* scores [[deletion]]. That deletion costs almost nothing, because it has no end
# inside the gene. A sample whose DNA was damaged by formalin scores [[damaged]].

# %% tags=["hide-input"]
brca = load_panel("brca")
real_ratios = log_ratios(brca.counts, brca.annotation, reference="mean")
real_scores = score_samples(real_ratios, brca.annotation)["evidence_per_amplicon"]
genes = checked_panel(brca.annotation, brca.counts.index)
examples = {
    "normal": ("No known CNV", "TV12-20ng-Rep1-PB"),
    "deletion": ("BRCA2 deleted", "BRCNV4-20ng-Rep2"),
    "damaged": ("Damaged by formalin", "HzMod-20ng-Rep2"),
}
figure, axes = plt.subplots(3, figsize=(8, 6), sharex=True, sharey=True)
for ax, (key, (title, part_of_name)) in zip(axes, examples.items(), strict=True):
    sample = real_ratios.filter(like=part_of_name).iloc[:, 0]
    chapter.record(".2f", **{key: real_scores[sample.name]})
    ax.plot(sample.to_numpy(), ".", color="0.55", markersize=4)
    for rows, style in zip(loci(genes), ("C0-", "C1--"), strict=True):
        fitted = posterior_mean(sample.to_numpy()[rows])
        ax.plot(rows, fitted, style, label=genes["gene"].iloc[rows[0]])
    ax.set(title=title, ylabel="Log ratio")
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
axes[-1].set_xlabel("Amplicon, in genomic order")
chapter.figure(
    figure,
    "Three real samples from one reagent lot. Dots are the measured log ratios, and lines are the "
    "model's estimate of the true ones. Dots with no line are control amplicons, which are not scored here.",
    "The first two samples hug their fitted lines, one of which is lowered; the third is scattered.",
)

# %% [markdown]
# ## A second model, for genes with few amplicons
#
# Where a gene has only a few amplicons, there is hardly anything to walk along. The paper's **gene-level
# model** instead gives each gene one true level, and treats its amplicons as repeated measurements of
# that level. Genes may differ from one another, since that is what a CNV looks like. But amplicons of the
# same gene should agree, and a sample loses evidence when they do not.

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
left.set(title="State-space model", xlabel="Amplicon", ylabel="Log ratio")
right.set(title="Gene-level model", xlabel="Amplicon", ylabel="Log ratio")
chapter.figure(
    figure,
    "What each model expects a sample to look like, shown by simulating one from it. The line in the "
    "first panel is the true log ratio. The lines in the second are the borders between genes.",
    "First, dots follow a wandering line. Second, they sit at one level in each gene.",
)

# %% [markdown]
# Here is the gene-level model in symbols. The sample has an overall level $\mu_0$. Each gene $g$ has a level
# $\mu_g$ near that, and each of its amplicons $i$ has a measured value near the gene's level.
#
# $$
# \begin{aligned}
# \mu_0 &\sim \mathcal N(0, 10), \\
# \mu_g &\sim \mathcal N(\mu_0, \sigma^2), \\
# y_{ig} &\sim \operatorname{SoftLaplace}(\mu_g, \tau_0 z_g).
# \end{aligned}
# $$
#
# Here $\sigma$ says how much genes differ, $\tau_0$ is the sample's noise, and $z_g$ makes one gene noisier
# than another. SoftLaplace is a Laplace curve with its sharp peak rounded off.
#
# :::{dropdown} The details, for anyone who wants to rebuild the model
# SoftLaplace with centre $\mu$ and scale $s$ has the density $1 / (\pi s \cosh((y-\mu)/s))$. The prior on
# $\sigma^2$ is InvGamma(5.1, 1.1), and that on $\tau_0^2$ and on $z_g^2$ is InvGamma(20.1, 2.1). The paper gives
# no values, so these are from the authors' simulator. We follow it in putting the last prior on $z_g^2$, where
# the paper's text has $z_g$. Their published scores
# [seem to use other values](evidence.ipynb#the-gap-from-the-published-lbx-scores). Amplicons outside the named
# genes are treated together as one more gene.
#
# If you give `score_samples` a table of each amplicon's gene, it chooses the model for you. It takes the
# gene-level model if the median gene has 3 to 19 amplicons and there are at most 1,000 genes, and the
# state-space model otherwise.
# :::
#
# The [next chapter](montecarlo.ipynb) shows how the paper computes the evidence of both models. If you
# would rather see first what is done with the scores, go on to [One group or two?](mixture.ipynb)
#
# ## Exercises
#
# To try them, [run this page as a notebook](../manual/reproducing.md#run-a-chapter-yourself).
#
# **1. Easy.** Give `sim01` a duplication, with three copies in place of two, over 20 amplicons. Will it
# cost more or less evidence than a deletion of the same length? Guess, and then compute it.

# %% tags=["solution"]
# It costs less. Its log ratio is 0.41 and a deletion's is -0.69, so the jump at
# each end is smaller, and surprises the model less.
normal = ratios["sim01"].to_numpy()
for copies in (3, 1):
    changed = normal.copy()
    changed[50:70] += np.log(copies / 2)
    cost = log_evidence(normal) - log_evidence(changed)
    print(f"A copy number of {copies} costs {cost:.0f} nats")

# %% [markdown]
# **2. Medium.** Forbid jumps, with `p_jump=0`. Which of the three samples loses the most evidence, and
# why?

# %% tags=["solution"]
# The carrier, sim02, loses the most. Evidence forgives only what the model
# expects. To a model without jumps, a deletion is just another fault.
for name in ("sim01", "sim02", "sim16"):
    lost = log_evidence(ratios[name]) - log_evidence(ratios[name], p_jump=0)
    print(f"{name} loses {lost:.1f} nats")

# %% [markdown]
# **3. Harder.** A homozygous deletion leaves almost no reads, so its log ratio is about −5. What does one
# of 20 amplicons cost, and why is that a problem? Our 601 levels do not reach so low, so use the library's
# `score_samples`.

# %% tags=["solution"]
# It costs about as much as being from the wrong lot. The drop is some 40 times
# the size of jump that the model expects, so the model cannot believe it. This
# sample's true biology would be mistaken for a technical fault.
altered = ratios.copy()
altered.iloc[50:70, 0] -= 5  # the first column is sim01
score = score_samples(altered)["evidence"]["sim01"]
print(f"sim01 falls from {scores['sim01']:.0f} to {score:.0f}")
print(f"The lowest score in lot B is {scores.min():.0f}")

# %% [markdown]
# ## Further reading
#
# - {cite:t}`leek2010` show how widespread batch effects are, and how they lead to wrong conclusions.
# - Chapter 28 of {cite:t}`mackay2003` explains with pictures why the evidence rewards a model for making
#   bold predictions that come true.
# - {cite:t}`kass1995` review how evidence is used to compare models, for readers with more statistics.
# - Section 3.1 of {cite:t}`talbot2026` defines the two models of this chapter.
