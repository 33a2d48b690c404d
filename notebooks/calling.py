# %% [markdown]
# # Calling CNVs
#
# **Question.** How does batchcheck get from read counts to a CNV call, and when does "no call" mean "no CNV"?
#
# **Answer.**
#
# - **It fits the whole batch in rounds.** Each sample is predicted from the others, with their CNVs divided out. A hidden Markov
#   model then decides whether what is left is a change in copy number, or noise.
# - **It genotypes a common CNV across the batch.** In one laboratory of the paper's thalassemia cohort, it calls one copy in [[n_one]] of
#   [[n_samples]] samples. [[if n_one > n_samples / 2 and one_copy_lead > 3]] The spacing of the depths shows that this commonest level is not
#   the normal one. [[else]] In this run, the depths do not clearly show that the commonest level is a deletion. [[end]]
# - **A call passes only if nothing else explains it.** The rest of the sample, and the rest of its lot or run, must fail to predict it.
# - **It says what it could have missed.** For each sample and target, it gives the chance that a deletion there would have been found.
#
# **You need** the idea of [evidence](models.ipynb). You will learn the model behind every call, and compute it yourself.
# The paper stops at detecting a mixed batch, so this chapter and the next three are our additions.

# %% [markdown]
# ## A call needs a good reference
#
# A sample's reads at a target mean little alone, because some targets always read deeper than others. So we divide them
# by what other samples lead us to expect. That *ratio* is near 1 for two copies, 0.5 for one and 1.5 for three.
#
# We simulate two reagent lots of twelve samples. The first sample has lost one copy of just two targets.

# %%
import numpy as np

from batchcheck import check_batch
from batchcheck.counts.simulate import simulate_batch

seed = 0

# %% tags=["parameters"]
profile = "paper"  # or "quick", for small sizes
seed = seed  # as above, unless the build sets another

# %%
copies = np.full((100, 24), 2.0)  # targets by samples
copies[60:62, 0] = 1
counts = simulate_batch([12, 12], 100, seed=seed, copies=copies, noise=0.08).counts

# %% tags=["hide-input"]
import matplotlib.pyplot as plt

from batchcheck.counts.quality import quality_control
from batchcheck.fit.batch import fit_batch
from batchcheck_book.chapters.marks import dots, line
from batchcheck_book.chapters.movable import Frame, Panel
from batchcheck_book.chapters.page import Chapter

chapter = Chapter(profile, seed)
names, targets, frames = list(counts), np.arange(100), []
scatter = {}
references = {
    "1 of the other lot": names[12:13],
    "11 of the other lot": names[12:23],
    "1 of its own lot": names[1:2],
    "2 of its own lot": names[1:3],
    "4 of its own lot": names[1:5],
    "11 of its own lot": names[1:12],
}
for setting, normals in references.items():
    table = counts[["sim01", *normals]]
    allowed = table.columns.isin(normals) & ~np.eye(table.shape[1], dtype=bool)
    ratios = np.exp(fit_batch(quality_control(table), allowed).log_ratios[0])
    scatter[setting] = np.log(np.delete(ratios, [60, 61])).std()
    result = check_batch(table, normals=normals)
    calls, level = result.calls.query("sample == 'sim01'"), np.ones(100)
    for call in calls.itertuples():
        first = counts.index.get_loc(call.first_target)
        level[first : first + call.n_targets] = call.ratio
    marks = [
        dots(np.delete(targets, [60, 61]), np.delete(ratios, [60, 61]), "two copies", "grey"),
        dots(targets[60:62], ratios[60:62], "one copy", "C3"),
        line(targets, level, "what is called", "C0"),
    ]
    outcome = "is called" if level[60:62].max() < 1 else "is not called"
    blind = result.samples.loc["sim01", "blind_share"]
    note = f"The deletion {outcome}. A one-target deletion could be missed at {blind:.0%} of the targets."
    frames.append(Frame(setting, note, [Panel("sim01", "Target", "Ratio", marks, ylim=(0, 2.2))]))
chapter.record(
    ".2f",
    scatter_other_1=scatter["1 of the other lot"],
    scatter_other_11=scatter["11 of the other lot"],
    scatter_own_11=scatter["11 of its own lot"],
)
chapter.movable(
    frames,
    "References",
    "One simulated sample against six sets of references. Drag the slider.",
    "The scatter narrows once the references are of the sample's own lot, and then the deletion is called.",
)

# %% [markdown]
# [[if scatter_other_11 > max(0.8 * scatter_other_1, 1.5 * scatter_own_11)]] More references of the wrong lot hardly help, because they
# are all wrong in the same way. [[else]] [[end]] The log ratios have a standard deviation of [[scatter_other_1]] against one sample of the
# other lot, [[scatter_other_11]] against eleven, and [[scatter_own_11]] against eleven of the sample's own lot. The deletion is the same in
# every frame. Only the noise around it changes.
#
# ## A chain of copy numbers
#
# Is a low ratio a deletion, or noise? As in [the paper's model](models.ipynb), we walk along the targets and bet on each.
# The true ratio is now one of eleven *levels*: none, one, two or three copies, some amplifications, and a few levels in
# between for impure tumours. The level usually stays as it is. Now and then it is drawn afresh, and a fresh draw is nearly
# always normal. This *chain* of levels is a *hidden Markov model*.
#
# The measured ratio is the level plus noise. We work with its square root, on which the noise of counting reads is the
# same at every level. The noise has two parts, one from counting and one technical, and the fit estimates both. About one target
# in a thousand strays far, as when a variant lies under a primer. So the noise has a heavy tail, and no single target makes a call certain.

# %%
from scipy.stats import norm

from batchcheck.counts.quality import quality_control
from batchcheck.fit.batch import fit_batch
from batchcheck.fit.model import BLUR, LEAVE, PRIOR, RATIOS

fit = fit_batch(quality_control(counts), ~np.eye(24, dtype=bool))
roots = np.exp(fit.log_ratios[0] / 2)  # of sim01
counting, technical = fit.noise.counting[0], fit.noise.technical[0]

# How well each level (columns) explains each target (rows).
likelihood = np.empty((100, len(RATIOS)))
for k, level in enumerate(RATIOS):
    variance = (counting + level * technical) / 4 + BLUR[k] ** 2
    z = (roots - np.sqrt(level)) / np.sqrt(variance)
    strays = 0.001 * norm.pdf(0) * (1 + z**2 / 4) ** -2.5  # Student's t
    likelihood[:, k] = (norm.pdf(z) + strays) / np.sqrt(variance)

# The chance of going from one level (rows) to another (columns).
moves = np.diag(1 - LEAVE) + np.outer(LEAVE, PRIOR)

# %% [markdown]
# Walking forwards gives the chance of each level, given the targets so far. It also gives the log likelihood, which is the sum
# of the logs of how well each target was predicted. Walking back brings in the targets that come later.

# %%
posterior, expected, total = np.empty_like(likelihood), PRIOR, 0.0
for j in range(100):
    joint = expected * likelihood[j]
    total += np.log(joint.sum())
    posterior[j] = joint / joint.sum()
    expected = posterior[j] @ moves

later = np.ones(len(RATIOS))
for j in reversed(range(100)):
    posterior[j] *= later / (posterior[j] @ later)
    later = moves @ (likelihood[j] * later)
    later /= later.sum()

chance_of_loss = posterior[:, RATIOS < 1].sum(axis=1)
print(f"Log likelihood: {total:.2f} here, and {fit.log_likelihood[0]:.2f} in the library")

# %% tags=["hide-input"]
figure, (above, below) = plt.subplots(2, figsize=(7.5, 4), sharex=True, height_ratios=(2, 1))
spread = 2 * np.sqrt(counting + technical)
above.fill_between(targets, np.exp(-spread), np.exp(spread), color="0.9", step="mid")
above.plot(roots**2, ".", color="0.3")
above.set(ylabel="Ratio")
below.bar(targets, chance_of_loss, width=1)
below.set(xlabel="Target", ylabel="Chance\nof a loss")
chapter.figure(
    figure,
    "The simulated sample's ratios, with a band of two standard deviations, and the chance that each target is lost.",
    "Two points lie far below the band, and the chance of a loss is near one there and near zero elsewhere.",
)

# %% [markdown]
# A run of targets that are probably lost, or probably gained, is cut wherever its level clearly changes. So a homozygous loss
# is not averaged with the heterozygous one around it. Each piece is a candidate. Its Bayes factor says how many times
# better one changed level explains it than the normal level does, and its *score* is the base-10 logarithm of that. Neighbouring targets
# drift together, so the score of a long run is lowered, and targets that mostly overlap count as one. A score of 3.5 or more is a call.
# Calls of one type with nothing normal between them are the levels of one *event*, which is what a laboratory would call one CNV.

# %%
result = check_batch(counts)
result.calls[["sample", "first_target", "last_target", "type", "copy_number", "score"]]

# %% tags=["hide-input"]
false_calls = result.calls.query("sample != 'sim01'")
chapter.record(n_false=len(false_calls), false_length=max(false_calls["n_targets"], default=0))
chapter.record(".1f", false_score=max(false_calls["score"], default=0))

# %% [markdown]
# Only `sim01` was given a CNV, so any call in another sample is false. With 2,400 noisy ratios, one can lie far enough out by chance.
# [[if n_false > 0 and false_length == 1 and false_score < 5]] That has happened here, at a single target and with a low score.
# [[elif n_false > 0]] That has happened here, with a score of up to [[false_score]].
# [[else]] That has not happened in this run. [[end]] Because it can, every call needs a second method to confirm it.
#
# ## Fitting the batch by turns
#
# We took the expected depths and the noise as given. But they come from the other samples, which have CNVs of their own,
# and a fellow carrier would cancel a deletion. So the fit alternates between the CNVs and the expected depths.
#
# 1. Compare each sample with the median of its 15 nearest others, and fit its most obvious CNVs.
# 2. Divide every sample's CNVs out of its depths, but leave in [what is only bias](#bias-that-looks-like-cnvs).
# 3. Predict each sample as a weighted mean of its 40 nearest others, by ridge regression. This is a regression that
#    penalises large weights. It finds the sample's own lot without being told of it.
# 4. Genotype the loci at which several samples stand out, as [described below](#which-level-is-two-copies).
# 5. Measure the noise of each sample, and of each target. A target's noise comes from the *other* samples, so that a CNV
#    cannot pass for noise in the sample that has it.
# 6. Fit the chain again. Steps 2 to 6 run three times, or fewer if next to nothing changes.
#
# Each sample's own normal level is fitted too. If a CNV covers much of the panel, we prefer the level at which the control
# targets lie, few targets are altered, and the changes are whole copies. A library that was
# sequenced twice would predict its own CNVs, so samples that differ by counting noise alone do not predict each other.
# X and Y are compared with what the sample's sex leads us to expect. The same fit serves the [groups](combined.ipynb) and
# the [lists of references](references.ipynb).
#
# ## Bias that looks like CNVs
#
# Some libraries read targets that are rich in G and C far deeper than others do, or far shallower. The targets of a gene are
# alike in GC content, so this *bias* lifts or sinks whole genes. If the panel gives GC content, each sample's bias is fitted as
# a cubic in it, and taken out in every round.
#
# Often the panel does not. Step 1 then takes each such gene for a CNV, and once those are divided out, no later round can see the
# bias. But the other samples show the same bias, more weakly or in the opposite direction, and they would not do so for a CNV.
# So a sample with three or more CNVs is fitted from a second starting point. The principal components of the other samples stand in for
# GC content, and the sample's response to them is added to its first prediction.
#
# Here 30 simulated samples respond to a hidden property of 40 genes. The first responds much more than the rest, and has
# also lost a copy of one gene.

# %%
rng = np.random.default_rng(seed)
hidden = np.repeat(rng.normal(size=40), 10) + rng.normal(0, 0.4, 400)
responses = np.r_[0.4, rng.normal(0, 0.05, 29)]
one_gene = np.full((400, 30), 2.0)
one_gene[200:210, 0] = 1
biased = simulate_batch([30], 400, seed=seed, copies=one_gene).counts
biased[:] = rng.poisson(biased * np.exp(np.outer(hidden, responses)))

its_calls = check_batch(biased).calls.query("sample == 'sim01'")
its_calls[["first_target", "last_target", "type", "copy_number", "score"]]

# %% tags=["hide-input"]
relative = biased / biased.median()
views = {
    "Against the batch's median": (relative["sim01"] / relative.median(axis=1)).to_numpy(),
    "Against its prediction": np.exp(
        fit_batch(quality_control(biased), ~np.eye(30, dtype=bool)).log_ratios[0]
    ),
}
figure, axes = plt.subplots(2, figsize=(7.5, 4.2), sharex=True, sharey=True)
for ax, (title, ratios) in zip(axes, views.items(), strict=True):
    ax.plot(ratios, ".", color="0.5", ms=3)
    ax.plot(np.arange(200, 210), ratios[200:210], ".", color="C3", ms=5)
    ax.set(title=title, ylabel="Ratio", ylim=(0, 3))
axes[1].set(xlabel="Target")
chapter.figure(
    figure,
    "A simulated sample with strong bias. The gene that has truly lost a copy is orange.",
    "Against the median, many genes lie far above or below one. Against the prediction, only the orange gene does.",
)

# %% [markdown]
# A sample with only one or two CNVs gets no second start. And the three samples that are most like the biased one are not used to
# estimate its bias, since relatives or replicates may share both its pattern and its CNVs.
#
# ## Could the rest of the sample have predicted it?
#
# Bias can also move a single gene. So every candidate of two targets or more is predicted in a second way. We place the sample and its
# neighbours on the principal components of their steps from target to target, leaving out the candidate's own. Then we regress the
# neighbours' depth at the candidate on those components. A neighbour may be normal there, or a fellow carrier, or have some other CNV,
# and the regression sorts them as it goes.
#
# The paper's thalassemia panel has a real case. In laboratory B, the depth of the β-globin gene, *HBB*, varies widely between
# libraries. Here is the idea with one component, which we take from the control amplicons on other chromosomes.

# %%
from batchcheck_book.datasets.panels import load_panel

thalassemia = load_panel("thalassemia")
laboratory_b = thalassemia.counts.iloc[:, 57:]
laboratory_b = laboratory_b.loc[:, laboratory_b.median() > 100]
controls = thalassemia.annotation["control"]
logs = np.log(laboratory_b + 1)
logs = logs - logs[controls].median()
logs = logs.sub(logs.median(axis=1), axis=0)

beta_globin = logs[logs.index.str.contains("HBB.X3|HBB.C")].mean()
component = np.linalg.svd(logs[controls]).Vh[0]
predicted = np.polyval(np.polyfit(component, beta_globin, 1), component)

# %% tags=["hide-input"]
passing = check_batch(thalassemia.counts, thalassemia.annotation).calls.query("filter == 'PASS'")
passing = passing[passing["sample"].isin(logs.columns) & passing["first_target"].str.match("b")]
chapter.record(".2f", hbb_correlation=np.corrcoef(predicted, beta_globin)[0, 1])
chapter.record(
    hbb_low=int((np.exp(beta_globin) < 0.75).sum()),
    hbb_passing=len(passing.query("type == 'deletion' and n_targets > 20")),
)
figure, ax = plt.subplots(figsize=(5.5, 3.6))
ax.axline((1, 1), slope=1, color="0.8")
ax.plot(np.exp(predicted), np.exp(beta_globin), "o", ms=4)
ax.set(xlabel="Predicted from the controls", ylabel="Depth of HBB over the median")
chapter.figure(
    figure,
    "The real libraries of laboratory B. On the grey line, the prediction is exact.",
    "The points follow the diagonal from under a half to over one, with no step at a half.",
)

# %% [markdown]
# In [[hbb_low]] libraries the gene reads under three quarters of the median, as a deletion would.
# [[if hbb_correlation > 0.85]] But the controls predict that depth, with a correlation of [[hbb_correlation]], and no deletion could move them.
# [[else]] The controls predict that depth with a correlation of only [[hbb_correlation]]. [[end]]
# The number of long deletions there that batchcheck passes is [[hbb_passing]].
#
# What the regression predicts stays in the depths for the next round, and so becomes part of what is expected. At the end, each call is
# scored against this prediction too, and keeps the lower score. That score allows for how closely the other samples are predicted at the
# locus, and for an error of a quarter of the bias. We give the first prediction odds of ten to one over this one. A call that then falls
# under 3.5 is kept with the filter `bias`, unless it has half that score and adjoins a level that passes.
#
# A lot or a run can predict a call as well. If a whole group reads alike at a locus, or every new sample does against the normals, the
# calls get the filter `group_wide`, and those targets are not cleared in any of its samples. A true CNV, however common, leaves some
# samples without it. So two clear exceptions, or a tenth of a large lot, let the calls pass. Relatives count as one sample.
#
# ## Which level is two copies?
#
# Ratios compare samples with each other, so they take the commonest level for normal. That fails at a common deletion. The
# thalassemia panel has one, between the two α-globin genes. We take the 57 samples of laboratory A, and divide
# their depth there by their depth at the control amplicons.

# %%
reads = thalassemia.counts.iloc[:, :57]
shares = reads / reads[thalassemia.annotation["control"]].sum()
between = np.flatnonzero(reads.index.str.contains("HBA2-HBA1"))
depth = shares.iloc[between].mean()
depth /= depth.median()

# %% [markdown]
# Germline copy numbers are whole, so these depths should lie on a *lattice*, at multiples of the depth of one copy. [[if near_lattice > 0.8]] Most gather near 0, 1 and 2 times the median. [[else]] Only [[near_lattice]] lie near 0, 1 or 2 times the median. [[end]] If the median sample had two copies, those would be 0, 2 and 4 copies, with hardly a
# heterozygote. If it has one, they are 0, 1 and 2, as for any common deletion.
#
# A mixture model weighs the two readings. Each sample draws two haplotypes, with 0, 1 or 2 copies each, in *Hardy-Weinberg
# proportions*. Relatives and mixed ancestry add homozygotes, so the model allows for some inbreeding. Here is its core, with
# the noise fixed and the haplotypes' frequencies on a grid.

# %%
lost, gained = np.meshgrid(np.linspace(0.01, 0.7, 24), np.linspace(0.01, 0.25, 9))
kept = 1 - lost - gained
outbred = np.array([lost**2, 2 * lost * kept, kept**2, 2 * kept * gained, gained**2])
inbred = np.array([lost, 0 * lost, kept, 0 * lost, gained])
proportions = (0.8 * outbred + 0.2 * inbred).reshape(5, -1)  # of 0 to 4 copies

log_likelihood = {}
for median_copies in (1, 2):
    lattice = np.sqrt(np.arange(5) / median_copies)
    density = norm.pdf(np.sqrt(depth.to_numpy())[:, None], lattice, 0.1)
    log_likelihood[median_copies] = np.log(density @ proportions).sum(axis=0).max()
print(f"One copy leads by {log_likelihood[1] - log_likelihood[2]:.1f} nats")

# %% [markdown]
# The library also fits the noise, integrates over the frequencies, and tries a median of three copies. It accepts the
# genotypes only if they explain the depths better than one level with heavy-tailed noise does. Impure tumours lie on no
# lattice, and seldom pass that test. At a genotyped locus, the expected depth becomes that of two copies among the sample's own neighbours, and the noise is the
# scatter within a genotype. So fellow carriers no longer hide each other. Each sample's own chain then makes the calls.

# %% tags=["hide-input"]
found = check_batch(reads, thalassemia.annotation).calls
first = reads.index.get_indexer(found["first_target"])
middle = between[len(between) // 2]
covering = found[(first <= middle) & (middle < first + found["n_targets"])]
called = covering.set_index("sample")["copy_number"].reindex(reads.columns, fill_value=2).round()
chapter.record(n_samples=len(called), n_one=int(called.eq(1).sum()), n_none=int(called.eq(0).sum()))
chapter.record(".1f", one_copy_lead=log_likelihood[1] - log_likelihood[2])
chapter.record(".0%", near_lattice=np.mean((depth - depth.round().clip(upper=2)).abs() < 0.25))
figure, ax = plt.subplots(figsize=(7.5, 3))
rank = depth.rank(method="first")
for number, members in depth.groupby(called):
    ax.plot(rank[members.index], members, "o", ms=4, label=f"{number:.0f}")
ax.set(xlabel="Samples, by depth", ylabel="Depth over the median")
ax.legend(title="Copies called")
chapter.figure(
    figure,
    "The depth between the α-globin genes in each sample of laboratory A, and the copy number that batchcheck calls there.",
    "The points rise in steps. A few lie at zero, most near one, and the rest near two or three.",
)

# %% [markdown]
# With no normals named, batchcheck calls one copy in [[n_one]] samples, and zero copies in [[n_none]]. The paper's appendix lists five
# homozygous samples. If another reading of a locus is nearly as likely, a warning names the locus, and its calls are marked.
#
# ## Judging the samples
#
# The paper's insight is that low evidence marks a technical fault. The chain's likelihood still charges a little for each
# CNV, so we judge a sample by its normal targets alone. Their evidence per target falls by log 2 when the noise doubles. A
# sample is an *outlier* if it has about 1.5 times the noise of its group, or unusually many short and weak calls.
#
# Here one library is noisy, one has few reads, and one has lost a third of its targets to a true deletion.

# %%
lost = np.full((100, 20), 2.0)
lost[:33, 2] = 1
noise, depth = np.r_[0.3, np.full(19, 0.05)], np.r_[500, 60, np.full(18, 500)]
faulty = simulate_batch([20], 100, seed=seed, copies=lost, noise=noise, depth=depth)
check_batch(faulty.counts).samples[["evidence_per_amplicon", "status", "cause"]].head(4).round(2)

# %% [markdown]
# The batch is then fitted again, with no outlier among the references of a sound sample. The manual gives
# [the exact limits](../manual/results.md#samples-to-repeat).
#
# ## What could have been missed
#
# Knowing the noise, we can say of every target how likely it is that losing one copy of it alone would give a PASS call. That chance is its
# *sensitivity*. Half the reads, with their noise, must fall 4.65 standard deviations below normal. Theory gives 4.3, and we took the
# higher figure from deletions that we spiked into real batches. No target gets more than 0.99. The sensitivity is 0 where a call would be
# filtered whatever its score: in an outlier, at a locus in doubt, or where a whole lot is shifted.
#
# A target under 0.95 is a *blind spot* of that sample. Longer deletions are easier to see, so a sample's *resolution* is the fewest
# neighbouring targets whose deletion would be found nine times in ten.

# %%
print(f"The mean sensitivity in sim01 is {result.sensitivity['sim01'].mean():.2f}")
print(result.blind["sim01"].sum(), "of its 100 targets are blind spots")
print("Its resolution, in targets:", result.samples.loc["sim01", "resolution"])

# %% [markdown]
# [On real data](consequences.ipynb#is-no-call-safe), we check these promises by adding simulated deletions.
#
# ## Exercises
#
# To try them, [run this page as a notebook](tutorial.ipynb#follow-along).
#
# **1. Easy.** A tumour is mixed with normal cells, so that a lost gene has 1.4 copies on average. Is it called?

# %% tags=["solution"]
# It should be, as a long run makes up for a small change.
impure = np.full((100, 20), 2.0)
impure[25:50, 0] = 1.4
tumour = simulate_batch([20], 100, seed=seed, copies=impure)
check_batch(tumour.counts, tumour.panel).calls[["sample", "genes", "copy_number", "score"]]

# %% [markdown]
# **2. Medium.** Give one deletion to 15 of 20 samples. Who is called? What changes if you name the other five as `normals`, or only three
# of them?

# %% tags=["solution"]
# With no homozygous sample, one and two copies fit about as well as two and
# four, so the reading is in doubt. With five normals, every other sample is a
# carrier, as if its run were at fault. With three, two others rule that out.
common = np.full((100, 20), 2.0)
common[30:40, :15] = 1
table = simulate_batch([20], 100, seed=seed, copies=common).counts
for normals in (None, list(table)[15:], list(table)[17:]):
    found = check_batch(table, normals=normals)
    print(found.calls[["type", "filter"]].value_counts().to_dict())

# %% [markdown]
# ## Further reading
#
# ExomeDepth {cite:p}`plagnol2012` and XHMM {cite:p}`fromer2012` also call CNVs with a hidden Markov model. ExomeDepth
# pools a chosen set of references, and XHMM first removes the batch's main principal components.
