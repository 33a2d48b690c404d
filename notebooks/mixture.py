# %% [markdown]
# # The test
#
# **Question.** Given one evidence score for each sample, how does the paper decide between one group
# and two?
#
# **Answer.** It fits both, and asks how often one true group would favour two as strongly. For the
# LBX cohort the likelihood ratio statistic is [[statistic]], and p = [[p_value]]. A textbook
# chi-square would not do: it would reject [[chi_square_rate]] of homogeneous batches at a nominal 5%.

# %% tags=["parameters"]
profile = "quick"
seed = 0
n_bootstrap = 2000

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from scipy import stats

from analysis_lib import mixture_test
from analysis_lib.chapters.page import Chapter
from analysis_lib.counts.quality import quality_control
from analysis_lib.counts.ratios import log_ratios
from analysis_lib.datasets.panels import load_panel
from analysis_lib.evidence.grid import running_evidence
from analysis_lib.evidence.score import score_samples
from analysis_lib.mixture.families import FAMILIES

chapter = Chapter(profile, seed)

# %% [markdown]
# ## From counts to a p-value
#
# With $f$ a location-scale density, the two hypotheses about the scores $\ell_i$ are
#
# $$
# \begin{aligned}
# H_0&: \ell_i \sim f(\mu_1, \alpha_1), \\
# H_1&: \ell_i \sim \pi f(\mu_1, \alpha_1) + (1-\pi) f(\mu_2, \alpha_2).
# \end{aligned}
# $$
#
# The statistic $T$ is twice the gain in log likelihood. It is computed again on $B$ samples from the
# fitted null, and $p = (1 + \#\{T_b \ge T\}) / (B + 1)$.

# %%
lbx = load_panel("lbx")
batch = quality_control(lbx.counts, lbx.annotation)
ratios = log_ratios(batch)
evidence = score_samples(ratios, batch.panel)["evidence"]
test = mixture_test(evidence, family="gaussian", n_bootstrap=n_bootstrap, seed=seed)

# %% tags=["hide-input"]
chapter.record(".1f", statistic=test.statistic)
chapter.record(".2g", p_value=test.p_value)
chapter.record(".0%", chi_square_rate=np.mean(test.null > stats.chi2.ppf(0.95, 3)))
names = lbx.source.label_names
labels = lbx.labels[evidence.index]
figure, ((profiles, running), (spread, null)) = plt.subplots(2, 2, figsize=(9, 6.4))
for label in (1, 0):
    scores = evidence[labels == label].sort_values()
    y = ratios[scores.index[len(scores) // 2]].to_numpy()
    profiles.plot(y, ".", color=f"C{label}", markersize=4, label=names[label])
    running.plot(running_evidence(y), color=f"C{label}", label=names[label])
profiles.set(title="Two samples", xlabel="Amplicon", ylabel="Log ratio")
running.set(title="Evidence accumulates", xlabel="Amplicon", ylabel="Log evidence so far")
running.legend()

batches = labels.map(dict(enumerate(names)))
sns.histplot(x=evidence, hue=batches, bins=14, stat="density", multiple="stack", ax=spread)
sns.move_legend(spread, "upper left", title=None)
x = np.linspace(*spread.get_xlim(), 300)
spread.plot(x, np.exp(test.one.log_density(x)), "--", color="0.45")
spread.plot(x, np.exp(test.two.log_density(x)), color="0.1")
spread.set(title="The cohort's scores", xlabel="Log evidence")

sns.histplot(test.null, bins=40, color="0.6", ax=null)
null.axvline(test.statistic, color="C3", label="observed")
null.set(title="The bootstrap null", xlabel="Likelihood ratio statistic", ylabel="Replicates")
null.legend()
chapter.figure(
    figure,
    "The paper's Figure 2, on the LBX cohort. Top: the median sample of each batch, scored for "
    "illustration as one state-space chain. Bottom: all gene-level scores, under the one-component "
    "(dashed) and two-component fits, and the test.",
    "Four panels: a tight and a scattered sample, their diverging evidence, two humps of scores, and "
    "an observed statistic far out in the tail of its null.",
)

# %% [markdown]
# ## Five families
#
# The density $f$ can be Gaussian, Laplace, Student-t with 3 degrees of freedom, hyperbolic secant, or
# generalised normal with shape 1.5. We fit each by maximum likelihood, with EM from three k-means
# starts: the optimal one and two random ones. EM stops when the mean log likelihood moves by less
# than $10^{-4}$, or after 1,000 iterations.

# %% tags=["hide-input"]
tests = {family: mixture_test(evidence, family, n_bootstrap, seed) for family in FAMILIES}
chapter.table(
    pd.DataFrame(
        {
            "Family": family,
            "Statistic": result.statistic,
            "95% point of the null": np.quantile(result.null, 0.95),
            "p": f"{result.p_value:.4f}",
        }
        for family, result in tests.items()
    ),
    "The LBX cohort under each family.",
    digits=1,
)

# %% [markdown]
# ## Two details that matter
#
# **Degenerate components.** A component that shrinks onto one point has unbounded likelihood. We
# keep each component's scale at 5% or more of the one-component scale. The paper leaves this open,
# and it moves p-values: a lower floor lets single points dominate the null of the heavy-tailed
# families. The [scorecard](scorecard.ipynb) says how the floor was chosen.
#
# **One null for every batch.** Shifting or scaling the scores does not change the statistic, so the
# null depends only on the family and the number of samples. A study of 1,000 batches needs one
# bootstrap, not 1,000.

# %%
rescaled = mixture_test(1000 + 3 * evidence, n_bootstrap=n_bootstrap, seed=seed)
print(f"{test.statistic:.4f} and {rescaled.statistic:.4f}")
