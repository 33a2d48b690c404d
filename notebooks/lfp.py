# %% [markdown]
# # Brain recordings, on substitute data
#
# **Question.** The paper also applies its test to local field potentials (LFP) from two mouse
# studies. Does the test find batches in data of that kind?
#
# **Answer.** Sometimes, but a small p-value often does not mean that the study was found. On two
# pooled human EEG studies it fires in [[eeg_fires]] of training splits, while its clusters match
# the studies poorly (κ = [[eeg_kappa]]). On simulated mice with no batch effect at all it fires
# [[separated]] of the time. These figures take each subject's two conditions as separate scores.
# With the conditions averaged, the two rates are [[eeg_averaged]] and [[averaged]].
#
# :::{important}
# **No result on this page comes from the paper's mice.** One of its data sets is available only on
# request, and we did not have the other. We use simulated mice and human EEG as substitutes. They
# show how the method behaves, and can neither confirm nor refute the paper's tables.
# :::

# %% tags=["parameters"]
profile = "quick"
seed = 0
n_splits = 10
n_bootstrap = 1000
n_colonies = 3

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns

from analysis_lib.chapters.page import Chapter
from analysis_lib.ephys.dependence import false_alarms
from analysis_lib.ephys.eeg import eeg_features
from analysis_lib.ephys.simulate import simulated_features
from analysis_lib.ephys.tables import lfp_tables

chapter = Chapter(profile, seed)
chapter.record(",", n_splits=n_splits, n_bootstrap=n_bootstrap, n_colonies=n_colonies)
MICE, EEG = "Simulated mice (substitute)", "Human EEG (substitute)"

# %% [markdown]
# ## From recordings to scores
#
# Each one-second window becomes its log power from 1 to 56 Hz in every region, standardised within
# its study. Probabilistic PCA with 20 components is fitted to a few training subjects. Everyone
# else's score is the mean log likelihood of their windows, less each study's least likely 1%. A
# subject gives one score with its two conditions *averaged*, or two with them *separated*. The scores
# then go to the gennorm [mixture test](mixture.ipynb), with [[n_bootstrap]] replicates.
#
# - **Simulated mice** follow the paper's design, with a minute in each condition. The 28 mice of
#   "tail suspension" share one rig. The 26 of "social preference" form two cohorts, the later on a
#   different rig. As in the paper, we train on 10 and 5. The simulator is fitted to no recording.
# - **Human EEG** comes from 16 subjects doing mental arithmetic (Zyma et al. 2019) and 16 controls in
#   Guinea-Bissau (van Hees et al. 2018). The studies differ in device, cleaning, population and task.
#   We train on 6 and 3, about the paper's shares.

# %%
mice = lfp_tables(
    simulated_features(seed=seed), n_splits, (10, 5), "gennorm", n_bootstrap, seed=seed
)
eeg = lfp_tables(eeg_features(), n_splits, (6, 3), "gennorm", n_bootstrap, seed=seed)

# %% [markdown]
# The paper has three tables, for a model trained on both studies and on each alone. *Significant* is
# its "significance probability": here, the share of [[n_splits]] random training splits with
# p < 0.05. Beside it we put Cohen's κ between the two clusters and the known batches, where 0 is
# chance and 1 is perfect. The standard errors (±) are over splits of the same subjects, so they say
# nothing of new subjects.
#
# ## Simulated mice (substitute)


# %% tags=["hide-input"]
def show(table: pd.DataFrame, data: str) -> None:
    for (training, rows), number in zip(
        table.groupby("training", sort=False), (5, 7, 8), strict=True
    ):
        cells = pd.DataFrame(
            {
                "Tested": row.tested,
                "Conditions": row.conditions,
                "Significant": f"{row.significance:.2f} ± {row.significance_se:.2f}",
                "Mean p": f"{row.mean_p:.3f} ± {row.mean_p_se:.3f}",
                "Known batch": row.truth,
                "κ": "–" if row.truth == "none" else f"{row.kappa:.2f} ± {row.kappa_se:.2f}",
                "Smaller cluster": f"{row.smaller_cluster:.1f} of {row.n_scores}",
            }
            for row in rows.itertuples()
        )
        trained = "both studies" if training == "both" else f"the {training} study"
        chapter.table(cells, f"{data}, trained on {trained}. After the paper's Table {number}.")


def quote(table: pd.DataFrame, **cells: tuple[str, str]) -> None:
    for name, (training, tested) in cells.items():
        chosen = table[(table["training"] == training) & (table["tested"] == tested)]
        row, averaged = (chosen.set_index("conditions").loc[c] for c in ("separated", "averaged"))
        chapter.record(".0%", **{f"{name}_averaged": averaged["significance"]})
        chapter.record(".0%", **{f"{name}_fires": row["significance"]})
        chapter.record(".2f", **{f"{name}_kappa": row["kappa"]})


quote(mice, mice=("both", "both"), social=("social preference", "both"))
quote(mice, clean=("both", "tail suspension"), cohort=("both", "social preference"))
show(mice, MICE)

# %% [markdown]
# Take the rows with conditions separated. Trained on both studies, the test fires on the pooled mice
# in [[mice_fires]] of splits, and its clusters largely follow the studies (κ = [[mice_kappa]]).
# Trained on social preference alone, it fires in [[social_fires]], but κ is only [[social_kappa]].
#
# The paper's main table has a clean pattern: always significant for social preference and for both
# studies, and never for tail suspension. That pattern does not appear here. In our first table the
# homogeneous tail-suspension mice fire in [[clean_fires]] of splits. The social-preference mice fire
# in [[cohort_fires]], with clusters that are not their two cohorts (κ = [[cohort_kappa]]). One
# difference in method may matter: the authors' repeats keep a single training split, which favours
# shares of 0 or 1, whereas we redraw it.
#
# ## Human EEG (substitute)

# %% tags=["hide-input"]
quote(eeg, eeg=("both", "both"), bissau=("both", "Guinea-Bissau"))
show(eeg, EEG)

# %% [markdown]
# In the first table, with conditions separated, Guinea-Bissau alone fires in [[bissau_fires]] of
# splits. That study has no known batches, but its recordings are uncleaned and may differ in quality.
# So a rejection on the pooled studies need not come from any difference between them.
#
# ## Significant is not the same as found

# %% tags=["hide-input"]
pooled = pd.concat([mice.assign(Data=MICE), eeg.assign(Data=EEG)]).query("truth == 'study'")
figure, ax = plt.subplots(figsize=(8, 4))
sns.scatterplot(
    pooled.rename(columns={"conditions": "Conditions"}),
    x="significance",
    y="kappa",
    hue="Data",
    style="Conditions",
    s=80,
    ax=ax,
)
ax.set(xlabel="Share of splits with p < 0.05", ylabel="κ between clusters and studies")
ax.set(xlim=(-0.03, 1.03), ylim=(-0.05, 1))
sns.move_legend(ax, "center left", bbox_to_anchor=(1, 0.5))
chapter.figure(
    figure,
    "Substitute data: every test of two pooled studies in the six tables. A test that found the "
    "studies would lie at the top right.",
    "A scatter plot in which several points lie at the bottom right: nearly always significant, yet "
    "with little agreement between clusters and studies.",
)

# %% [markdown]
# ## False alarms on homogeneous mice
#
# Last, we simulate [[n_colonies]] colonies with one rig and two identical conditions of 30 seconds.
# Every rejection is now a false alarm. Each of ten draws from a colony trains on 10 mice and tests
# 18. A control has as many scores as the separated test, but takes each from a different mouse.

# %% tags=["hide-input"]
alarms = false_alarms(n_colonies, 10, seconds=30, n_bootstrap=n_bootstrap, seed=seed)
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
    "Simulated homogeneous mice (substitute). The nominal rate is 0.05; standard errors are over "
    "colonies.",
    digits=2,
)

# %% [markdown]
# Two of the test's assumptions fail here. First, the scores are skewed ([[skewness]] on average),
# while all five families are symmetric, so a second component is used to fit the long tail. Even the
# independent control fires [[independent]] of the time. Second, a mouse's two scores are not
# independent: they correlate at [[correlation]]. The separated test's rate less the control's
# measures what that adds, [[over_control]] ± [[over_control_se]].
#
# If you use the test on your own likelihoods, give it one score for each subject, and look at the
# clusters before you call them batches.
