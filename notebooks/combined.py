# %% [markdown]
# # The combined method
#
# **Question.** How does the default method find what evidence alone misses?
#
# **Answer.** Evidence says how far a sample is from the model; its residuals also say in which
# direction. In the simulated batch below, two equal lots have much the same evidence, and the
# paper's test gives p = [[paper_p]]. Their residuals point opposite ways, and the combined test gives
# p = [[combined_p]].

# %% tags=["parameters"]
profile = "quick"
seed = 0
lots = [10, 10]

# %% tags=["hide-input"]
import matplotlib.pyplot as plt

from analysis_lib import check_batch
from analysis_lib.chapters.page import Chapter
from analysis_lib.counts.simulate import simulate_batch
from analysis_lib.report import plots

chapter = Chapter(profile, seed)

# %%
batch = simulate_batch(lots, seed=seed)
paper = check_batch(batch.counts, batch.panel, method="paper", seed=seed)
combined = check_batch(batch.counts, batch.panel, seed=seed)

# %% tags=["hide-input"]
chapter.record(".2g", paper_p=paper.p_value, combined_p=combined.p_value)
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6))
plots.evidence_distribution(combined, left)
plots.residual_map(combined, right)
chapter.figure(
    figure,
    "A simulated batch of two equal lots. Evidence overlaps; direction does not.",
    "A histogram in which two groups overlap, beside a scatter plot in which they are far apart.",
)

# %% [markdown]
# ## The five steps
#
# **1. Fit a model that expects biology.** Copy number is constant along a segment, and any level is
# one step away, so an amplification costs about what a duplication does. Amplicons with under a tenth
# of their expected reads are homozygous deletions, and are not scored. Each primer pool is centred
# separately. With `model="gene"`, a segment cannot end inside a gene; `auto` lets it.
#
# **2. Set lone samples aside.** The worst one or two are outliers if they are twice as noisy as the
# next, in an otherwise ordinary batch.
#
# **3. Test.** The residuals are clipped, each amplicon is given the same spread, and the first three
# principal components are kept as *directions*. A search then finds the split, with three or more
# samples a side, that maximises
#
# $$
# \begin{aligned}
# T = -n\,\big[&\log(1 - R^2_{\text{split} \mid \text{directions}}) \\
# {}+{} &\log(1 - R^2_{\text{split} \mid \text{evidence}}) \\
# {}+ \tfrac12 &\log(1 - R^2_{\text{evidence} \mid \text{directions}})\big].
# \end{aligned}
# $$
#
# The first two terms reward a clean split. The third rewards samples that get noisier in one
# direction, as degraded DNA does. Evidence is here restated against a reference led by the quietest
# samples. The null is one group that drifts as widely along the same directions. Each bootstrap
# replicate goes through the same scaling and search, which gives one p-value for all of it. The fit
# and the choice of directions are not repeated, which in simulation left the null's tail up to a
# sixth too light, so the tail is weighted by 1.2. The [next chapter](beyond.ipynb) checks the
# calibration from counts, on other seeds.
#
# **4. Group.** If p < 0.05, the groups are that split or the best split by direction alone: the one with
# the larger effect size or, if both pass the threshold, the one that leaves less noise. A noisy minority with nothing in common is set aside as outliers, and
# the test is repeated. Each group is split again while p < 0.002 and both parts have four samples.
# Groups that differ by less than the threshold are then merged, down to two.
#
# **5. Judge.** The *effect size* is a sample's noise against the other group's reference, over its
# noise against its own. At 2 or more the batch is `heterogeneous`; below that it is `minor`.
# [Reading a result](../manual/results.md#effect-size) has the details.
#
# ## More than two groups

# %%
three_lots = simulate_batch((8, 8, 8), seed=seed)
check_batch(three_lots.counts, three_lots.panel, seed=seed)

# %% [markdown]
# ## Where the choices were made
#
# | Choice | Made on |
# |---|---|
# | The segment model's constants, clipping at three standard deviations, the smallest group of three | Stated beforehand; not varied |
# | The same spread for each amplicon; a null that keeps the drift | Simulated short CNVs and GC bias |
# | Three directions; drawing long residuals in; a second candidate split | Subsets of all three panels, and Ion pairs |
# | The third term; the quiet reference; the gap that makes a sample lone | LBX subsets of 6 + 6 |
# | No one sample leads the quiet reference | A simulated blend of two lots |
# | The third term's weight of a half; the tail weight | Simulated clean batches, LBX subsets and Ion pairs |
# | MAPD as the noise, and the geometric mean of the two groups' ratios | Subsets of all three panels |
# | The threshold of 2 | A doubling of noise; it lies between the effects seen within and between the panels' batches |
# | The bar for further splits; the choice between two splits that both matter | The three whole panels |
#
# About a hundred variants of the statistic were compared on those subsets. No real cohort was held
# out.
