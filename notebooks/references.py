# %% [markdown]
# # References for another caller
#
# **Question.** Your lab may keep its own CNV caller. Which other samples should it use as this sample's reference?
#
# **Answer.**
#
# - **Those that were processed like it, and do not share its CNVs.** Ranking by correlation finds samples that were processed
#   alike, but it can favour those with the same CNV, which then cancels. A deletion of one copy should give a ratio of 0.5.
#   [[if correlated_depth > 0.6 and correlated_carriers > 0]] Against the most correlated samples, ours rises to [[correlated_depth]].
#   [[else]] Against the most correlated samples, ours reads [[correlated_depth]] in this run. [[end]]
# - **So we leave out fellow carriers, and rank the rest by a distance that CNVs hardly affect.**
#   [[if abs(listed_depth - 0.5) <= 0.05]] Against our list, the deletion keeps its depth, at [[listed_depth]].
#   [[else]] Against our list, the deletion reads [[listed_depth]]. [[end]]
#
# **You need** the chapters on [calls](calling.ipynb) and [groups](combined.ipynb). You will learn how a list is built, and
# [how to give it to CNVkit or ExomeDepth](#recipes-for-other-callers).
# The lists are for other callers only: batchcheck's own calls and verdicts do not use them.

# %% [markdown]
# ## The most alike are the wrong ones
#
# Callers such as ExomeDepth {cite:p}`plagnol2012` rank references by how well their counts correlate
# with the sample's. In the [running example](models.ipynb), `sim02` has a deletion, and so do four
# others of its lot. [[if carriers_in_top_four == 4]] They are the four samples that correlate best with it.
# [[else]] Of the four samples that correlate best with it, the number that carry the deletion is [[carriers_in_top_four]]. [[end]]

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
chapter.record(
    correlated_carriers=correlated.isin(carriers).sum(),
    carriers_in_top_four=correlated[:4].isin(carriers[:5]).sum(),
)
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
    "One simulated deletion (triangles) against three references. A ratio in the shaded band would "
    "read as normal.",
    "Three scatter plots. The deletion lies near the normal band's lower edge in the first two, and "
    "well below it in the third.",
)

# %% [markdown]
# ## A distance that ignores CNVs
#
# A lot changes each amplicon by its own amount. A CNV changes a whole stretch by the same amount. So
# take the first differences of log depth, the steps from each amplicon to the next. The lot shows in
# every step, and the CNV in only two, which make a spike at each of its ends.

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
    "Two simulated samples compared with sim01, in log depth (above) and in steps (below). One is of its lot and has a "
    "deletion of 20 amplicons. The other is of the other lot.",
    "On the left, a sunken stretch becomes two spikes. On the right, wide scatter stays wide.",
)

# %% [markdown]
# Each step is standardised over the batch and then winsorised, which caps its size, so that those two spikes count for little. The
# nearest samples are those whose steps differ least. The [fit](calling.ipynb) finds its neighbours in this way too.
#
# ## From neighbours to a list
#
# This distance no longer favours the carriers, but we want to avoid them. So the candidates are narrowed down in order.
#
# 1. **Rules.** Relatives, samples of one patient, tumours and outliers are left out. With `normals`, only those are
#    candidates. X and Y get a list of the same sex.
# 2. **Rare CNVs.** A candidate that shares one of the sample's rare CNVs is left out, even if its ratio is only half-way to the CNV's.
# 3. **Groups.** In a heterogeneous batch the list stays in the sample's group, as long as that has two candidates.
# 4. **Common CNVs.** Their carriers are left out too, as long as two candidates remain.
#
# An exome has so many calls that filters 2 and 4 would leave almost no one, and a short list adds noise at every target. There we
# leave out the carriers of the sample's two highest-ranked calls, and those of its other calls only as long as most candidates remain.
# The column `carriers_listed` of the calls says which ones still have a carrier in the list.
#
# The list is then built by forward selection from the 30 nearest candidates. We add, one at a time, whichever brings the
# list's mean closest to the depths that [the fit](calling.ipynb) expects of the sample. Those depths hold neither its CNVs nor its
# noise, so the list cannot imitate either.

# %%
from batchcheck.counts.quality import quality_control
from batchcheck.fit.batch import fit_batch

fit = fit_batch(quality_control(counts), ~np.eye(20, dtype=bool))
carrier = counts.columns.isin(counts.columns[CARRIERS])
candidates = np.flatnonzero(example.lots.eq(0) & ~carrier)


def grow(goal: np.ndarray, candidates: np.ndarray) -> list:
    off = fit.levels - goal  # log depths, samples in rows
    off = np.clip(off - np.median(off, axis=1, keepdims=True), -0.7, 0.7)

    def misfit(members: list) -> float:  # the variance of sim02 against them
        return fit.sample_noise[1] ** 2 + np.mean(off[members].mean(axis=0) ** 2)

    chosen, misfits = [], []
    while len(chosen) < min(15, len(candidates)):
        free = np.setdiff1d(candidates, chosen)
        chosen.append(min(free, key=lambda k: misfit([*chosen, k])))
        misfits.append(misfit(chosen))
    # Take the longest list, of three or more, that is within 1% of the best.
    good = np.array(misfits) <= 1.01 * min(misfits[2:])
    return list(counts.columns[chosen[: np.flatnonzero(good).max() + 1]])


expected = fit.levels[1] - fit.log_ratios[1]  # of sim02
print("Here:   ", *grow(expected, candidates))
print("Library:", *listed)

# %% [markdown]
# ## How many false targets to expect
#
# A *false target* has two copies, but reads under 0.7 or over 1.3 against the list. The fit gives the chance of that at
# every target, from the sample's noise and from how far the list's mean misses the expected depth. The mean of those chances
# is the sample's `false_targets`. If one pooled reference would do about as well, the result says so.
#
# [Another chapter](consequences.ipynb) tries the lists on real CNVs.
#
# ## Recipes for other callers
#
# To use CNVkit or ExomeDepth beside batchcheck, give it these lists. `batchcheck run … --out check` writes them to
# `check/references.tsv`, one to a row:
#
# | Column | Holds |
# |---|---|
# | `sample`, `reference` | The two samples' names. A name that a spreadsheet would run as a formula, such as `-ctrl`, has a leading `'`. |
# | `rank` | 1 for the best reference. |
# | `sample_file`, `reference_file` | The full paths of the files that the two were read from. |
#
# A sample that failed, or that [may have no reference](../manual/quality.md#which-samples-may-be-references), has no
# rows. Both recipes name such samples, and the report says why. They were run with CNVkit 0.9.14
# and ExomeDepth 1.1.18 on simulated samples with names such as `P08`, `P08.tumor`, `-ctrl`, `x[1]` and
# `my sample`. [The benchmarks](../manual/benchmarks.md) say what the references change in each caller.
#
# ### CNVkit
#
# Start from the folder of `.targetcoverage.cnn` and `.antitargetcoverage.cnn` files that
# `cnvkit.py batch` or `cnvkit.py coverage` wrote, here `cnn`. These lines need Bash, and paths without
# double quotes.
#
# ```bash
# batchcheck run cnn --out check
# mkdir -p calls
# plain="--no-gc --no-edge --no-rmask"
# anti() { printf '%s' "${1%targetcoverage.cnn}antitargetcoverage.cnn"; }
# tail -n +2 check/references.tsv | cut -f1,4 | uniq | while IFS=$'\t' read -r sample file; do
#   refs=()
#   while IFS= read -r ref; do
#     refs+=("$ref" "$(anti "$ref")")
#   done < <(file=$file awk -F'\t' '$4 == ENVIRON["file"] {print $5}' check/references.tsv)
#   name=${sample#\'}
#   out=calls/${name//\//_}
#   cnvkit.py reference "${refs[@]}" $plain -o "$out.reference.cnn"
#   cnvkit.py fix "$file" "$(anti "$file")" "$out.reference.cnn" $plain -o "$out.cnr"
#   cnvkit.py segment "$out.cnr" -m haar -o "$out.cns"
# done
# tail -n +2 check/samples.tsv | cut -f1 | grep -vxFf <(cut -f1 check/references.tsv) |
#   sed 's/^/Not called: /'
# ```
#
# `$plain` turns off CNVkit's own corrections, as befits amplicons. For hybrid capture, leave it empty
# and give `reference` your genome with `--fasta`.
#
# ### ExomeDepth
#
# First count the reads, and write them as a table. `getBamCounts` changes names that are not legal in
# R, so these lines put the files' names back. The BED file needs only three columns.
#
# ```r
# library(ExomeDepth)
# bams <- list.files("bams", "[.]bam$", full.names = TRUE)
# counts <- getBamCounts(bed.file = "targets.bed", bam.files = bams)
# names(counts)[tail(seq_along(counts), length(bams))] <- sub("[.]bam$", "", basename(bams))
# write.table(counts, "counts.tsv", sep = "\t", row.names = FALSE)
# ```
#
# Then choose the references.
#
# ```sh
# batchcheck run counts.tsv --out check
# ```
#
# They take the place of `select.reference.set`. The calls go to `exomedepth_calls.tsv`, which has no
# rows if there are none.
#
# ```r
# library(ExomeDepth)
# counts <- read.delim("counts.tsv", check.names = FALSE)
# lists <- read.delim("check/references.tsv", colClasses = "character", na.strings = character())
# plain <- function(name) sub("^'( *[-=+@])", "\\1", name)
# samples <- setdiff(names(counts), c("chromosome", "start", "end", "exon", "GC"))
# calls <- lapply(samples, function(sample) {
#   references <- plain(lists$reference[plain(lists$sample) == sample])
#   if (!length(references)) return(message("Not called: ", sample))
#   model <- new("ExomeDepth", test = counts[, sample], reference = rowSums(counts[references]),
#                formula = "cbind(test, reference) ~ 1")
#   if (!length(model@phi)) return(message("Not called: ", sample))
#   found <- CallCNVs(model, chromosome = counts$chromosome, start = counts$start, end = counts$end,
#                     name = paste0(counts$chromosome, ":", counts$start))@CNV.calls
#   if (nrow(found)) cbind(sample, found)
# })
# write.table(do.call(rbind, calls), "exomedepth_calls.tsv", sep = "\t", row.names = FALSE)
# ```
#
# ### X and Y
#
# If the panel has targets there, `references_xy.tsv` holds references of each sample's own sex. Call a
# second time with that file, and keep that run's calls on X and Y only.
#
# ### Stored normals
#
# Another caller needs the normals' own files. Give those to `batchcheck run` beside the new samples',
# and name the normals with `--normals`, in place of an earlier run's folder.
#
# ## Exercises
#
# To try them, [run this page as a notebook](tutorial.ipynb#follow-along).
#
# **1. Easy.** Make every other sample a candidate, and aim at the observed depths of `sim02`. Who heads its list?

# %% tags=["solution"]
# Expect the carriers. A search for the best fit imitates whatever it is shown.
everyone_else = np.delete(np.arange(20), 1)
print("List:    ", *grow(fit.levels[1], everyone_else))
print("Carriers:", *counts.columns[CARRIERS])

# %% [markdown]
# **2. Medium.** Keep those candidates, but aim at the expected depths. Is that enough to keep the carriers away?

# %% tags=["solution"]
# It usually is for a long deletion, whose carriers fit badly. The carrier of a
# short one fits almost as well, which is why carriers are left out beforehand.
print("List:", *grow(expected, everyone_else))

# %% [markdown]
# ## Further reading
#
# {cite:t}`plagnol2012` describe how ExomeDepth builds a reference from the most correlated samples.
