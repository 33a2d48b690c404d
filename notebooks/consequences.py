# %% [markdown]
# # Does it matter?
#
# **Question.** What does a lab gain by splitting a heterogeneous batch before it calls CNVs?
#
# **Answer.** Fewer false calls. With one pooled reference, a one-amplicon threshold caller wrongly calls
# [[brca_pooled]] of normal BRCA amplicons, [[thalassemia_pooled]] in thalassemia and [[lbx_pooled]]
# in LBX. With the references that batchcheck proposes, those shares are [[brca_matched]],
# [[thalassemia_matched]] and [[lbx_matched]]. A matched reference does not rescue degraded DNA.

# %% tags=["parameters"]
profile = "quick"
seed = 0
widths = [1, 3]  # amplicons in a calling window

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns

from analysis_lib import check_batch
from analysis_lib.chapters.page import Chapter
from analysis_lib.counts.quality import quality_control
from analysis_lib.datasets.panels import PANELS, load_panel
from analysis_lib.studies.consequences import compare_references

chapter = Chapter(profile, seed)

# %% [markdown]
# ## The comparison
#
# Each sample is compared with two references, neither of which contains it: the median of all other
# samples (*pooled*), and the median of those that `check_batch` proposes (*matched*). The labels
# play no part in choosing them. The caller reports a CNV wherever a window's depth is below 0.75 or
# above 1.25 times the reference's.
#
# The data hold no list of true CNVs, so false calls are counted where none is expected:
#
# - BRCA: every amplicon of the `TV` samples, which we infer from their names to be the negative cell
#   lines;
# - thalassemia: the control amplicons of every sample;
# - LBX: everything outside the five CNV genes. Tumours can have real CNVs there, so this overstates
#   false calls, for both references.

# %%
calls = []
for name in PANELS:
    panel = load_panel(name)
    result = check_batch(panel.counts, panel.annotation, seed=seed)
    matched = result.samples.query("status != 'failed'")["reference"]
    neutral = panel.annotation["gene"].isna()
    if name == "brca":
        matched, neutral = matched.filter(like="-TV"), neutral | True
    table = compare_references(quality_control(panel.counts), matched, neutral, widths)
    batch = table["sample"].map(panel.labels).map(dict(enumerate(panel.source.label_names)))
    calls.append(table.assign(key=name, Panel=panel.source.title, Batch=batch))
calls = pd.concat(calls, ignore_index=True)

# %% tags=["hide-input"]
narrowest = calls[calls["width"] == min(widths)]
for (name, reference), share in (
    narrowest.groupby(["key", "reference"])["false_calls"].mean().items()
):
    chapter.record(".1%", **{f"{name}_{reference}": share})
figure, axes = plt.subplots(1, 3, figsize=(9, 3.4))
for ax, (title, rows) in zip(axes, narrowest.groupby("Panel", sort=False), strict=True):
    wide = rows.pivot(index=["sample", "Batch"], columns="reference", values="noise").reset_index()
    sns.scatterplot(wide, x="pooled", y="matched", hue="Batch", style="Batch", ax=ax)
    top = 1.1 * rows["noise"].max()
    ax.axline((0, 0), slope=1, color="0.5", linestyle="--", linewidth=1)
    ax.set(
        xlabel="Noise, pooled", ylabel="Noise, matched", title=title, xlim=(0, top), ylim=(0, top)
    )
    sns.move_legend(ax, "upper left", title=None)
chapter.figure(
    figure,
    "Each sample's noise (MAPD) against the two references. Below the line, matching helps.",
    "Three scatter plots; in each, one batch lies well below the diagonal and the other near it.",
)

# %% [markdown]
# The smaller batch gains most, because a pooled median already resembles the larger one.
#
# ## False calls and spiked-in CNVs
#
# A spike-in is simulated on the real counts: one window's depth is multiplied by 0.5 (a deletion) or
# by 1.5 (a duplication). Every neutral window of every sample receives each in turn. The extra
# counting noise of a real deletion is not added.

# %% tags=["hide-input"]
names = {
    "false_calls": "False calls",
    "missed_deletions": "Spiked deletions missed",
    "missed_duplications": "Spiked duplications missed",
}
means = calls.groupby(["Panel", "Batch", "width", "reference"])[list(names)].mean().unstack()
table = pd.DataFrame(
    {
        title: means[key].apply(lambda row: f"{row['pooled']:.1%} → {row['matched']:.1%}", axis=1)
        for key, title in names.items()
    }
)
chapter.table(
    table.reset_index().rename(columns={"width": "Window"}),
    "Shares of windows, pooled → matched. The window is in amplicons.",
)

# %% [markdown]
# A real caller is subtler than a threshold, so read these as a comparison of references and not as
# any assay's error rate. The groups were found on the same amplicons on which they are judged, which
# slightly favours the matched reference.
