# %% [markdown]
# # Test your own model's scores
#
# **Question.** My data are not sequencing reads. Can I still look for a hidden batch?
#
# **Answer.** Yes, if you have a model that gives each sample a log likelihood, which is a score for how well the model predicted
# that sample. Pass those scores to `robust_test`, with clean scores as a baseline if you have them. Below, on real patients, it
# passes a ward full of heart disease (p = [[ward_p]]), notices another hospital's records (p = [[zurich_p]]), and finds a hidden
# batch inside a third hospital (p = [[long_beach_p]]). It is not perfect: over many repeats, [[ward_rate]] of such wards are flagged.
#
# :::{admonition} Before you start
# **You need** a little Python and pandas, and to know what a mean, a standard deviation and a p-value are. You need no genetics.
# [The chapter before](robust.ipynb) explains the test, but you can use it first.
#
# **You will learn** how to choose a model whose scores show technical faults, how to test those scores, and how to watch them week
# after week.
# :::
#
# ## The data
#
# These are real patients, whom four hospitals examined for heart disease. The data are from Andras Janosi, William Steinbrunn,
# Matthias Pfisterer and Robert Detrano {cite:p}`janosi1989`. We use five measurements, and leave out patients who lack one.

# %%
import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import logsumexp

from analysis_lib import drift_test, robust_test
from batchcheck_book.datasets.heart import load_heart

seed = 0

# %% tags=["parameters"]
profile = "paper"  # or "quick", for small sizes
seed = seed  # as above, unless the build sets another
n_splits = None

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import seaborn as sns
from sklearn.cluster import KMeans
from sklearn.mixture import GaussianMixture

from analysis_lib import mixture_test
from batchcheck_book.chapters.page import Chapter
from batchcheck_book.studies.agreement import agreement

chapter = Chapter(profile, seed, ("scikit-learn",))
n_splits = chapter.size(n_splits, quick=10, paper=100)

# %%
everyone = load_heart()
patients = everyone.dropna()
MEASURES = ["age", "blood_pressure", "cholesterol", "peak_heart_rate", "st_depression"]
print(f"{len(patients)} of {len(everyone)} patients have all five")
patients.groupby("hospital")["disease"].agg(patients="size", with_disease="sum")

# %% [markdown]
# ## Score each patient
#
# The model must expect the differences that are science, and must not expect those that are faults. Ours expects heart disease. It
# has one bell curve over the five measurements for the sick and one for the well, and gives each patient an even chance of being
# either. Scoring a patient needs no diagnosis.
#
# We fit it to 100 of Cleveland's patients. Another 100 are the *baseline*, which shows how clean records score. They must be other
# patients, because a model scores those that it was fitted to too highly.


# %%
def score(training: pd.DataFrame, new: pd.DataFrame) -> pd.Series:
    curves = [
        stats.multivariate_normal(group[MEASURES].mean(), group[MEASURES].cov())
        for _, group in training.groupby("disease")
    ]
    either = logsumexp([curve.logpdf(new[MEASURES]) for curve in curves], axis=0, b=0.5)
    return pd.Series(either, new.index)


cleveland = patients.query("hospital == 'Cleveland'").sample(frac=1, random_state=seed)
training, earlier, later = cleveland[:100], cleveland[100:200], cleveland[200:]
baseline = score(training, earlier)

# %% [markdown]
# ## A ward full of heart disease
#
# Take 30 more of Cleveland's patients, all of them sick. That is a very unusual batch, but nothing is wrong with its records.

# %%
ward = later.query("disease")[:30]
ward_test = robust_test(score(training, ward), baseline, seed)
ward_test

# %% [markdown]
# ## Another hospital
#
# Now take 30 patients from Zurich. Alone, their scores are one group, because whatever is wrong is wrong for all of them. It takes
# the baseline to see it.

# %%
zurich = patients.query("hospital == 'Zurich'").sample(30, random_state=seed)
zurich_test = robust_test(score(training, zurich), baseline, seed)
print("Alone:", robust_test(score(training, zurich), seed=seed))
print("With the baseline:", zurich_test)

# %% [markdown]
# ## A hidden batch
#
# Last, we test all of Long Beach's patients, with no baseline. The test gives each a label, which is 0 for the low group. We then
# look at what that group's records have in common.

# %%
long_beach = patients.query("hospital == 'Long Beach'")
hidden_test = robust_test(score(training, long_beach), seed=seed)
print(hidden_test)
long_beach[MEASURES].groupby(hidden_test.labels.rename("label")).median()

# %% tags=["hide-input"]
chapter.record(
    ".3f", ward_p=ward_test.p_value, zurich_p=zurich_test.p_value, long_beach_p=hidden_test.p_value
)
is_zero = long_beach["cholesterol"] == 0
chapter.record(n_zero=is_zero.sum(), n_long_beach=len(long_beach))
chapter.record(".2f", our_kappa=agreement(is_zero, hidden_test.labels).kappa)
batches = {"baseline": earlier, "sick ward": ward, "Zurich": zurich, "Long Beach": long_beach}
shown = pd.concat(
    part.assign(batch=name, score=score(training, part)) for name, part in batches.items()
)
figure, ax = plt.subplots(figsize=(8, 3.6))
places = shown["batch"].factorize()[0] + np.random.default_rng(seed).uniform(
    -0.25, 0.25, len(shown)
)
recorded = np.where(shown["cholesterol"] == 0, "cholesterol recorded as 0", "measured")
sns.scatterplot(x=shown["score"].to_numpy(), y=places, hue=recorded, style=recorded, ax=ax)
ax.set_yticks(range(len(batches)), list(batches))
ax.set(xlabel="Score (log likelihood)", ylim=(3.5, -0.5))
sns.move_legend(ax, "lower center", bbox_to_anchor=(0.5, 1), ncols=2)
chapter.figure(
    figure,
    "Real patients' scores. No column of the data marks the faulty records.",
    "The baseline and the sick ward score alike. All of Zurich, and a quarter of Long Beach, score lower, and those are the "
    "patients whose cholesterol is zero.",
)

# %% [markdown]
# Nobody has a cholesterol of 0. That is how a missing measurement was written down, for every patient in Zurich and for
# [[n_zero]] of the [[n_long_beach]] in Long Beach. The test's groups agree with that fault at κ = [[our_kappa]], where 0 is chance
# and 1 is perfect.
#
# ## Would clustering have done as well?
#
# We could have clustered the five measurements themselves, with no model of disease. All of the above also rests on one split of
# Cleveland's patients, so we repeat it with [[n_splits]] splits, and as many seeds for the clustering.

# %% tags=["hide-input"]
raw = long_beach[MEASURES].to_numpy()
kappas, rejected = [], []
for split in range(seed, seed + n_splits):
    dealt = cleveland.sort_index().sample(frac=1, random_state=split)
    fitted_to, clean, rest = dealt[:100], score(dealt[:100], dealt[100:200]), dealt[200:]
    groups = {
        "Our scores": robust_test(score(fitted_to, long_beach), seed=seed).labels,
        "k-means, standardised values": KMeans(2, n_init=10, random_state=split).fit_predict(
            stats.zscore(raw)
        ),
        "k-means, values in their own units": KMeans(2, n_init=10, random_state=split).fit_predict(
            raw
        ),
        "Gaussian mixture, standardised values": GaussianMixture(2, random_state=split).fit_predict(
            stats.zscore(raw)
        ),
    }
    kappas.append({method: agreement(is_zero, labels).kappa for method, labels in groups.items()})
    tested = {
        "30 of Cleveland": rest[:30],
        "30 of Cleveland, all sick": rest.query("disease")[:30],
        "30 of Zurich": patients.query("hospital == 'Zurich'").sample(30, random_state=split),
        "30 of Long Beach": long_beach.sample(30, random_state=split),
        "All of Long Beach": long_beach,
    }
    for name, part in tested.items():
        x = score(fitted_to, part)
        tests = mixture_test(x, seed=seed), robust_test(x, seed=seed), robust_test(x, clean, seed)
        rejected.append((name, *(test.p_value < 0.05 for test in tests)))
kappas = pd.DataFrame(kappas)
spread = kappas.quantile([0.05, 0.5, 0.95]).T.set_axis(
    ["5% of runs are below", "Median κ", "5% are above"], axis=1
)
chapter.table(
    spread.reset_index(names="Groups from"),
    "How well each method finds Long Beach's faulty records.",
    2,
)
clusters = KMeans(2, n_init=10, random_state=seed).fit_predict(stats.zscore(cleveland[MEASURES]))
chapter.record(
    ".2f",
    scaled_kappa=kappas.iloc[:, 1].median(),
    disease_kappa=agreement(cleveland["disease"], clusters).kappa,
)

rates = pd.DataFrame(
    rejected, columns=["Batch", "The paper's test", "Robust, alone", "With the baseline"]
)
rates = rates.groupby("Batch", sort=False).mean()
chapter.record(".0%", ward_rate=rates.iloc[1, 2], clean_rate=rates.iloc[0, 2])
chapter.record(n_splits=n_splits)
chapter.table(
    rates.map("{:.0%}".format).reset_index(),
    "The share of splits in which each test rejects, at 0.05.",
)

# %% [markdown]
# Here k-means does as well as the scores (κ = [[scaled_kappa]]), because this fault moves one measurement a long way. A Gaussian
# mixture finds it with some seeds and not with others. But clustering always gives two groups, and has no test to say whether they
# are a fault. In Cleveland's clean records, k-means splits the patients too, partly by their disease (κ = [[disease_kappa]]).
#
# The model does not forgive disease entirely. Against the baseline, a sick ward is rejected in [[ward_rate]] of the splits, and an
# ordinary batch in [[clean_rate]]. The sick vary more than the well, so they score a little lower even under the right model. Your
# baseline should hold the same kinds of patient as your batches.
#
# ## A monitor to copy
#
# Keep a baseline, and test each week's batch against it. One thing changes when you test again and again. A test at 0.05 raises a
# false alarm once in 20 weeks, so in 26 clean weeks you should expect more than one. To keep the chance of any false alarm in that
# time near 5%, divide the level by the number of weeks. The smallest p-value that the test gives is 0.001, so plan at most 50
# batches at a time.


# %%
def monitor(weeks: list[pd.Series], baseline: pd.Series, planned: int = 26) -> pd.DataFrame:
    tests = [robust_test(week, baseline, seed) for week in weeks]
    report = pd.DataFrame(
        {
            "p": [test.p_value for test in tests],
            "lower by (sd)": [round(test.effect_size, 1) for test in tests],
            "look at": [", ".join(test.outliers) for test in tests],
        },
        pd.RangeIndex(1, len(weeks) + 1, name="week"),
    )
    return report.assign(alarm=report["p"] <= 0.05 / planned)


# %% [markdown]
# The data have no dates, so we make up a timetable: five weeks of Cleveland's patients, and then two of Long Beach's. `drift_test`
# takes all the scores in order, and says where they changed.

# %%
arrivals = score(training, pd.concat([later[:100], long_beach[:40]]))
print(drift_test(arrivals, seed))
monitor([arrivals[start : start + 20] for start in range(0, 140, 20)], baseline)

# %% tags=["hide-input"]
pool, generator = score(training, cleveland[100:]).to_numpy(), np.random.default_rng(seed)
least = []
for _ in range(n_splits):
    kept = generator.choice(pool, 100)
    least.append(
        min(robust_test(week, kept, seed).p_value for week in generator.choice(pool, (26, 20)))
    )
chapter.record(
    ".0%",
    any_plain=np.mean(np.less(least, 0.05)),
    any_divided=np.mean(np.less_equal(least, 0.05 / 26)),
)

# %% [markdown]
# To check the level, we drew [[n_splits]] clean half-years from Cleveland's scores, each with a baseline of its own. At 0.05,
# [[any_plain]] of them had at least one false alarm. At 0.05 / 26, [[any_divided]] did. Running `drift_test` every week has the same
# problem, so run it once, or after an alarm.
#
# If your scores are in files, `batchcheck scores week.csv --baseline clean.csv --order date` runs the same tests.
#
# ## Before you believe it
#
# - **Give one score for each independent subject.** Several scores from one patient resemble each other, and can look like a group.
# - **Base every score on the same amount of data.** A longer record has a different log likelihood just because it is longer.
# - **Look at the low samples.** The test says that the model did not expect them. Only you can say whether that is a fault or a
#   discovery.
#
# ## Exercises
#
# To try them, [run this page as a notebook](../manual/reproducing.md#run-a-chapter-yourself).
#
# **1. Easy.** Leave out the Long Beach patients whose cholesterol is 0, and test the rest alone. Is there still a hidden batch?

# %% tags=["solution"]
# There is not. What is left is one population with a long low tail.
robust_test(score(training, long_beach.query("cholesterol > 0")), seed=seed)

# %% [markdown]
# **2. Medium.** Fit the model to Cleveland's healthy patients only, and make the baseline of healthy patients too. What happens to
# the sick ward?

# %% tags=["solution"]
# It is now reported as faulty. A model forgives only what it expects, and this
# one has never seen heart disease.
well = training.query("not disease")
robust_test(score(well, ward), score(well, earlier.query("not disease")), seed)

# %% [markdown]
# ## Further reading
#
# - {cite:t}`leek2010` describe batch effects in many kinds of biological data, and review what can be done about them, both in the
#   lab and in the analysis.
# - Chapter 4 of {cite:t}`holmes2019` is a gentle introduction to mixture models, such as our model of the sick and the well.
# - {cite:t}`talbot2026` apply their test to brain recordings as well as to sequencing. Our
#   [chapter on those recordings](lfp.ipynb) is a larger example of bringing your own model.
