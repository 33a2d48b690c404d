# %% [markdown]
# # Check a batch in ten minutes
#
# **Question.** Which samples must I repeat, which CNVs should I review, and is my batch mixed?
#
# **Answer.** One function, `check_batch`, answers all three. We try it on a simulated batch that hides a deletion, a noisy library and
# two reagent lots. [[if carriers_called == 5 and noisy_status == "outlier" and groups_are_lots]] It finds them all.
# [[else]] With this seed, it does not find them all. [[end]] Nothing is downloaded. In a hurry? Go to [your own file](#your-own-file).
#
# **You need** a little Python and pandas. You will learn to read a result, and to add what you know about the samples.
#
# ## Follow along
#
# You can download any chapter, and [run it as a notebook](../manual/reproducing.md#run-a-chapter-yourself).

# %%
import numpy as np
import pandas as pd

from batchcheck import check_batch
from batchcheck.counts.simulate import simulate_batch

seed = 0

# %% tags=["parameters"]
profile = "paper"  # or "quick", for small sizes
seed = seed  # as above, unless the build sets another

# %% tags=["hide-input"]
from batchcheck_book.chapters.page import Chapter

chapter = Chapter(profile, seed)

# %% [markdown]
# ## A table of counts
#
# batchcheck needs a table of read counts. It has a row for each amplicon or other target, in genomic order, and a column for
# each sample. We simulate two lots, and add what real batches have: a deletion in some samples, one
# noisy library and an empty well.

# %%
copies = np.full((200, 20), 2.0)
copies[30:45, ::4] = 1  # every fourth sample has lost a copy
noise = np.full(20, 0.05)
noise[2] = 0.3  # the third is noisy

batch = simulate_batch([12, 8], seed=seed, copies=copies, noise=noise)
counts = batch.counts.assign(blank=0)
counts.iloc[:4, :5]

# %% [markdown]
# ## The result
#
# The check is told nothing about the lots. The panel, which names each amplicon's gene, is optional.

# %%
result = check_batch(counts, batch.panel)
result

# %% tags=["hide-input"]
status, groups = result.samples["status"], result.samples["group"].dropna()
lots_by_group = pd.crosstab(groups, batch.lots[groups.index]) > 0
deletions = result.calls.query(
    "type == 'deletion' and first_target <= 'amp0038' and last_target >= 'amp0038'"
)
blind = result.blind.sum()
chapter.record(
    verdict=result.verdict,
    groups_are_lots=result.verdict == "heterogeneous"
    and lots_by_group.sum().tolist() == [1, 1]
    and len(lots_by_group) == 2,
    carriers_called=batch.counts.columns[::4].isin(deletions["sample"]).sum(),
    noisy_status=status["sim03"],
    blank_status=status["blank"],
    noisy_blind=blind["sim03"],
    usual_blind=round(blind.median()),
)

# %% [markdown]
# [[if groups_are_lots]] The groups follow the lots and ignore the deletion, so the verdict is `heterogeneous`.
# [[else]] In this run the groups are not exactly the lots, and the verdict is `[[verdict]]`. [[end]]
# [[if noisy_status == "outlier" and blank_status == "failed"]] The noisy library is an outlier, and the empty well has failed.
# [[else]] The noisy library has the status `[[noisy_status]]`, and the empty well has `[[blank_status]]`. [[end]]
# A batch can also be `homogeneous`, `minor` (its samples differ, but too little to matter) or `inconclusive` (it has too few samples).

# %% tags=["hide-input"]
chapter.figure(
    result.plot(),
    "What `result.plot()` draws for the simulated batch. The histogram shows each sample's evidence, which is "
    "low if the sample fits badly. On the map, samples with a similar pattern of coverage lie close together. The heat map "
    "shows each sample's log ratios against the samples that are most like it.",
    "A histogram of evidence, a map with two clusters, and a pale heat map with five dashes and one striped row.",
)

# %% [markdown]
# ## The calls
#
# Each [call](calling.ipynb) has a copy number and a score. The score is the base-10 logarithm of a Bayes factor for a CNV against none, and
# a call needs at least 3.5. Trust it only if its `filter` is `PASS`. `shared_by` counts the other samples that have the same call.

# %%
columns = ["sample", "first_target", "last_target", "copy_number", "score", "filter", "shared_by"]
result.calls[columns]

# %% [markdown]
# A sample with no call may still have a CNV. `result.sensitivity` gives the chance that a deletion of each target alone would have been
# found. A target with under 0.95 is one of that sample's *blind spots*, which `result.blind` marks.
# [[if noisy_blind > 2 * usual_blind]] The noisy library, `sim03`, has far more than a typical sample.
# [[else]] The noisy library, `sim03`, has [[noisy_blind]], and a typical sample has [[usual_blind]]. [[end]]

# %%
result.samples[["sensitivity", "blind_share"]].head(3).round(2)

# %% [markdown]
# ## Each sample's references
#
# If you use another CNV caller too, every usable sample gets [its own list](references.ipynb) of references, best first.
# There are [recipes to give it to that caller](references.ipynb#recipes-for-other-callers).

# %%
print(*result.samples.loc["sim16", "reference"])

# %% [markdown]
# `false_targets` is the share of a sample's normal targets that are expected to read as a gain or loss against its list.
# An outlier is a sample with low evidence, or with unusually many calls. Its `cause` says whether it is damaged, has too few reads,
# or is only unlike its references. The column `fits` is false for an outlier, and its calls are less sure.

# %%
columns = ["group", "status", "cause", "false_targets", "fits"]
result.samples.loc[["sim01", "sim03", "sim16", "blank"], columns]

# %% [markdown]
# ## Add what you know
#
# A sample sheet tells you which recorded factor matches the groups. Its columns `family`, `patient`, `status`
# and `sex` also limit the references. Relatives share CNVs, for example, so they are never each other's reference.

# %%
sheet = pd.DataFrame({"lot": batch.lots, "operator": ["A", "B"] * 10})
sheet.loc[["sim14", "sim15", "sim16"], "family"] = "F1"

informed = check_batch(counts, batch.panel, metadata=sheet)
print("Matches:", *(f["factor"] for f in informed.factors if f["matches"]))
print("sim16:", *informed.samples.loc["sim16", "reference"])

# %% [markdown]
# ## Your own file
#
# In a clone of the repository, install the command and run it. It reads
# [what your pipeline already writes](../manual/inputs.md): a matrix, an Excel workbook, or a folder of
# per-sample coverage files. It can also [count BAM files](../manual/bam.md) itself.
#
# ```bash
# pip install .
# batchcheck run my_counts.csv --out report
# ```
#
# Check the first line that it prints, which says how many samples and targets it read. Then open `report/report.html`.
# The calls are in `report/calls.tsv`, and [the manual](../manual/report.md) explains the rest.
#
# To stay in Python, put the path of a plain CSV below. Until you do, the simulated counts stand in.

# %%
import io

my_file = io.StringIO(counts.to_csv())  # or: my_file = "my_counts.csv"
print(check_batch(pd.read_csv(my_file, index_col=0)).verdict)

# %% [markdown]
# ## Exercises
#
# **1. Easy.** Simulate one lot of 20, with the same deletion and the same noisy library. Does the batch
# pass?

# %% tags=["solution"]
# It should, as neither a shared CNV nor one bad sample counts as a group.
one_lot = simulate_batch([20], seed=seed, copies=copies, noise=noise)
check_batch(one_lot.counts, one_lot.panel)

# %% [markdown]
# **2. Medium.** Say that `sim04` to `sim12` are your stored normals. Do the new samples `sim02` and
# `sim16` fit them? Use the argument `normals`.

# %% tags=["solution"]
# sim02 is from the normals' lot, and sim16 is not. On the command line,
# --normals with --fail-on-misfit stops a pipeline in this case.
normals = list(counts.loc[:, "sim04":"sim12"])
new = check_batch(counts[[*normals, "sim02", "sim16"]], normals=normals)
new.samples.loc[["sim02", "sim16"], ["false_targets", "fits"]]

# %% [markdown]
# **3. Harder.** The lots above differ by `lot_effect=0.2`. Shrink it. Which goes first: the test's
# power to see the lots, or the harm that they do?

# %% tags=["solution"]
# Expect the harm to go first. That is why a small p-value alone does not make
# a batch heterogeneous, and why there is a verdict of "minor".
for effect in (0.2, 0.1, 0.04, 0.0):
    lots = simulate_batch([12, 8], seed=seed, lot_effect=effect)
    found = check_batch(lots.counts)
    called = f"{found.false_targets['pooled']:.1%} false targets if pooled"
    print(f"{effect:.2f}: p = {found.p_value:.3f}, {called}, {found.verdict}")
