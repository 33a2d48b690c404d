# %% [markdown]
# # Check a batch in ten minutes
#
# **Question.** Which samples must I repeat, which CNVs should I review, and is my batch mixed?
#
# **Answer.** One call tells you all three. Here it finds a deletion, a noisy library and two hidden reagent lots in a
# simulated batch. Nothing is downloaded. In a hurry? Go to [your own file](#your-own-file).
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
# batchcheck needs reads for each amplicon or other target (rows, in genomic order) and sample
# (columns). We simulate two lots, and add what real batches have: a deletion in some samples, one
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

# %% [markdown]
# The groups follow the lots and ignore the deletion. The noisy library is an outlier, not a third
# group, and the empty well has failed. The other verdicts are `homogeneous`, `minor` (samples that
# differ, but too little to matter) and `inconclusive` (too few samples).

# %% tags=["hide-input"]
chapter.figure(
    result.plot(),
    "What `result.plot()` draws for the simulated batch. Above, each sample's evidence says how well it "
    "fits, and its place on the map says in which way it does not. The heat map shows what is left "
    "once each sample is compared with those like it: the deletion in GENE2, and the noisy library.",
    "A histogram of evidence, a map with two clusters, and a pale heat map with five dashes and one striped row.",
)

# %% [markdown]
# ## The calls
#
# Each [call](calling.ipynb) has a copy number and a score. The score is a Bayes factor as a power of ten, and calls start
# at 3.5. `shared_by` counts the other samples that have the same call.

# %%
columns = ["sample", "first_target", "last_target", "copy_number", "score", "shared_by"]
result.calls[columns]

# %% [markdown]
# No call is not always an all-clear. `result.blind` marks each sample's *blind spots*, the targets at which a deletion of
# that target alone could have been missed. The noisy library has many.

# %%
result.blind[["sim01", "sim02", "sim03"]].sum()

# %% [markdown]
# ## Each sample's references
#
# If you use another CNV caller too, every usable sample gets [its own list](references.ipynb) of references, best first.
# The manual shows how to [give it to that caller](../manual/callers.md).

# %%
print(*result.samples.loc["sim16", "reference"])

# %% [markdown]
# `false_targets` is the share of a sample's targets that will read as a gain or loss against its list,
# though they are normal. An outlier is found by its low evidence, or by a flood of calls. Its `cause` says whether it
# is damaged, too shallow, or only unlike its references. Its `fits` is false, and its calls are less sure.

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
# It does: neither a shared CNV nor one bad sample makes a group.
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
# The harm. That is why a small p-value alone does not make a batch
# heterogeneous, and why there is a verdict of "minor".
for effect in (0.2, 0.1, 0.04, 0.0):
    lots = simulate_batch([12, 8], seed=seed, lot_effect=effect)
    found = check_batch(lots.counts)
    called = f"{found.false_targets['pooled']:.1%} called against a pool"
    print(f"{effect:.2f}: p = {found.p_value:.3f}, {called}, {found.verdict}")
