# %% [markdown]
# # A test for any scores
#
# **Question.** The paper {cite:p}`talbot2026` says that any pipeline with a likelihood for each sample can use its test to watch
# for batch effects and drift. Does that hold, and if not, can it be mended?
#
# **Answer.**
#
# - **As it stands, it does not hold.** Log likelihoods are skewed, and the test takes skew for a second group. It rejects
#   [[paper_small]] of clean simulated batches of 30, and [[paper_large]] of batches of 200.
# - **It can be mended.** `robust_test` rejects [[robust_small]] and [[robust_large]] of the same batches. It also names one or two
#   stray samples, and does not take them for a group.
# - **That costs power.** When a third of a batch is lower by four standard deviations, it finds [[robust_minority]] of them, and
#   the paper's test [[paper_minority]]. For four samples of 30 that are lower by six, the shares are [[robust_few]] and [[paper_few]].
# - **Clean scores from earlier batches help most.** With them, the test assumes no distribution, and sees
#   a batch that is faulty throughout.
#
# :::{admonition} Before you start
# **You need** [the paper's test](mixture.ipynb). To use the mended one without the reasons, go to [the tutorial](own_model.ipynb).
#
# **You will learn** why a log likelihood is skewed, what each change to the test buys, and what it costs.
# :::
#
# ## Why a log likelihood is skewed
#
# Take a model that is exactly right: five measurements, each from a standard bell curve. A sample's log likelihood is a constant,
# less half the sum of its five squares. A square cannot be less than zero, but can be large. So the scores have a ceiling, and a
# long tail of low values. The sum of squares follows the chi-square law.

# %%
import numpy as np
from scipy import stats

from analysis_lib import drift_test, mixture_test, robust_test

seed = 0

# %% tags=["parameters"]
profile = "paper"  # or "quick", for small sizes
seed = seed  # as above, unless the build sets another
n_draws = None

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import pandas as pd

from batchcheck_book.chapters.marks import bars, line
from batchcheck_book.chapters.movable import Frame, Panel
from batchcheck_book.chapters.page import Chapter
from batchcheck_book.datasets.mice import load_mice
from batchcheck_book.datasets.panels import PANELS
from batchcheck_book.studies.agreement import agreement
from batchcheck_book.studies.any_scores import rejection_rates
from batchcheck_book.studies.recipe import cohorts

chapter = Chapter(profile, seed)
n_draws = chapter.size(n_draws, quick=20, paper=500)
chapter.record(",", n_draws=n_draws)

# %%
rng = np.random.default_rng(seed)


def clean_scores(n_samples: int, n_terms: int = 5) -> np.ndarray:
    return stats.norm.logpdf(rng.normal(size=(n_samples, n_terms))).sum(axis=1)


scores = clean_scores(200)
print(f"The paper's test gives p = {mixture_test(scores, seed=seed).p_value:.3f}")
print(robust_test(scores, seed=seed))

# %% tags=["hide-input"]
frames, edges, grid = [], np.linspace(-5, 3, 33), np.linspace(-5, 3, 200)
for terms in (1, 2, 5, 10, 30, 100, 1000):
    x = stats.zscore(-np.random.default_rng(seed).chisquare(terms, 500))
    fitted = mixture_test(x, seed=seed)
    marks = [
        bars(edges, np.histogram(x, edges, density=True)[0], "scores"),
        line(grid, np.exp(fitted.one.log_density(grid)), "one curve", "ink", dashed=True),
        line(grid, np.exp(fitted.two.log_density(grid)), "two curves", "C2"),
    ]
    note = f"The paper's test gives p = {fitted.p_value:.3f}, and the robust test {robust_test(x, seed=seed).p_value:.3f}."
    frames.append(
        Frame(
            f"{terms:,}",
            note,
            [Panel("500 clean scores", "Standardised score", "Density", marks, ylim=(0, 1.2))],
        )
    )
chapter.movable(
    frames,
    "Terms in each score",
    "Simulated log likelihoods of one clean population. The second curve is spent on the tail.",
    "With few terms the histogram has a long low tail, which two curves fit far better than one. With many it is symmetric.",
    start=2,
)

# %% [markdown]
# The paper's test is right that these scores are not one bell curve. But nothing is wrong with the batch, and more samples only
# make the test surer. The paper's own simulations escape this, because each of their scores adds up hundreds of amplicons, and
# their batches hold only 20 samples.
#
# ## Three changes
#
# **1. Winsorise two scores at each end.** That is, move them in to the third lowest and the third highest. One or two strays then
# cannot sway the test, however far out they lie. They are named separately, as outliers.


# %%
def winsorise(x: np.ndarray) -> np.ndarray:
    x = np.sort(x)
    return np.clip(x, x[2], x[-3])


# %% [markdown]
# **2. Cut the scores, in place of fitting two curves.** Try every cut that leaves three or more on each side, and give both
# parts one width. The statistic is then a likelihood ratio that needs no EM. It has no local optima, and no narrow curve can
# settle on a chance clump. Its second term is the cost of saying which sample is in which part, which favours a small group. At
# its full weight a heavy tail passes for such a group, so we chose a weight of 0.7, by simulation.


# %%
def best_cut(x: np.ndarray) -> float:
    x, n, ratios = winsorise(x), len(x), []
    for k in range(3, n - 2):
        within = (k * x[:k].var() + (n - k) * x[k:].var()) / n
        labelling = stats.entropy([k, n - k])
        ratios.append(n * (np.log(x.var() / within) - 2 * 0.7 * labelling))
    return max(ratios)


print(f"Statistic: {best_cut(scores):.2f} here, {robust_test(scores).statistic:.2f} in the library")

# %% [markdown]
# **3. Let the null be skewed.** The paper draws its bootstrap batches from a symmetric curve. We draw 20,000 from reflected
# gamma distributions, which include every chi-square, with mild skew the commonest. We then keep the 999 that are as skewed as
# the batch in hand. The p-value asks whether our batch splits more cleanly than single populations that look as lopsided. If the
# scores pile up at a ceiling, as those of one or two terms do, the library draws from more skewed shapes.
#
# The figure adds the changes one at a time, on [[n_draws]] simulated batches of each kind.

# %% tags=["hide-input"]
rates = rejection_rates(n_draws, seed)
alone = rates.loc["alone"].dropna(axis=1)
figure, axes = plt.subplots(1, 2, figsize=(9, 4.2))
for ax, (truth, title) in zip(axes, ((False, "False alarms"), (True, "Power")), strict=True):
    part = alone.loc[truth]
    for number, (step, marker) in enumerate(zip(part, "x^so", strict=True)):
        ax.plot(part[step], np.arange(len(part)) + 0.16 * (number - 1.5), marker, label=step)
    ax.set_yticks(
        range(len(part)), [case.replace(", ", ",\n") for case in part.index], size="small"
    )
    ax.set(title=title, xlabel="Share rejected", xlim=(-0.04, 1.04), ylim=(len(part) - 0.5, -0.5))
axes[0].axvline(0.05, color="0.4", ls=":")
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
by_case = alone.droplevel(0)
NAMED = {
    "small": "30 scores, of 5 terms",
    "large": "200 scores, of 10 terms",
    "minority": "10 of 30, 4 sd lower",
    "few": "4 of 30, 6 sd lower",
    "one_term": "30 scores, of 1 term",
}
for key, case in NAMED.items():
    chapter.record(
        ".0%",
        **{f"paper_{key}": by_case.loc[case].iloc[0], f"robust_{key}": by_case.loc[case].iloc[-1]},
    )
chapter.figure(
    figure,
    "Simulated batches, tested at the level 0.05, which is the dotted line. On the left there is one population, and on the right two.",
    "False alarms fall with each change, and are near the line only after the third. Power falls with the first, returns "
    "with the second, and falls again with the third where a minority is lower.",
)

# %% [markdown]
# Winsorising deals with the strays, but blunts the paper's fit. The cut wins that power back. Only the skewed null deals with
# large or very skewed batches, and its price is on the right. A long low tail and a small low group look much alike, so a test that forgives the first must
# sometimes miss the second. The mending is not perfect either: with a single term in each score, [[robust_one_term]] of clean
# batches of 30 are still rejected.
#
# ## With a baseline
#
# Clean scores from earlier samples remove the guesswork, since they show what the tail should look like. We rank the batch's
# scores among them, and add up minus the logarithms of the ranks, which weighs the lowest most. If the batch is like the baseline,
# any dealing of the pooled scores into batch and baseline is as likely as the real one. Dealing them again gives the null, for
# scores of any distribution. The two lowest of the pooled scores are set aside first, so strays do no harm.

# %%
baseline = clean_scores(200)
noisier = stats.norm.logpdf(rng.normal(0, 1.4, size=(30, 5))).sum(axis=1)
print(robust_test(noisier, seed=seed))
print(robust_test(noisier, baseline, seed=seed))

# %% [markdown]
# ## In time order
#
# Slow drift makes no gap in the scores, so a test for two groups mostly misses it. `drift_test` uses their order. At each point in
# time it compares the ranks before with those after, and takes the strongest contrast {cite:p}`pettitt1979`. Shuffling the order
# gives the null.

# %%
noise = np.repeat([1.0, 1.5], [60, 40])  # the instrument gets worse at sample 60
over_time = stats.norm.logpdf(rng.normal(size=(100, 5)) * noise[:, None]).sum(axis=1)
drift_test(over_time, seed=seed)

# %% tags=["hide-input"]
others = rates.drop("alone").iloc[:, [0, -1]].map("{:.0%}".format).reset_index()
others.columns = ["Given", "A rejection is", "Batch", "The paper's test", "Ours"]
others["A rejection is"] = others["A rejection is"].map({True: "right", False: "false"})
chapter.table(
    others,
    "Shares of simulated batches that are rejected. The paper's test sees the batch alone, in no order.",
)

# %% [markdown]
# ## On the paper's own data
#
# Here are both tests on the three panels, from raw counts and with no sample left out, and on the paper's mice. None of these has
# a baseline.

# %% tags=["hide-input"]
mice = load_mice()
real = {f"{PANELS[name].title}, all": cohort for name, cohort in cohorts(None).items()}
real["Thalassemia, the paper's"] = cohorts("p-values")["thalassemia"]
real["Mice, both studies"] = mice["score"], mice["study"]
real |= {f"Mice, {study}": (part["score"], None) for study, part in mice.groupby("study")}
table = []
for (title, (values, known)), key in zip(
    real.items(), ("brca", "thalassemia", "lbx", "kept", "mice", "social", "tail"), strict=True
):
    paper, mended = mixture_test(values, seed=seed), robust_test(values, seed=seed)
    row = {"Scores": title}
    for name, test in (("Paper's", paper), ("Robust", mended)):
        row[f"{name} p"] = f"{test.p_value:.3f}"
        row[f"{name} low group"] = np.sum(test.labels == 0)
        row[f"{name} κ"] = np.nan if known is None else agreement(known, test.labels).kappa
    table.append(row | {"Outliers": len(mended.outliers)})
    chapter.record(".2g", **{f"real_{key}": mended.p_value})
chapter.table(
    pd.DataFrame(table),
    "The paper's test (Gaussian, corrected fit) and the robust one. κ is the agreement of their groups with the known batches.",
    2,
)

# %% [markdown]
# The robust test finds the fragmented LBX samples (p = [[real_lbx]]) and the two studies of mice (p = [[real_mice]]). It does not
# take one social mouse for a cohort (p = [[real_social]]).
#
# It finds nothing in all of BRCA (p = [[real_brca]]) or all of thalassemia (p = [[real_thalassemia]]). In both, three or more very
# low samples make the scores look like one population with a long tail. The paper's test rejects, but the group that it finds is
# that tail, and not the known batch. Without the nine thalassemia samples that the paper leaves out, the robust test gives
# p = [[real_kept]]. So look at the lowest samples first, and do not read a large p-value as proof of one group.
#
# ## Exercises
#
# To try them, [run this page as a notebook](../manual/reproducing.md#run-a-chapter-yourself).
#
# **1. Easy.** Lower one of 30 clean scores by 30. What does each test say?

# %% tags=["solution"]
# The paper's test reports two groups, of which one is a single sample. The
# robust test names that sample, by its position, as an outlier.
with_stray = clean_scores(30, 60)
with_stray[7] -= 30
print(f"The paper's test gives p = {mixture_test(with_stray).p_value:.3f}")
print(robust_test(with_stray))

# %% [markdown]
# **2. Medium.** Scores that are spread evenly between two limits have no gap. Does the robust test hold its level on batches of
# 100 of them? Does it with a baseline?

# %% tags=["solution"]
# Alone it does not: its null has one peak, and a flat top is halfway to two.
# With a baseline it assumes no shape, and holds its level.
flat = rng.uniform(size=(200, 2, 100))
print(f"Alone: {np.mean([robust_test(a).p_value < 0.05 for a, _ in flat]):.0%}")
print(f"With a baseline: {np.mean([robust_test(a, b).p_value < 0.05 for a, b in flat]):.0%}")

# %% [markdown]
# ## Further reading
#
# - {cite:t}`pettitt1979` gives the rank test for a change in a series.
# - {cite:t}`davison1997` treat permutation tests beside bootstrap tests.
# - [The next chapter](own_model.ipynb) uses both tests on real patients, and ends with a monitor that you can copy.
