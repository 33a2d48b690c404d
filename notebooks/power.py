# %% [markdown]
# # Power and size
#
# **Question.** How many samples does the paper's test need to find a real batch effect? How often
# does it fire within one batch?
#
# **Answer.** It needs many, as the paper says. With 10 samples its power is at most [[most_at_10]].
# With 30 it is [[thalassemia_30]] for thalassemia and [[lbx_30]] for liquid biopsy (LBX). Within one
# LBX batch it fires on at most [[lbx_most]] of draws. Within one thalassemia laboratory it fires on
# [[thalassemia_least]] to [[thalassemia_most]], where the paper reports at most 4.4%.

# %% tags=["parameters"]
profile = "quick"
seed = 0
n_draws = 400
n_bootstrap = 4000

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns

from analysis_lib.chapters.page import Chapter
from analysis_lib.datasets.panels import PANELS, load_panel
from analysis_lib.studies.power import power_study, resampling_summary, size_study
from analysis_lib.studies.runner import Execution

chapter = Chapter(profile, seed)
chapter.record(",", n_draws=n_draws, n_bootstrap=n_bootstrap)
panels = {name: load_panel(name, exclusions="p-values") for name in PANELS}
settings = {
    "family": "gennorm",
    "n_draws": n_draws,
    "n_bootstrap": n_bootstrap,
    "seed": seed,
    "execution": Execution(n_jobs=1, progress=False),
}

# %% [markdown]
# ## Resampling a cohort
#
# We draw [[n_draws]] small batches of each size from the authors' scores, after the
# [exclusions](panels.ipynb) of the paper's p-value table, and run the gennorm test on each. For
# *power*, a draw takes half of its samples from each known batch, or as near to half as the labels
# allow. For *size*, it takes them all from one.
#
# Draws are without replacement, because repeated scores look like a narrow component. We start at
# six samples, not the paper's five, since two components have five parameters. The authors' analysis
# uses 500 bootstrap replicates. Our draws of one size share a null, so we give it [[n_bootstrap]].

# %%
power = {n: power_study(p.published_scores, p.labels, **settings) for n, p in panels.items()}
size = {n: size_study(p.published_scores, p.labels, **settings) for n, p in panels.items()}


# %% tags=["hide-input"]
def rates(studies: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(resampling_summary(t, seed).assign(panel=n) for n, t in studies.items())


def batch_name(panel: str, group: str) -> str:
    return "both" if group == "both" else PANELS[panel].label_names[int(group)]


def readable(table: pd.DataFrame, rate: str) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Panel": PANELS[row.panel].title,
            "Batch": batch_name(row.panel, row.group),
            "Samples": row.size,
            rate: f"{row.rate:.3f} ± {row.rate_se:.3f}",
            "Different draws that exist": f"{row.subsets:,.0f}"
            if row.subsets < 1e6
            else "over a million",
        }
        for row in table.itertuples()
    )


powers, sizes = rates(power), rates(size)
figure, axes = plt.subplot_mosaic([["power", "thalassemia"], ["power", "lbx"]], figsize=(9, 5))
for (name, rows), marker in zip(powers.groupby("panel", sort=False), "os^", strict=True):
    axes["power"].errorbar(
        rows["size"], rows["rate"], 2 * rows["rate_se"], marker=marker, label=PANELS[name].title
    )
axes["power"].axhline(0.8, color="0.5", ls=":")
axes["power"].set(title="Two batches", xlabel="Samples", ylabel="Power", ylim=(0, 1.03))
axes["power"].legend(loc="upper left")
for name in ("thalassemia", "lbx"):
    for (group, n), p in size[name].groupby(["group", "size"])["p_value"]:
        style = {"color": ("C4", "C5")[int(group)], "ls": "-" if n == 20 else "--"}
        sns.ecdfplot(p, label=f"{batch_name(name, group)}, {n}", ax=axes[name], **style)
    axes[name].plot([0, 1], [0, 1], color="0.5", ls=":")
    axes[name].set(
        title=f"{PANELS[name].title}, one batch", xlabel="p-value", ylabel="Share at or below"
    )
    axes[name].legend(loc="lower right", fontsize="x-small")
chapter.figure(
    figure,
    "The paper's Figure 3. Left: power, with two standard errors; the dotted line is 0.8. Right: "
    "p-values within one batch, for draws of 12 and 20. Uniform ones would follow the diagonal.",
    "Power rises with the number of samples in all three panels, and is lowest for BRCA. Beside it, "
    "cumulative distributions show more small p-values for thalassemia than for LBX.",
)

# %% [markdown]
# ## Power
#
# The paper reports power above 0.8 by 25 and 30 samples. LBX gets there. Thalassemia has
# [[thalassemia_25]] at 25 and [[thalassemia_30]] at 30. BRCA has only 24 samples, so we cannot draw
# that many; at 20 its power is [[brca_20]].

# %% tags=["hide-input"]
for row in powers.itertuples():
    chapter.score(f"power/{row.panel}/{row.size}", row.rate, row.rate_se)
    chapter.record(".2f", **{f"{row.panel}_{row.size}": row.rate})
chapter.record(".2f", most_at_10=powers.loc[powers["size"] == 10, "rate"].max())
chapter.table(
    readable(powers, "Power").drop(columns="Batch"), "Power, with its Monte Carlo standard error."
)

# %% [markdown]
# Read the last column before trusting a rate. A draw of 30 from the 32 LBX samples is nearly the
# whole cohort, so every draw repeats the cohort's verdict. These rates, and their errors, describe
# three cohorts. They are no forecast for a new batch, which would also be scored against its own
# reference and not the whole cohort's.
#
# ## Size

# %% tags=["hide-input"]
for row in sizes.itertuples():
    chapter.score(f"size/{row.panel}/label{row.group}/{row.size}", row.rate, row.rate_se)
for name, rate in sizes.groupby("panel")["rate"]:
    chapter.record(".1%", **{f"{name}_least": rate.min(), f"{name}_most": rate.max()})
wider = load_panel("thalassemia", exclusions="accuracy")
laboratory_a = wider.labels == 0
restored = size_study(
    wider.published_scores[laboratory_a], wider.labels[laboratory_a], [20], **settings
)
chapter.record(".0%", restored=resampling_summary(restored, seed)["rate"].item())
chapter.table(
    readable(sizes, "Share with p < 0.05"),
    "Rejections within one known batch, for every batch that is large enough.",
)

# %% [markdown]
# We have not established why our thalassemia rates are above the paper's. They need not all be false
# alarms, since one laboratory's samples are not known to be homogeneous. They also depend heavily on
# the exclusions. The paper's accuracy table keeps three samples of laboratory A that its p-value
# table drops. With those three back in, the test fires on [[restored]] of that laboratory's draws
# of 20. The paper gives no size for BRCA; within its larger lot we find [[brca_most]].
