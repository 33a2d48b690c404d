# %% [markdown]
# # Brain recordings
#
# **Question.** The paper {cite:p}`talbot2026` also applies its test to local field potentials (LFP) from two mouse
# studies. Does the test find batches in data of that kind?
#
# **Answer.** We do not have the recordings, so nothing about the paper's mice is computed from scratch. We start from
# the one set of scores that the authors made public.
#
# - **It tells the two studies apart.** Testing all [[n_mice]] mice together gives p = [[published_both]] with the
#   authors' fit, and [[sound_both]] with a corrected fit.
# - **In these scores, the "batch" within the social study is one mouse.** The authors' fit gives p = [[published_social]], which
#   the paper reads as two cohorts that were recorded years apart. Without that mouse, p = [[without]]. The scores behind the
#   paper's other two tables are not public, and could show more.
# - **On data that we simulate, a small p-value often points to no batch.** On simulated mice with no batch effect,
#   the test rejects [[averaged]] of the time. If it is given two scores from each mouse, it rejects [[separated]] of the time.
#
# These are the choices behind this page. You can [run it again with others](../manual/reproducing.md#run-a-chapter-yourself).

# %% tags=["parameters", "shown"]
family = "gennorm"  # or "gaussian", "laplace", "student-t", "hypsecant"
level = 0.05
scale_floor = 0.05  # of the corrected fit
seed = 0
profile = "paper"  # or "quick": it sets each size that is left as None
n_null = None
n_splits = None
n_colonies = None

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from analysis_lib.mixture.published import SCALE_FLOOR
from batchcheck_book.chapters.page import Chapter
from batchcheck_book.chapters.paper_tables import AUTHORS_FIT, FITS, score_fits, show_table
from batchcheck_book.datasets.mice import N_TRAINING, SOCIAL, SUSPENSION
from batchcheck_book.ephys.dependence import false_alarms
from batchcheck_book.ephys.eeg import eeg_features
from batchcheck_book.ephys.simulate import simulated_features
from batchcheck_book.ephys.tables import lfp_tables
from batchcheck_book.studies.agreement import agreement
from batchcheck_book.studies.reproduction import mouse_cells

chapter = Chapter(profile, seed)
n_null = chapter.size(n_null, quick=2000, paper=20000)
n_splits = chapter.size(n_splits, quick=1, paper=8)
n_colonies = chapter.size(n_colonies, quick=2, paper=25)
chapter.record(",", n_splits=n_splits, n_colonies=n_colonies, level=level)
MICE, EEG = "Simulated mice (substitute)", "Human EEG (substitute)"

# %% [markdown]
# ```{index} ! Table 5, ! Table 7, ! Table 8
# ```
#
# ## The paper's own mice
#
# A recording is cut into windows of one second. Each window is described by the logarithm of its power at every
# frequency from 1 to 56 Hz, in each of seven brain regions. The model that takes the place of the CNV model is
# probabilistic PCA {cite:p}`tipping1999`, a Gaussian whose main variation lies along 20 directions. It is fitted to 15
# training mice. Every other mouse's score is the mean log likelihood of its windows.
#
# Before taking that mean, the authors drop the least likely windows of each study. Their code
# [drops 0.1% of them, where its comment says 1%]([[at_percentile]]). Each mouse was recorded in two conditions, such as
# at rest and under stress. It gives one score if the conditions are *averaged*, and two if they are *separated*.
#
# One of the authors' notebooks prints the averaged scores behind the paper's Table 8, whose model was trained on mice
# of the social study. Those are the scores that we test.

# %%
from analysis_lib import mixture_test
from batchcheck_book.datasets.mice import load_mice

mice = load_mice()
social = mice.loc[mice["study"] == "social preference", "score"].to_numpy()
test = mixture_test(social, family, 1000, seed, as_published=True)
print(f"{len(social)} social mice, {family}: p = {test.p_value:.3f}")

# %% [markdown]
# That is one cell of Table 8. A p-value does not say what the two groups are, so we look at the fit, and then try the corrected
# fit, which has a floor under the width of a curve.

# %%
for weight, width in zip(test.two.weights, test.two.scales, strict=True):
    print(f"A curve of width {width:.2g} holds {weight * len(social):.0f} of the mice")
corrected = mixture_test(social, family, 1000, seed, scale_floor=scale_floor)
print(f"With the corrected fit, p = {corrected.p_value:.3f}")

# %% tags=["hide-input"]
pooled = mixture_test(mice["score"], family, n_null, seed, as_published=True)
left_out = [
    mixture_test(np.delete(social, i), family, n_null, seed, as_published=True)
    for i in range(social.size)
]

lone = social.argmin()
figure, (above, below) = plt.subplots(2, 1, figsize=(8, 5.2), sharex=True)
for row, (study, marker) in enumerate(((SOCIAL, "o"), (SUSPENSION, "s"))):
    x = mice.loc[mice["study"] == study, "score"]
    above.plot(x, row + 0.13 * (x.rank() % 3 - 1), marker, alpha=0.85)
above.annotate(
    "the second component: one mouse",
    (social[lone], 0),
    (social[lone] - 30, -0.42),
    arrowprops={"arrowstyle": "->", "color": "0.2", "shrinkB": 6},
    fontsize="small",
)
above.set(ylim=(1.4, -0.7), title="The scores")
above.set_yticks([0, 1], ["social\npreference", "tail\nsuspension"])
p_values = np.array([other.p_value for other in left_out])
collapsed = np.array([other.two.scales.min() <= SCALE_FLOOR for other in left_out])
below.plot(social[collapsed], p_values[collapsed], "v", color="0.2", label="a component collapses")
below.plot(social[~collapsed], p_values[~collapsed], "o", color="0.2", mfc="w", label="none does")
below.legend(loc="lower left")
below.axhline(level, color="0.4", ls=":")
below.set(title="The social test, leaving out each mouse in turn", yscale="log", ylim=(0.003, 1.5))
below.set(xlabel="Score (mean log likelihood of a window)", ylabel="p-value")
chapter.figure(
    figure,
    "Real data: the paper's held-out mice. Below, each point is the authors' test's p-value without "
    "the social mouse that has that score. The dotted line is the level.",
    "Twelve social mice score high, and one lies among the tail-suspension mice, which score lower. "
    "Leaving out that mouse raises the p-value to near 1. It is small only where a fit collapses.",
)

# %% [markdown]
# The paper repeats the gennorm test 100 times on the same scores, with 1,000 bootstrap replicates each time. Its
# "significance probability" is the share of those repeats with p < 0.05. Since the scores never change, this measures
# only the randomness of the test itself. It does not say whether other mice would give the same result. We do the same,
# with [both fits](scorecard.ipynb#two-fits).

# %% tags=["hide-input"]
cells = {
    fit: mouse_cells(n_null, seed, as_published, family, level, scale_floor)
    for fit, as_published in FITS.items()
}
sizes = mice["study"].value_counts()
chapter.score("cohort/mice/n", len(mice) + N_TRAINING)
chapter.score("cohort/mice/social", sizes[SOCIAL] + N_TRAINING)
chapter.score("cohort/mice/suspension", sizes[SUSPENSION])
for fit, values in cells.items():
    for name, tested in (("social", "social-preference"), ("both", "both")):
        p = values[f"lfp/social-preference/{tested}/averaged/mean_p"][0]
        chapter.record(".3f", **{f"{'published' if fit == AUTHORS_FIT else 'sound'}_{name}": p})
chapter.record(n_mice=len(mice), n_alone=np.bincount(test.labels).min())
chapter.record(".2f", without=p_values[lone], kappa=agreement(mice["study"], pooled.labels).kappa)
chapter.record(n_others=(p_values > level).sum() - 1)
show_table(
    score_fits(chapter, "lfp", cells),
    "Table 8",
    "The paper's Table 8. The separated scores are not public.",
)

# %% [markdown]
# Among the social mice, the second component holds [[n_alone]] of the 13. Its width has collapsed to
# [the floor in the authors' code]([[at_floor]]), which gives that one score an enormous likelihood, and this is what
# makes the test significant. The result is fragile. For [[n_others]] of the other mice, leaving out that mouse alone
# also ends the significance, because the fit then stops before it collapses. The corrected fit keeps a component from
# becoming much narrower than the scores' spread, and its result is borderline (p = [[sound_social]]). The mice were
# recorded in two cohorts, but these scores do not show them.
#
# The two studies do differ: when all the mice are tested together, the two groups that the test finds agree with the
# two studies at κ = [[kappa]], where 0 is chance and 1 is perfect.
#
# ## The whole analysis, on substitutes
#
# :::{important}
# **Nothing below comes from the paper's mice.** Substitutes show how the method behaves. They can
# neither confirm nor refute the paper's tables.
# :::
#
# - **Simulated mice** have a minute in each condition. The "tail suspension" mice share one rig, and
#   the "social preference" mice form two cohorts on different rigs. The simulator is fitted to no
#   recording. As in the paper, 15 mice train the model: from both studies, or from either alone.
# - **Human EEG** comes from 16 subjects doing mental arithmetic {cite:p}`zyma2019` and 16 controls in
#   Guinea-Bissau {cite:p}`vanhees2018`. The studies differ in device, cleaning, population and task.
#   Nine subjects train the model.
#
# The paper draws its training mice once. We run its whole analysis, with the authors' fit, for [[n_splits]]
# different draws, to see how much that choice matters.

# %% tags=["hide-input"]
substitutes = {MICE: (simulated_features(seed=seed), (10, 5)), EEG: (eeg_features(), (6, 3))}
tables = pd.concat(
    lfp_tables(features, 1, n_train, family=family, seed=seed + draw, as_published=True).assign(
        data=name
    )
    for name, (features, n_train) in substitutes.items()
    for draw in range(n_splits)
)

figure, axes = plt.subplots(2, 3, figsize=(9, 6.2), sharex=True, sharey="row")
for row, (name, table) in zip(axes, tables.groupby("data", sort=False), strict=True):
    for ax, (training, rows) in zip(row, table.groupby("training", sort=False), strict=True):
        places, tested = rows["tested"].factorize()
        for conditions, marker, shift in (("averaged", "o", -0.15), ("separated", "x", 0.15)):
            chosen = rows["conditions"].eq(conditions).to_numpy()
            ax.plot(rows["mean_p"][chosen], places[chosen] + shift, marker, label=conditions)
        ax.axvline(level, color="0.4", ls=":")
        ax.set(xscale="log", ylim=(2.5, -0.5))
        ax.set_title(f"Trained on\n{training}", fontsize="medium")
        ax.set_yticks(range(3), tested)
    row[0].set_ylabel(name)
axes[1, 1].set_xlabel("Mean p-value")
figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)

rejected = tables.assign(rejected=tables["mean_p"] < level)
mixed = rejected.groupby(["data", "training", "tested", "conditions"])["rejected"].nunique() > 1
chapter.record(n_mixed=mixed.sum(), n_cells=mixed.size)
for prefix, name in (("mice", MICE), ("eeg", EEG)):
    found = rejected[rejected["data"] == name].query("tested == 'both' and rejected")
    chapter.record(".2f", **{f"{prefix}_kappa": found["kappa"].median()})
chapter.figure(
    figure,
    "Substitute data: the paper's Tables 5, 7 and 8, from left to right. Each row is a tested study, "
    "and each point one draw of the training subjects. The dotted line is the level.",
    "Six dot plots of p-values. In many rows, the points from different draws lie on both sides of "
    "the line.",
)

# %% [markdown]
# The figure holds [[n_cells]] tests, each repeated for every draw. In [[n_mixed]] of them, the choice of training subjects
# decides on which side of [[level]] the result falls. A "significance probability" of 1.0 cannot reveal that, because it keeps
# the training subjects fixed. A significant result also need not mean that the test has found the studies. Where the
# test of both studies rejects, the median κ between its groups and the studies is [[mice_kappa]] for the simulated mice
# and [[eeg_kappa]] for the EEG.
#
# ## False alarms on simulated mice (substitute)
#
# Last, we simulate [[n_colonies]] colonies of mice. Within a colony, every mouse is recorded on the same rig, in two
# identical conditions of 30 seconds, so every rejection is a false alarm. Ten times for each colony, we train the model on
# 10 mice and test 18 others with the corrected fit. The separated test has twice as many scores as the averaged one, and
# they come in pairs. To tell those two effects apart we add a control, which has as many scores as the separated test but
# takes each from a different mouse.

# %% tags=["hide-input"]
alarms = false_alarms(
    n_colonies, 10, seconds=30, family=family, seed=seed, level=level, scale_floor=scale_floor
)
by_kind = alarms.set_index("rows")
separated = by_kind.loc["separated"]
chapter.record(".0%", **by_kind["false_alarms"])
chapter.record(".2f", **separated[["correlation", "skewness", "over_control", "over_control_se"]])
rows = [
    {
        "Scores": "independent (control)" if row.rows == "independent" else row.rows,
        "In a test": row.n_scores,
        "False alarms": f"{row.false_alarms:.2f} ± {row.false_alarms_se:.2f}",
        "Correlation between conditions": row.correlation,
        "Skewness": row.skewness,
    }
    for row in alarms.itertuples()
]
chapter.table(
    pd.DataFrame(rows),
    f"Simulated homogeneous mice (substitute). The nominal rate is {level}; standard errors are over "
    "colonies.",
    digits=2,
)

# %% [markdown]
# Two of the test's assumptions fail here. First, the scores are skewed ([[skewness]] on average),
# while all five families are symmetric, so a second component is used to fit the long tail. Even the
# independent control is rejected [[independent]] of the time. Second, a mouse's two scores are not
# independent: they correlate at [[correlation]]. That adds [[over_control]] ± [[over_control_se]] to the rate of
# false alarms, which is the difference between the separated test and the control.
#
# On your own likelihoods, use [the robust test](robust.ipynb), and give it one score for each subject.
