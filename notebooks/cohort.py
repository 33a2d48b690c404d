# %% [markdown]
# # A real cohort, from file to calls
#
# **Question.** What does batchcheck find in a real file, and what does the choice of reference change?
#
# **Answer.** We give it 300 targets of 30 public exomes.
# [[if groups_are_centres]] Its groups are exactly the three centres that sequenced them.
# [[else]] Its groups are not exactly the centres that sequenced them. [[end]]
# It makes [[n_calls]] calls. An established caller reports two CNVs in this file, and batchcheck calls [[n_confirmed]] of them.
# [[if listed_out < pooled_out / 2]] The choice of reference matters: for one carrier, [[else]] For one carrier, [[end]]
# [[pooled_out]] other targets read as a gain or loss against the whole batch, and [[listed_out]] against its own references.
# In a validation on this cohort, it finds [[one_found]] of the deletions of one target that we spike in, and [[three_found]] of those of three.
#
# **You need** [the first tutorial](tutorial.ipynb). This one downloads public data, and you will learn to judge a call by eye, and to measure what could be missed.

# %%
seed = 0

# %% tags=["parameters"]
profile = "paper"  # or "quick", for small sizes
seed = seed  # as above, unless the build sets another

# %% tags=["hide-input"]
import matplotlib.pyplot as plt

from batchcheck.report.list_plots import who_serves_whom
from batchcheck_book.chapters.page import Chapter

chapter = Chapter(profile, seed)

# %% [markdown]
# ## Read the file
#
# The file is the example of the CNV caller XHMM {cite:p}`fromer2012`. It holds mean read depths on part
# of chromosome 22, in samples of the 1000 Genomes Project {cite:p}`genomes2015`. It has samples in rows,
# which `read_counts` sees for itself.

# %%
import numpy as np
import pandas as pd

from batchcheck import check_batch
from batchcheck.files import read_counts
from batchcheck_book.datasets.registry import fetch

path = fetch("cohorts/DATA.RD.txt")  # downloads it once, and checks its hash
found = read_counts([path])
print(found.summary)

# %% [markdown]
# ## Check the batch
#
# On the command line, reading and checking are one step: `batchcheck run DATA.RD.txt --out report`.

# %%
result = check_batch(found.counts, found.panel)
result

# %% [markdown]
# Nothing in the file says how the samples were made. But the sample sheet of the 1000 Genomes Project names the
# centre that sequenced each, so we can check the groups.

# %%
from batchcheck_book.datasets.cohorts import load_centres

centre = load_centres()[found.counts.columns].rename("centre")
pd.crosstab(result.samples["group"], centre)

# %% [markdown]
# ## Each sample's reference

# %%
lists = result.samples["reference"].to_dict()
print(*lists["HG00121"])

# %% tags=["hide-input"]
pairs = result.samples["reference"].explode().dropna()
chapter.record(
    ".0%", own_centre=np.mean(centre[pairs].to_numpy() == centre[pairs.index].to_numpy())
)
occupied = pd.crosstab(result.samples["group"], centre).to_numpy() > 0
chapter.record(groups_are_centres=occupied.shape == (3, 3) and occupied.sum() == 3)
whole_centre = [
    set(lists[name]) | {name} >= set(centre.index[centre == centre[name]]) for name in lists
]
chapter.record(".0%", whole_centre=np.mean(whole_centre))
figure, ax = plt.subplots(figsize=(5.6, 5.2))
who_serves_whom(result, ax)
chapter.figure(
    figure,
    "Each row marks one sample's references. The samples are ordered by group.",
    "A grid of samples against samples, with the marks in three blocks along the diagonal.",
)

# %% [markdown]
# Of all these references, [[own_centre]] come from the sample's own centre.
# [[if whole_centre < 0.25]] A list is seldom the whole centre, because some of its samples are more alike than others.
# [[else]] Of the lists, [[whole_centre]] hold the whole centre. [[end]]
#
# ## The calls

# %%
result.calls[["sample", "start", "end", "type", "n_targets", "copy_number", "score"]]

# %% [markdown]
# To see what the reference does, we divide one carrier by the mean of the whole batch, and then by the mean of its own
# references.

# %%
counts = found.counts.drop(result.amplicons["dropped"])
depths = counts / counts.median()
pool = {name: depths.columns.drop(name) for name in depths}


def copy_ratio(name: str, references: list) -> pd.Series:
    ratio = depths[name] / depths[references].mean(axis=1)
    return ratio / ratio.median()


# %% tags=["hide-input", "picture"]
# XHMM's output for this file, as quoted by bigdatagenomics/deca.
XHMM = {
    "HG00121": ("deletion", 18898402, 18913235),
    "HG00113": ("duplication", 17071768, 17073440),
}
starts, calls = found.panel.loc[depths.index, "start"] + 1, result.calls
confirmed = sum(
    (calls["sample"].eq(name) & calls["type"].eq(kind))[
        calls["start"].le(high) & calls["end"].ge(low)
    ].any()
    for name, (kind, low, high) in XHMM.items()
)
chapter.record(n_calls=len(calls), n_confirmed=("neither", "one", "both")[confirmed])
figure, axes = plt.subplots(1, 2, figsize=(8, 3.4), sharey=True)
known = starts.between(*XHMM["HG00121"][1:]).to_numpy()
choices = {"Against the whole batch": pool, "Against its own references": lists}
for ax, (title, chosen) in zip(axes, choices.items(), strict=True):
    ratio = copy_ratio("HG00121", chosen["HG00121"]).to_numpy()
    out = ((ratio < 0.7) | (ratio > 1.3)) & ~known
    chapter.record(**{"pooled_out" if chosen is pool else "listed_out": out.sum()})
    ax.axhspan(0.7, 1.3, color="0.92")
    for marked, style, colour, label in (
        (~out & ~known, ".", "0.5", "reads as normal"),
        (out, "x", "C1", "reads as a gain or loss"),
        (known, "v", "C0", "a deletion that XHMM also calls"),
    ):
        ax.plot(np.flatnonzero(marked), ratio[marked], style, color=colour, ms=5, label=label)
    ax.set(title=f"{title}:\n{out.sum()} other targets out of range", xlabel="Target")
axes[0].set(ylabel="Depth ÷ reference")
figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
chapter.figure(
    figure,
    "The real exome HG00121, with the deletion that XHMM reports. The shaded band is the normal range.",
    "On the left, the deletion is lost among widely scattered points. On the right, nearly all other "
    "points lie in a narrow band, and the deletion stands below it.",
)

# %% [markdown]
# XHMM, which removes batch effects in its own way, reports two CNVs in this file: a deletion in HG00121
# and a duplication in HG00113. Agreement between callers is not proof, and we have no independent
# truth here. [A later chapter](consequences.ipynb) counts the misses, on known CNVs and on simulated ones.
#
# ## Validate it on this cohort
#
# A list of calls does not say what was missed. So we *spike* the cohort: we remove the reads of one copy at a random place in each sample, or
# count them twice, and run the whole check again. A spike is found if PASS calls of its type cover half of it. On the command line, this
# writes a page to print: `batchcheck validate DATA.RD.txt --out validation`. Here we check only a few spiked copies of the cohort, and the command checks more.

# %%
from batchcheck.validation.study import validate_batch

validation = validate_batch(found.counts, found.panel, seed=seed, n_rounds=12)
validation.by_size[["type", "size", "spikes", "found", "share", "low", "high"]].round(2)

# %% tags=["hide-input"]
shares = validation.by_size.set_index(["type", "size"])["share"]
bands = validation.by_band.query("spikes > 0")
chapter.record(
    ".0%",
    one_found=shares["deletion", "one target"],
    three_found=shares["deletion", "three targets"],
    gain_found=shares["duplication", "one target"],
)
chapter.record(
    n_untrusted=validation.targets["untrusted"].ne("").sum(),
    n_without_spikes=validation.samples["not_spiked"].notna().sum(),
    n_overstated=(bands["high"] < bands["stated"] - 0.05).sum(),
)

# %% [markdown]
# The columns `low` and `high` bound a 95% interval. The file names no genes, so no whole gene was spiked.
# [[if gain_found < one_found]] A gain changes the depth less than a loss does, and only [[gain_found]] of the gains of one target are found.
# [[else]] Of the gains of one target, [[gain_found]] are found. [[end]]
# The spikes go to every target, even those with next to no reads, and the validation lists [[n_untrusted]] targets as not to be trusted.
# [[if n_without_spikes > 0]] The shares leave out the samples that have no result, which number [[n_without_spikes]]. [[else]] Every sample has a result, and took spikes. [[end]]
#
# Each result also states the chance that a deletion of one target would be found. The spikes test that statement.

# %%
validation.by_band[["band", "spikes", "stated", "share", "low", "high"]].round(2)

# %% [markdown]
# [[if n_overstated == 0]] In no band are clearly fewer found than was stated, though so few spikes leave wide intervals.
# [[else]] In at least one band, clearly fewer are found than was stated. A laboratory should then go by the measured share. [[end]]
#
# Spikes use each sample's own reads, so they test neither the wet lab nor the aligner. For that, a laboratory adds samples whose CNVs another
# method has confirmed, and [lists them in a sheet](../manual/command-line.md#confirmed-results).
#
# ## Exercises
#
# To try them, [run this page as a notebook](tutorial.ipynb#follow-along).
#
# **1. Easy.** Which three samples have the most false targets, even against their own lists? Does that
# change your view of any call above?

# %% tags=["solution"]
# Doubt a short call in any of these. Repeat one that is damaged or shallow.
worst = result.samples.nlargest(3, "false_targets")
worst[["depth", "false_targets", "cause"]].round(2)

# %% [markdown]
# **2. Medium.** Suppose that you knew the centres, and gave each sample all the others of its centre.
# How many targets read as a gain or loss then? Compare the pool and the lists.

# %% tags=["solution"]
# Knowing the centre gives most of the gain. The lists get there without labels.
# They were chosen on these targets, which flatters them a little.
by_centre = {n: centre.index[centre == centre[n]].drop(n) for n in depths}
for title, chosen in {"pool": pool, "centre": by_centre, "lists": lists}.items():
    called = sum((~copy_ratio(*pair).between(0.7, 1.3)).sum() for pair in chosen.items())
    print(f"{title}: {called / len(chosen):.0f} targets a sample")

# %% [markdown]
# **3. Harder.** Check the largest centre alone. Is one centre one batch?

# %% tags=["solution"]
# Near enough, though twelve samples give the check little power.
largest = centre.index[centre == centre.mode()[0]]
check_batch(found.counts[largest], found.panel)
