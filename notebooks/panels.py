# %% [markdown]
# # The three panels
#
# **Question.** Does the paper's test find the known batches in its three real cohorts, both from
# the authors' scores and from raw counts?
#
# **Answer.** In two of the three, as reported. On the authors' scores the Gaussian p-values are
# [[p_thalassemia]] (thalassemia), [[p_lbx]] (liquid biopsy, LBX) and a borderline [[p_brca]] (BRCA).
# Our evidence from raw counts
# correlates with theirs at [[least_correlation]] or better. But the paper's tables leave out
# [[n_excluded]] samples. With them back in, the thalassemia test is still significant, yet its
# groups are no longer the laboratories: κ falls from [[kappa_excluded]] to [[kappa_all]].

# %% tags=["parameters"]
profile = "quick"
seed = 0
n_bootstrap = 2000

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

from analysis_lib import check_batch, mixture_test
from analysis_lib.chapters.page import Chapter
from analysis_lib.datasets.panels import PANELS, load_panel
from analysis_lib.mixture.families import FAMILIES
from analysis_lib.studies.agreement import agreement

chapter = Chapter(profile, seed)
chapter.record(",", n_bootstrap=n_bootstrap)
panels = {name: load_panel(name) for name in PANELS}
kept = {name: load_panel(name, exclusions="p-values").labels.index for name in PANELS}

# %% [markdown]
# ## The cohorts
#
# Each cohort mixes two batches that its authors labelled. The paper's p-values are reproduced only
# once some samples are left out, a step that its text does not mention: three formalin-damaged BRCA
# standards, nine thalassemia samples, and the LBX no-template control.

# %% tags=["hide-input"]
rows = []
for name, panel in panels.items():
    sizes = panel.labels[panel.published_scores.notna()].value_counts()
    rows.append(
        {
            "Panel": panel.source.title,
            "Amplicons": len(panel.counts),
            "Batches": ", ".join(f"{panel.source.label_names[k]}: {sizes[k]}" for k in (1, 0)),
            "In the data": len(panel.labels),
            "In the paper's test": len(kept[name]),
        }
    )
    chapter.score(f"cohort/{name}/n", len(kept[name]))
    chapter.score(f"cohort/{name}/amplicons", len(panel.counts))
    for label, size in panel.labels[kept[name]].value_counts().items():
        chapter.score(f"cohort/{name}/label{label}", size)
cohorts = pd.DataFrame(rows)
chapter.record(n_excluded=(cohorts["In the data"] - cohorts["In the paper's test"]).sum())
chapter.table(cohorts, "The cohorts (the paper's Table 2). The last two columns count samples.")

# %% [markdown]
# ## From raw counts to the published scores
#
# One call runs the paper's method. It uses the state-space model for the two tiled panels and the
# gene-level model for LBX, and sets the no-template control aside as failed.

# %%
results = {
    name: check_batch(
        panel.counts, panel.annotation, method="paper", reference=panel.source.reference, seed=seed
    )
    for name, panel in panels.items()
}
ours = {name: result.samples["evidence"].dropna() for name, result in results.items()}

# %% tags=["hide-input"]
figure, axes = plt.subplots(1, 3, figsize=(9, 3.4))
correlations = {}
for ax, (name, panel) in zip(axes, panels.items(), strict=True):
    published = panel.published_scores.dropna()
    batch = panel.labels[published.index].map(dict(enumerate(panel.source.label_names)))
    correlations[name] = published.corr(ours[name])
    sns.scatterplot(x=published, y=ours[name], hue=batch, style=batch, ax=ax)
    sns.move_legend(ax, "best", title=None)
    ax.set(xlabel="Published log evidence", ylabel="Our log evidence")
    ax.set_title(f"{panel.source.title}, r = {correlations[name]:.3f}")
chapter.record(".3f", least_correlation=min(correlations.values()))
chapter.record(".0f", lbx_offset=(ours["lbx"] - panels["lbx"].published_scores).median())
chapter.figure(
    figure,
    "Our evidence from raw counts against the authors' scores, for every sample that has one.",
    "Three scatter plots in which the points lie close to a rising straight line.",
)

# %% [markdown]
# Our LBX evidence is about [[lbx_offset]] nats higher. The paper's temperature ladder explains part
# of that (see [Evidence](evidence.ipynb)); we have not traced the rest. A shift that all samples
# share cannot change the test.
#
# ## The p-value table
#
# "Overall" tests the whole cohort, and should be small. The other two columns test each known batch
# alone, and should not. Every p-value rests on [[n_bootstrap]] bootstrap replicates.


# %% tags=["hide-input"]
def p_values(scores: dict[str, pd.Series], exclude: bool) -> pd.DataFrame:
    rows = []
    for name, panel in panels.items():
        values = scores[name][kept[name]] if exclude else scores[name]
        labels = panel.labels[values.index]
        parts = {"Overall": values, "Label 1": values[labels == 1], "Label 0": values[labels == 0]}
        for family in FAMILIES:
            tests = {k: mixture_test(v, family, n_bootstrap, seed) for k, v in parts.items()}
            rows.append(
                {"key": name, "Panel": panel.source.title, "Family": family}
                | {"Statistic": f"{tests['Overall'].statistic:.2f}"}
                | {column: test.p_value for column, test in tests.items()}
                | {"κ": agreement(labels, tests["Overall"].labels).kappa}
            )
    return pd.DataFrame(rows).set_index(["key", "Family"], drop=False).drop(columns="key")


published = {name: panel.published_scores.dropna() for name, panel in panels.items()}
tables = {
    "Published, with exclusions": p_values(published, exclude=True),
    "Published, all samples": p_values(published, exclude=False),
    "Raw counts, with exclusions": p_values(ours, exclude=True),
    "Raw counts, all samples": p_values(ours, exclude=False),
}
as_in_paper = tables["Published, with exclusions"]
for (name, family), row in as_in_paper.iterrows():
    for column in ("Overall", "Label 1", "Label 0"):
        p = row[column]
        key = f"p/{name}/{family}/{column.lower().replace(' ', '')}"
        chapter.score(key, p, np.sqrt(p * (1 - p) / n_bootstrap))
chapter.record(".2g", **{f"p_{n}": as_in_paper.loc[(n, "gaussian"), "Overall"] for n in panels})
chapter.record(
    ".2f",
    kappa_excluded=as_in_paper.loc[("thalassemia", "gaussian"), "κ"],
    kappa_all=tables["Published, all samples"].loc[("thalassemia", "gaussian"), "κ"],
)
chapter.table(
    as_in_paper,
    "The paper's Table 3, from its scores and with its exclusions. "
    "κ compares the two fitted components with the labels.",
    digits=4,
)

# %% [markdown]
# The hypersecant row differs most from the paper's, which finds nothing in thalassemia. The
# authors' two-component hypersecant density mixes up the components' scales, whereas ours is a
# maximum-likelihood fit. The [scorecard](scorecard.ipynb) compares every cell.
#
# ## From raw counts, and with every sample
#
# Exclusions are applied to the scores, as in the paper, so the reference is always the whole
# cohort's.

# %% tags=["hide-input"]
overall = pd.DataFrame(
    {
        title: [f"{p:.4f} ({kappa:.2f})" for p, kappa in zip(t["Overall"], t["κ"], strict=True)]
        for title, t in tables.items()
    },
    as_in_paper.index,
)
chapter.table(
    pd.concat([as_in_paper[["Panel", "Family"]], overall], axis=1),
    "The Overall p-value, with κ in brackets, four ways.",
)

# %% [markdown]
# A small p-value says that the scores are not one bell-shaped group, and no more than that. In the
# full thalassemia cohort the second component is the handful of samples with very low evidence,
# among them homozygous deletions, which are true biology. [Beyond the paper](beyond.ipynb) takes
# this up.

# %% tags=["hide-cell"]
for title, table in list(tables.items())[1:]:
    chapter.table(table, f"{title}: the full table.", digits=4)
