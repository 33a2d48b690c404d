# %% [markdown]
# # The three panels
#
# **Question.** The paper {cite:p}`talbot2026` tests three real cohorts, each of which mixes two known batches. Starting
# from the raw read counts, does its test find them?
#
# **Answer.**
#
# - **Yes, all three, with the Laplace family, as the paper says.** We get p = [[laplace_brca]] for BRCA,
#   [[laplace_thalassemia]] for thalassemia and [[laplace_lbx]] for liquid biopsy (LBX). The paper prints 0.028, 0.001 and 0.011.
# - **Of the 45 p-values in its Table 3, [[n_same_side]] fall on the paper's side of 0.05.** Their digits cannot all be asked to
#   match, because the authors' estimator is random, and two runs of it seldom give the same ones.
# - **This needs settings that the paper does not state.** We inferred them by a search. With them, our scores scatter about the
#   authors' by [[brca_scatter]] nats for BRCA, [[thalassemia_scatter]] for thalassemia and [[lbx_scatter]] for LBX.
# - **The paper leaves out [[n_excluded]] samples without saying so.** With them back in, the thalassemia test is still
#   significant, but its groups need not be the laboratories. Their agreement (κ) goes from [[kappa_excluded]] to [[kappa_all]] with
#   gennorm, the family of the paper's algorithm. With Laplace it stays at [[kappa_all_laplace]].
#
# These are the choices behind this page. You can [run it again with others](../manual/reproducing.md#run-a-chapter-yourself).

# %% tags=["parameters", "shown"]
panel = "brca"  # of the worked example: or "thalassemia", or "lbx"
family = "laplace"  # or "gaussian", "student-t", "hypsecant", "gennorm"
reference = None  # "mean" or "median"; None takes the authors' for each panel
exclusions = "p-values"  # leave samples out as that table does: or "accuracy", or None
level = 0.05
scale_floor = 0.05  # of the corrected fit
seed = 0
profile = "paper"  # or "quick": it sets each size that is left as None
n_bootstrap = None
n_fits = None
n_reruns = None

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

from analysis_lib.mixture.families import FAMILIES
from batchcheck_book.chapters.page import Chapter
from batchcheck_book.chapters.paper_tables import (
    AUTHORS_FIT,
    CORRECTED_FIT,
    THEIR_SCORES,
    score_fits,
    show_table,
)
from batchcheck_book.chapters.scorecard import REPRODUCED, TOO_LOOSE, WITHIN_RERUNS, agrees
from batchcheck_book.datasets.panels import PANELS, load_panel
from batchcheck_book.studies.agreement import agreement
from batchcheck_book.studies.recipe import FILTERED, Recipe, cohorts, evidence, filter_runs
from batchcheck_book.studies.reproduction import (
    panel_cells,
    panel_p_values,
    rerun_p_values,
    typical_p_values,
)
from batchcheck_book.studies.runner import Execution

chapter = Chapter(profile, seed, ("particles",))
n_bootstrap = chapter.size(n_bootstrap, quick=500, paper=10_000)
n_fits = chapter.size(n_fits, quick=10, paper=200)
n_reruns = chapter.size(n_reruns, quick=2, paper=60)
chapter.record(",", n_bootstrap=n_bootstrap, n_fits=n_fits, n_reruns=n_reruns, level=level)
chapter.record(family=family, panel=load_panel(panel).source.title)
execution = Execution(n_jobs=-1 if n_reruns > 10 else 1, progress=False)
panels = {name: load_panel(name) for name in PANELS}
recipe = Recipe(reference)
ours, theirs = cohorts(exclusions, recipe), cohorts(exclusions, None)

# %% [markdown]
# ## The cohorts
#
# Each cohort mixes two batches that its authors labelled. The paper's p-values are reproduced only once some samples are left
# out. Its text does not mention this, but the authors' notebooks
# [drop three formalin-damaged BRCA standards]([[at_brca_exclusions]]) and
# [nine thalassemia samples]([[at_thalassemia_exclusions]]). The LBX file also holds a no-template control, which is a library
# made without DNA. The authors gave it no score, and neither do we.

# %% tags=["hide-input"]
rows = []
for name, whole in panels.items():
    sizes, kept = whole.labels[whole.published_scores.notna()].value_counts(), ours[name].labels
    rows.append(
        {
            "Panel": whole.source.title,
            "Amplicons": len(whole.counts),
            "Batches": ", ".join(f"{whole.source.label_names[k]}: {sizes[k]}" for k in (1, 0)),
            "In the data": len(whole.labels),
            "Tested": len(kept),
        }
    )
    chapter.score(f"cohort/{name}/n", len(kept))
    chapter.score(f"cohort/{name}/amplicons", len(whole.counts))
    for label, size in kept.value_counts().items():
        chapter.score(f"cohort/{name}/label{label}", size)
chapter.record(
    n_excluded=sum(len(s.exclusions["p-values"]) for name, s in PANELS.items() if name in FILTERED)
)
chapter.table(pd.DataFrame(rows), "The cohorts. The last two columns count samples.")

# %% [markdown]
# ## One p-value, from the raw counts
#
# We first compute one cell of the paper's Table 3. Each sample is compared with a reference that is made of the whole cohort's
# raw counts. We do not bring the samples to one depth first, so a deeply sequenced sample weighs more in a mean.

# %%
from analysis_lib import log_ratios, mixture_test, score_samples
from batchcheck_book.datasets.panels import load_panel
from batchcheck_book.studies.recipe import FITTED_PRIORS

cohort = load_panel(panel)
average = reference or cohort.source.reference  # the mean, but for LBX the median
ratios = log_ratios(cohort.counts, cohort.annotation, average, equal_depth=False)

# %% [markdown]
# Next comes each sample's log evidence. BRCA and thalassemia take the state-space model, in which runs of control amplicons
# are scored too. LBX takes the gene-level model, which needs priors. Samples are left out only now, after they have served in
# the reference.

# %%
tested = load_panel(panel, exclusions).published_scores.dropna()
scored = score_samples(ratios[tested.index], cohort.annotation, controls=True, priors=FITTED_PRIORS)
scores = scored["evidence"]
print(
    f"{len(scores)} samples; ours less the authors' scores has an sd of {(scores - tested).std():.1f} nats"
)

# %% [markdown]
# Last comes the test, with [the authors' fit](scorecard.ipynb#two-fits) of the mixture.

# %%
test = mixture_test(scores, family, n_bootstrap, seed, as_published=True)
print(
    f"{cohort.source.title}, {family}: likelihood ratio {test.statistic:.1f}, p = {test.p_value:.3f}"
)
print(f"Rejected at {level}: {test.p_value < level}")

# %% [markdown]
# ## Where those settings come from
#
# The paper does not say how its reference was made, or whether controls were scored, and the script that computed its scores is
# not public. **We inferred these choices by a search,** for the ones that bring our exact evidence closest to the scores that
# the authors published. The table shows the main candidates.

# %% tags=["hide-input"]
rows = []
for summary in ("mean", "median"):
    for equal_depth in (False, True):
        for controls in (True, False):
            tried = Recipe(summary, equal_depth, controls=controls)
            row = {
                "Reference": f"{summary} of {'equal depths' if equal_depth else 'raw counts'}",
                "Controls scored": "yes" if controls else "no",
            }
            for name, (published, _) in theirs.items():
                row[PANELS[name].title] = (evidence(name, tried) - published).std()
            rows.append(row)
chapter.table(
    pd.DataFrame(rows),
    "The scatter of our evidence about the authors' scores: a standard deviation, in nats. LBX has no controls.",
    1,
)

# %% tags=["hide-input"]
figure, axes = plt.subplots(1, 3, figsize=(9, 3.4))
for ax, (name, (published, labels)) in zip(axes, theirs.items(), strict=True):
    batch = labels.map(dict(enumerate(PANELS[name].label_names)))
    exact = ours[name].scores
    sns.scatterplot(x=published, y=exact, hue=batch, style=batch, ax=ax)
    ax.axline((published.mean(), exact.mean()), slope=1, color="0.5", lw=1, zorder=0)
    sns.move_legend(ax, "upper left", title=None)
    ax.set(title=PANELS[name].title, xlabel="The authors' score", ylabel="Ours, from raw counts")
    chapter.record(".1f", **{f"{name}_scatter": (exact - published).std()})
    chapter.record(".0f", **{f"{name}_offset": (exact - published).mean()})
runs = {name: filter_runs(name, n_reruns, seed, recipe, execution) for name in FILTERED}
for name, run in runs.items():
    noise = run.loc[ours[name].scores.index].var(axis=1).mean() ** 0.5
    chapter.record(".1f", **{f"{name}_noise": noise})
chapter.figure(
    figure,
    "Each tested sample's score. The lines have a slope of one. A shift that all samples share cannot change the test.",
    "In each of three panels, the points lie on a straight line.",
)

# %% [markdown]
# A search can always find something that fits, so here is what supports this result.
#
# - **BRCA and thalassemia pick the same row,** though they share no samples and no amplicons. Its log ratios are those of the
#   paper's equations 1 and 2, read literally, and of [the authors' own program]([[at_filter_ratios]]).
# - **What is left is about the noise of the authors' estimator.** They used a particle filter, which is random. With 100
#   particles, its score for one sample varies by [[brca_noise]] nats in BRCA and [[thalassemia_noise]] in thalassemia. That number
#   of particles is inferred too, from [the filter's bias](evidence.ipynb#the-authors-own-filter).
# - **The case for LBX is weaker, because its priors were fitted to the authors' scores.** The same priors also give
#   [their scores for simulated samples](evidence.ipynb#the-gap-from-the-published-lbx-scores). Our exact evidence lies
#   [[lbx_offset]] nats above theirs, by nearly the same amount for every sample.
#
# [A later chapter](choices.ipynb) asks which findings would survive other choices.
#
# ```{index} ! Table 3
# ```
#
# ## The p-value table
#
# The paper's Table 3 has three tests for each panel and each family of distributions. "Overall" tests the whole cohort, so its
# p-value should be small. The other two test each known batch alone, so theirs should not be.
#
# We now repeat the steps above for every cell. The fit begins from random points, and different starts can end in different
# answers, so we report the median p-value of [[n_fits]] fits. Each rests on [[n_bootstrap]] bootstrap replicates.
#
# How close should a printed value be? The authors ran their filter once. So we run it [[n_reruns]] times on BRCA and
# thalassemia, and test the scores of each run. A printed value that lies among those re-runs is as close as the authors could
# come themselves.

# %% tags=["hide-input"]
p_values = {
    AUTHORS_FIT: panel_p_values(ours, n_bootstrap, n_fits, seed, True),
    THEIR_SCORES: panel_p_values(theirs, n_bootstrap, n_fits, seed, True),
    CORRECTED_FIT: panel_p_values(ours, n_bootstrap, n_fits, seed, False, scale_floor),
}
reruns = pd.concat(
    [rerun_p_values(name, run, ours[name].labels, n_bootstrap, seed) for name, run in runs.items()],
    axis=1,
)
LEAST_PRINTED = 0.001  # the paper prints this where its authors' output has 0.000
cells = {fit: panel_cells(table, n_bootstrap) for fit, table in p_values.items()}
for key, again in reruns.items():
    cells[AUTHORS_FIT][key] += tuple(again.quantile([0.025, 0.975]).clip(lower=LEAST_PRINTED))
card = score_fits(chapter, "panels", cells)
table_3 = card[card["table"] == "Table 3"].set_index("key")

figure, axes = plt.subplots(1, 3, figsize=(9, 5.6), sharex=True, sharey=True)
PARTS = {"overall": "overall", "label1": "first batch", "label0": "second batch"}
places = [(shape, part) for part in PARTS for shape in FAMILIES]
for ax, name in zip(axes, PANELS, strict=True):
    keys, place = [f"p/{name}/{shape}/{part}" for shape, part in places], np.arange(len(places))
    if name in FILTERED:
        again = reruns[keys].clip(lower=LEAST_PRINTED).T.to_numpy()
        ax.hlines(
            place,
            *np.quantile(again, [0.025, 0.975], axis=1),
            lw=8,
            color="C9",
            alpha=0.5,
            label="95% of re-runs",
        )
    ax.plot(
        table_3.loc[keys, "ours"].clip(lower=LEAST_PRINTED),
        place,
        "o",
        color="C0",
        ms=5,
        label="exact evidence",
    )
    ax.plot(
        table_3.loc[keys, "printed"].astype(float), place, "x", color="C3", mew=2, label="the paper"
    )
    ax.axvline(0.05, color="0.4", ls=":")
    ax.hlines([4.5, 9.5], 6e-4, 1.3, color="0.85", lw=1)
    ax.set(title=PANELS[name].title, xlabel="p-value", xscale="log", xlim=(6e-4, 1.3))
axes[0].set_yticks(
    range(len(places)), [f"{PARTS[part]}: {shape}" for shape, part in places], size="small"
)
axes[0].invert_yaxis()
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
chapter.figure(
    figure,
    "The 45 p-values of the paper's Table 3, against ours from raw counts. The dotted line is 0.05, and like the paper we draw "
    "nothing below 0.001. LBX has no re-runs, as the code of its estimator is not public. The first batches are lot A, "
    "laboratory B and the fragmented samples.",
    "Most crosses for printed values lie within the bars of re-runs, and beside the dots for exact evidence. The bars are "
    "narrow for whole cohorts, and wide within single batches.",
)

# %% tags=["hide-input"]
is_overall, filtered = table_3.index.str.endswith("overall"), table_3.loc[reruns.columns]
overall, subgroups = table_3[is_overall], table_3[~is_overall]
for name in PANELS:
    chapter.record(".2g", **{f"laplace_{name}": overall.loc[f"p/{name}/laplace/overall", "ours"]})
    sound = overall["sound"].filter(like=name)
    chapter.record(".2g", **{f"sound_{name}_least": sound.min(), f"sound_{name}_most": sound.max()})
repeats = [
    agrees(f"{one:.3f}", other, np.sqrt(other * (1 - other) / n_bootstrap))
    for _, again in reruns.items()
    for one, other in zip(again[:-1], again[1:], strict=True)
]
brca_again = typical_p_values(
    runs["brca"].loc[ours["brca"].labels.index], "laplace", n_bootstrap, seed
)
chapter.record(".0%", two_runs_agree=np.mean(repeats))
chapter.record(".3f", brca_least=brca_again.min(), brca_most=brca_again.max())
chapter.record(".2g", hypsecant_thalassemia=overall.loc["p/thalassemia/hypsecant/overall", "sound"])
chapter.record(
    n_same_side=(~table_3["overturns"]).sum(),
    n_within=filtered["verdict"].eq(WITHIN_RERUNS).sum(),
    n_from_theirs=table_3["theirs_verdict"].isin([REPRODUCED, TOO_LOOSE]).sum(),
    brca_significant=(brca_again < level).sum(),
    printed_subgroups=subgroups["printed"].astype(float).lt(level).sum(),
    our_subgroups=subgroups["ours"].lt(level).sum(),
    our_least_subgroup=f"{subgroups['ours'].min():.3f}",
)

# %% [markdown]
# ### Table 3

# %% tags=["hide-input"]
show_table(card, "Table 3", "Open the table for every value.", folded=True)

# %% [markdown]
# **Most printed values are within the filter's noise.** Of the 30 for BRCA and thalassemia, [[n_within]] lie in the
# central 95% of our re-runs. That is fewer than the 28 or 29 of a perfect match, though the five families' tests of one
# batch rise and fall together. Two of our own runs agree with each other, within the bootstrap's error, in only
# [[two_runs_agree]] of these cells. If we start from the authors' own scores, and so take their filter out of the comparison,
# [[n_from_theirs]] of the 45 agree with the paper.
#
# **BRCA's one significant result is no accident of the filter.** Its Laplace p-value is below [[level]] in
# [[brca_significant]] of the [[n_reruns]] re-runs, and runs from [[brca_least]] to [[brca_most]]. (Here we take
# the median of nine fits to each run, since a single fit now and then starts badly and misses the two groups.) It is a weak result all the same,
# as the paper says. With the corrected fit, the five families give [[sound_brca_least]] to [[sound_brca_most]].
#
# **Few single batches are flagged.** The paper has [[printed_subgroups]] of these 30 p-values below [[level]], and we have
# [[our_subgroups]]. Our smallest is [[our_least_subgroup]].
#
# **One family's result comes from a fault.** The paper's hypersecant test finds nothing in thalassemia, and the paper puts that
# down to a conservative test. The cause is [an error in the density of its two-component model]([[at_hypersecant]]). With the
# true density, p = [[hypsecant_thalassemia]].
#
# ## With every sample
#
# We now put back the samples that the paper leaves out. The test also divides the samples into two groups, and Cohen's κ
# {cite:p}`cohen1960` says how well those agree with the known batches: 0 is no better than chance, and 1 is perfect.

# %% tags=["hide-input"]
rows, every = {}, cohorts(None, recipe)
for name in FILTERED:
    for shape in FAMILIES:
        row = rows[name, shape] = {"Panel": PANELS[name].title, "Family": shape}
        for samples, (values, labels) in (("as above", ours[name]), ("all", every[name])):
            found = mixture_test(values, shape, n_bootstrap // 5, seed, as_published=True)
            row[f"p, {samples}"] = f"{found.p_value:.3f}"
            row[f"κ, {samples}"] = agreement(labels, found.labels).kappa
        row["Low group, all"] = np.sum(found.labels == 0)
chapter.table(
    pd.DataFrame(rows.values()),
    "The test with the authors' fit, without and with the samples that were left out.",
    2,
)
chapter.record(
    ".2f",
    kappa_excluded=rows["thalassemia", "gennorm"]["κ, as above"],
    kappa_all=rows["thalassemia", "gennorm"]["κ, all"],
    kappa_all_laplace=rows["thalassemia", "laplace"]["κ, all"],
)

brca, is_lot_a = every["brca"].scores, every["brca"].labels == 1
is_homozygous = panels["thalassemia"].counts.eq(0).sum() >= 6
chapter.record(
    ".0f",
    carriers=brca[is_lot_a].filter(like="BRCNV").median(),
    normals=brca[is_lot_a].filter(like="-TV").median(),
    damaged=brca[is_lot_a].filter(like="HzMod").median(),
    homozygous_most=every["thalassemia"].scores[is_homozygous].max(),
    others_least=every["thalassemia"].scores[~is_homozygous].min(),
    n_homozygous=is_homozygous.sum(),
)

# %% [markdown]
# A small p-value says that the scores are not one bell-shaped group, and no more. With every sample in, the second group can be
# a handful with very low evidence.
#
# In BRCA those are the damaged standards, and that is what the evidence is for. Within lot A, the median score is [[normals]]
# for samples with no CNV, [[carriers]] for carriers and [[damaged]] for the damaged standard. In thalassemia, the lowest are the
# [[n_homozygous]] samples with homozygous deletions. They score [[homozygous_most]] or less, and every other sample at least
# [[others_least]]. That is true biology, which the model's small jumps cannot follow.
