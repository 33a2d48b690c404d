# %% [markdown]
# # Check a batch in ten minutes
#
# **Question.** Can all the samples of my batch share one CNV reference?
#
# **Answer.** One call tells you. Here it finds two hidden reagent lots in a simulated batch, in which
# the wrong reference makes a sample [[effect]] times as noisy. Nothing is downloaded, and the last
# step uses your own file.
#
# To follow along, run `pip install ".[book]" jupyterlab` in a clone of the repository. Then download
# this page as a notebook, with the button above, and open it in `jupyter lab`.

# %% tags=["parameters"]
profile = "quick"
seed = 0
lots = [12, 8]

# %% tags=["hide-cell"]
from analysis_lib.chapters.page import Chapter

chapter = Chapter(profile, seed)

# %% [markdown]
# ## 1. A table of counts
#
# batchcheck needs reads for each amplicon (rows, in genomic order) and sample (columns). We simulate
# two lots, and add what real batches have: a deletion in every second sample, one noisy library and
# an empty well.

# %%
import numpy as np

from analysis_lib import check_batch
from analysis_lib.counts.simulate import simulate_batch

copies = np.full((200, sum(lots)), 2.0)
copies[30:45, ::2] = 1
noise = np.full(sum(lots), 0.05)
noise[2] = 0.3

batch = simulate_batch(lots, seed=seed, copies=copies, noise=noise)
counts = batch.counts.assign(blank=0)
counts.iloc[:4, :6]

# %% [markdown]
# ## 2. The verdict
#
# The check is told nothing about the lots. The panel, which names each amplicon's gene, is optional.

# %%
result = check_batch(counts, batch.panel, seed=seed)
result

# %% [markdown]
# The groups follow the lots and ignore the deletion. The noisy library is an outlier, not a third
# group, and the empty well has failed.

# %% tags=["hide-input"]
chapter.record(".1f", effect=result.effect_size)
chapter.figure(
    result.plot(),
    "What `result.plot()` draws for the simulated batch. In the heat map, the stripes that change at "
    "the black line are the lots; the band from amplicon 30 to 45 is the deletion.",
    "A histogram of evidence, a map with two clusters, and a heat map in two differently striped blocks.",
)

# %% [markdown]
# ## 3. What to do next
#
# Each sample has a group, and a list of process-matched samples to give your CNV caller as its
# reference.

# %%
result.samples[["group", "status", "confidence", "noise"]].iloc[[0, 2, 15, -1]].round(2)

# %%
print(*result.samples.loc["sim16", "reference"])

# %% [markdown]
# If you keep a sample sheet, pass it in to learn which recorded factor matches the groups.

# %%
import pandas as pd

sheet = pd.DataFrame({"lot": batch.lots, "operator": np.arange(sum(lots)) % 2})
factors = check_batch(counts, batch.panel, metadata=sheet, seed=seed).factors
pd.DataFrame(factors)[["factor", "agreement", "p_value", "matches"]].round(3)

# %% [markdown]
# ## 4. A batch with nothing wrong
#
# With one lot, the same deletion and the same noisy library, the batch should pass.

# %%
one_lot = simulate_batch([sum(lots)], seed=seed, copies=copies, noise=noise)
check_batch(one_lot.counts, one_lot.panel, seed=seed)

# %% [markdown]
# ## 5. Your own file
#
# The command reads [what your pipeline already writes](../manual/inputs.md): a matrix, an Excel
# workbook, or a folder of per-sample coverage files.
#
# ```bash
# batchcheck run my_counts.csv --out report
# ```
#
# Open `report/report.html`, and see [Reading a result](../manual/results.md). To stay in Python, put
# the path of a plain CSV below. Until you do, the simulated counts stand in for it.

# %%
import io

my_file = io.StringIO(counts.to_csv())  # for example: my_file = "my_counts.csv"
check_batch(pd.read_csv(my_file, index_col=0), seed=seed).verdict
