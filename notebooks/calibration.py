# %% [markdown]
# # Calibration on synthetic batches
#
# **Question.** When there is no batch effect, does the paper's test fire only 5% of the time? And
# does that survive one bad sample?
#
# **Answer.** On clean batches, roughly: the Gaussian test fires on [[gaussian_clean]] of
# [[n_batches]] (95% interval [[gaussian_low]] to [[gaussian_high]]). With one outlier it fires on
# [[gaussian_outlier]]. Heavier tails help: the Laplace test then fires on [[laplace_outlier]]. The
# Lo–Mendell–Rubin test, which needs no bootstrap, fires on [[lmr_least]] to [[lmr_most]] of the clean
# batches. The paper draws the same three conclusions, though several of its numbers differ from ours.

# %% tags=["parameters"]
profile = "quick"
seed = 0
n_batches = 100
n_bootstrap = 1000
n_bayes = 25  # Bayesian selection is slower, and takes only the first batches

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from scipy import stats

from analysis_lib.chapters.page import Chapter
from analysis_lib.studies.calibration import clopper_pearson
from analysis_lib.studies.runner import Execution
from analysis_lib.studies.synthetic import (
    synthetic_bayes,
    synthetic_bootstrap,
    synthetic_lmr,
    synthetic_scores,
    synthetic_summary,
)

chapter = Chapter(profile, seed)
chapter.record(",", n_batches=n_batches, n_bootstrap=n_bootstrap, n_bayes=min(n_bayes, n_batches))
quiet = Execution(progress=False)
EXPERIMENTS = {False: "clean", True: "outlier"}

# %% [markdown]
# ## The two experiments
#
# Each batch holds 20 samples of 439 amplicons, drawn from the gene-level model. Gene means vary, so
# there is biology, but there is no batch effect. Every sample is scored against its batch's mean.
# The second experiment takes the same scores, and lowers each batch's worst by two standard
# deviations. Our evidence comes from [numerical integration](evidence.ipynb), so it has none of the
# Monte Carlo noise of the paper's.

# %%
scores = synthetic_scores(n_batches, batch_size=20, seed=seed, execution=quiet)
bootstrap = synthetic_bootstrap(scores, n_bootstrap=n_bootstrap, seed=seed, execution=quiet)
lmr = synthetic_lmr(scores, seed=seed, execution=quiet)
summary = synthetic_summary(pd.concat([bootstrap, lmr]), seed)

# %% [markdown]
# The paper judges the p-values in two ways.
#
# - It fits a $\mathrm{Beta}(a, 1)$ law to them. Uniform p-values have $a = 1$. Below 1, small
#   p-values are too common; above 1, the test is conservative.
# - It bounds the share below 0.05 by the upper end of a 95% Clopper–Pearson interval.
#
# Both intervals take the p-values as independent. Ours share one null of [[n_bootstrap]] replicates
# in each family, which adds an error of its own. The standard errors (±) include it.


# %% tags=["hide-input"]
def criteria(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Experiment": EXPERIMENTS[row.outlier],
            "Family": row.family,
            "a": f"{row.a:.2f} ± {row.a_se:.2f}",
            "95% interval": f"{row.a_low:.2f} to {row.a_high:.2f}",
            "Share with p < 0.05": f"{row.rate:.3f} ± {row.rate_se:.3f}",
            "Upper bound": row.rate_high,
        }
        for row in rows.itertuples()
    )


for row in summary.itertuples():
    key = f"{row.test}/{EXPERIMENTS[row.outlier]}/{row.family}"
    for name in ("a", "a_low", "a_high"):
        chapter.score(f"{key}/{name}", getattr(row, name), row.a_se * getattr(row, name) / row.a)
    chapter.score(f"{key}/bound", row.rate_high, row.rate_se)
booted = summary[summary["test"] == "bootstrap"]
cells = booted.set_index(["outlier", "family"]).sort_index()
chapter.record(
    ".1%",
    gaussian_clean=cells.loc[(False, "gaussian"), "rate"],
    gaussian_low=cells.loc[(False, "gaussian"), "rate_low"],
    gaussian_high=cells.loc[(False, "gaussian"), "rate_high"],
    gaussian_outlier=cells.loc[(True, "gaussian"), "rate"],
    laplace_outlier=cells.loc[(True, "laplace"), "rate"],
    gennorm_outlier=cells.loc[(True, "gennorm"), "rate"],
)
chapter.table(criteria(booted), "The bootstrap test (the paper's Table 1).")

# %% [markdown]
# A Gaussian cannot reach a distant point, so the fit gives that point a component of its own, and
# the test fires. The generalised normal (gennorm), which the paper uses for most results, has
# slightly heavier tails and fires on [[gennorm_outlier]] of batches with an outlier. The other three
# families mostly absorb it. That includes Student-t, which in the paper does not. The
# [default method](combined.ipynb) sets outliers aside instead.
#
# ## The whole distribution

# %% tags=["hide-input"]
figure, axes = plt.subplots(2, 2, figsize=(9, 6.5))
rank = np.arange(1, n_batches + 1)
uniform, x = rank / (n_batches + 1), np.linspace(0.01, 1, 200)
band = stats.beta.interval(0.95, rank, n_batches + 1 - rank)
for (left, right), (outlier, name) in zip(axes, EXPERIMENTS.items(), strict=True):
    p = bootstrap.query("family == 'gennorm' and outlier == @outlier")["p_value"]
    fit = cells.loc[(outlier, "gennorm")]
    curves = np.array([stats.beta.pdf(x, a, 1) for a in np.linspace(fit.a_low, fit.a_high, 25)])
    sns.histplot(p, bins=np.linspace(0, 1, 21), stat="density", alpha=0.5, ax=left)
    left.axhline(1, color="0.3", ls="--", label="uniform")
    left.plot(x, stats.beta.pdf(x, fit.a, 1), "C3", label=f"Beta({fit.a:.2f}, 1)")
    left.fill_between(x, curves.min(axis=0), curves.max(axis=0), color="C3", alpha=0.25, lw=0)
    left.set(title=f"{name.capitalize()}: histogram", xlabel="p-value")
    right.fill_between(uniform, *band, color="0.85")
    right.plot([0, 1], [0, 1], color="0.3", ls="--", label="uniform")
    right.plot(uniform, np.sort(p), ".", ms=4, label="observed")
    right.plot(uniform, uniform ** (1 / fit.a), "C3", label="fitted Beta")
    right.set(title=f"{name.capitalize()}: Q–Q plot", xlabel="Uniform quantile", ylabel="p-value")
    left.set_ylim(0, 1.15 * left.get_ylim()[1])
    left.legend(loc="upper right", ncols=2)
    right.legend()
chapter.figure(
    figure,
    "The gennorm p-values (the paper's Figure 4, for both experiments). The bands are the 95% "
    "credible range of the fitted density, and the pointwise 95% range of independent uniform "
    "p-values.",
    "For clean batches the histogram is about flat and the Q-Q plot follows the diagonal. With an "
    "outlier the histogram piles up near zero and the Q-Q plot sags below the diagonal.",
)

# %% [markdown]
# ## Without the bootstrap
#
# The Lo–Mendell–Rubin (LMR) test refers the same fits to a large-sample law. That law assumes a
# regular maximum of the likelihood, which [[irregular]] of these clean fits do not have, and 20 is
# not a large sample.

# %% tags=["hide-input"]
asymptotic = summary[summary["test"] == "lmr"]
clean = asymptotic.loc[~asymptotic["outlier"], "rate"]
chapter.record(".0%", lmr_least=clean.min(), lmr_most=clean.max())
chapter.record(".0%", irregular=1 - lmr.loc[~lmr["outlier"], "regular"].mean())
chapter.table(criteria(asymptotic), "The LMR test. The clean rows are the paper's Tables 6 and 9.")

# %% [markdown]
# It fires too often in every family, which supports the paper's choice of the bootstrap. The paper
# finds one exception, a very conservative hypersecant test. We do not; the
# [scorecard](scorecard.ipynb) gives the reason.
#
# ## Bayesian selection
#
# The paper mentions Bayesian model selection, but prints no priors or results for it, so this part
# is our own. We compute the Bayes factor for two components against one on the first [[n_bayes]]
# batches. With $m$ and $s$ the scores' mean and standard deviation, each location has the prior
# $\mathcal{N}(m, 4s^2)$, each log scale $\mathcal{N}(\log s, 1)$, and the weight is uniform.

# %% tags=["hide-input"]
bayes = synthetic_bayes(scores[scores["batch"] < n_bayes], seed=seed, execution=quiet)
rows = []
for (outlier, family), logs in bayes.groupby(["outlier", "family"], sort=False)["log_bayes_factor"]:
    row = {"Experiment": EXPERIMENTS[outlier], "Family": family, "Median": np.exp(logs.median())}
    for factor in (1, 3):
        share = clopper_pearson(int((logs > np.log(factor)).sum()), len(logs))
        row[f"Share above {factor}"] = "{:.2f} ({:.2f} to {:.2f})".format(*share)
    rows.append(row)
factors = np.exp(bayes.loc[~bayes["outlier"], "log_bayes_factor"])
chapter.record(".0%", above_one=(factors > 1).mean(), above_three=(factors > 3).mean())
chapter.table(pd.DataFrame(rows), "Bayes factors for two components, with 95% intervals.", 2)

# %% [markdown]
# Twenty scores seldom settle the matter. Over all families, the factor favours two components in
# [[above_one]] of the clean batches, and exceeds 3 in [[above_three]]. A Bayes factor promises no
# false-alarm rate, and these shares would change with the priors.
