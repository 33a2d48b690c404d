# %% [markdown]
# # What the paper leaves unsaid
#
# **Question.** To get from counts to a p-value takes choices that the paper {cite:p}`talbot2026` does not state. We
# [inferred the authors'](panels.ipynb#where-those-settings-come-from). Would its findings survive the choices that another
# careful reader might make?
#
# **Answer.** We ask whether the test rejects at the level [[level]], and whether its two groups *match* the known batches. They match if
# their agreement (κ), from 0 for chance to 1, is at least [[least_kappa]]. We try all five families of bell curves, with
# [the authors' fit](scorecard.ipynb#two-fits).
#
# - [[if min(thalassemia_significant, lbx_matched) >= 0.85]] **Two findings hold under nearly all choices.**
#   [[else]] **In this run, at least one of these two findings fails under many choices.** [[end]]
#   The thalassemia test rejects in [[thalassemia_significant]] of [[thalassemia_n]] analyses. The groups match the batches of the liquid
#   biopsy (LBX) cohort in [[lbx_matched]] of [[lbx_n]].
# - [[if 0.1 < brca_significant < 0.9 and 0.1 < lbx_significant < 0.9]] **Whether LBX and BRCA are significant depends on the choices.**
#   [[else]] **In this run, nearly all choices give the same answer for LBX or for BRCA.** [[end]]
#   The LBX test rejects in [[lbx_significant]] of the analyses. The BRCA test rejects in [[brca_significant]] of all [[brca_n]], and in
#   [[brca_significant_laplace]] of those with the Laplace family, which is the one that is significant in the paper.
# - [[if brca_matters_most == "reference" and brca_matched_median > brca_matched_mean + 0.2]]
#   **BRCA's groups depend most on the reference, and the median does better than the mean.**
#   [[else]] **In this run, the median reference is not the choice that stands out for BRCA's groups.** [[end]]
#   They match its two reagent lots in [[brca_matched_median]] of the analyses with the median, and in [[brca_matched_mean]] with the mean,
#   which the authors used.
# - [[if brca_flagged_none > brca_flagged_p_values + 0.1 and thalassemia_flagged_none > thalassemia_flagged_p_values + 0.1]]
#   **The test rejects a single batch more often when every sample is kept.**
#   [[else]] **In this run, keeping every sample does not add many rejections of a single batch in both cohorts.** [[end]]
#   With the paper's exclusions, it rejects one of the two batches in [[brca_flagged_p_values]] of the BRCA analyses and
#   [[thalassemia_flagged_p_values]] of the thalassemia ones. With every sample, those shares are [[brca_flagged_none]] and
#   [[thalassemia_flagged_none]].

# %% tags=["parameters"]
profile = "paper"  # or "quick", for small sizes
seed = 0
level = 0.05
least_kappa = 0.6  # at which the groups count as matching the known batches
n_null = None

# %% tags=["hide-input"]
from dataclasses import asdict

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis_lib import mixture_test
from batchcheck_book.chapters.page import Chapter
from batchcheck_book.datasets.panels import PANELS, load_panel
from batchcheck_book.studies.agreement import agreement
from batchcheck_book.studies.choices import specifications
from batchcheck_book.studies.recipe import INFERRED, Recipe, evidence

chapter = Chapter(profile, seed)
n_null = chapter.size(n_null, quick=300, paper=5000)

# %% [markdown]
# ## The choices
#
# We run the whole analysis from raw counts for every combination of these, with the authors' fit of the mixture.
#
# | Choice | Tried | The authors', as inferred |
# |---|---|---|
# | Reference | the mean, or the median | the mean, but the median for LBX |
# | Depth | raw counts, or all samples brought to one depth | raw counts |
# | Pseudocount, which is added to every count | 1, 10 or 50 | 10 |
# | Control amplicons (BRCA and thalassemia) | scored, or not | scored |
# | Priors (LBX) | fitted to their scores, or those of their simulator | fitted |
# | Samples left out | as in their Table 3 (p-values), as in their Table 4 (accuracies), or none | as in each table |
# | Family | all five | all five |
#
# A *specification curve* {cite:p}`simonsohn2020` sorts the results, and shows below each one the choices that gave it. A
# choice matters if its marks gather at one end. The analyses share their data, so the shares on this page describe our list of
# choices, and are not probabilities.

# %% tags=["hide-input"]
found = {name: specifications(name, n_null, seed) for name in PANELS}
TITLES = {
    "reference": "reference",
    "equal_depth": "one depth",
    "pseudocount": "pseudocount",
    "controls": "controls",
    "fitted_priors": "fitted priors",
    "exclusions": "left out",
    "family": "family",
}
WORDS = {"True": "yes", "False": "no", "p-values": "as in Table 3", "accuracy": "as in Table 4"}
for name, table in found.items():
    table["significant"] = table["p_value"] < level
    table["matched"] = table["kappa"] >= least_kappa
    table["found"] = table["significant"] & table["matched"]
    table["flagged"] = table["p_within"] < level
    chapter.record(**{f"{name}_n": len(table)})
    for finding in ("significant", "matched", "found", "flagged"):
        chapter.record(".0%", **{f"{name}_{finding}": table[finding].mean()})
        for choice in ("reference", "exclusions", "family"):
            shares = table.groupby(choice)[finding].mean().add_prefix(f"{name}_{finding}_")
            chapter.record(".0%", **shares.rename(lambda key: key.replace("-", "_")))

effects = pd.Series({c: np.ptp(found["brca"].groupby(c)["matched"].mean()) for c in TITLES})
smallest = found["brca"].nsmallest(len(found["brca"]) // 10, "p_value")
by_priors = found["lbx"].query("reference == 'median'").groupby("fitted_priors")["significant"]
chapter.record(brca_matters_most=effects.idxmax())
chapter.record(
    ".0%",
    smallest_unmatched=(smallest["exclusions"].eq("none") & ~smallest["matched"]).mean(),
    lbx_other_priors=by_priors.mean()[False],
)


def curve(name: str) -> Figure:
    shuffled = found[name].sample(frac=1, random_state=seed)  # so that ties fall in no pattern
    table = shuffled.sort_values("p_value", kind="stable", ignore_index=True)
    authors = asdict(INFERRED) | {"reference": PANELS[name].reference, "exclusions": "p-values"}
    theirs = table[table[list(authors)].eq(pd.Series(authors)).all(axis=1)]
    figure, (p, kappa, marks) = plt.subplots(
        3, figsize=(8, 7), sharex=True, height_ratios=(3, 2, 7)
    )
    for ax, column, limit in ((p, "p_value", level), (kappa, "kappa", least_kappa)):
        ax.plot(table[column], ".", ms=3, color="C0")
        ax.plot(
            theirs[column], "x", color="C3", mew=2, label="the authors' choices, in each family"
        )
        ax.axhline(limit, color="0.4", ls=":")
    p.set(title=PANELS[name].title, ylabel="p-value", yscale="log")
    figure.legend(*p.get_legend_handles_labels(), loc="outside lower center")
    kappa.set(ylabel="κ", ylim=(-0.25, 1.1))
    labels = []
    for number, choice in enumerate(c for c in TITLES if table[c].nunique() > 1):
        for option, rows in table.groupby(choice):
            marks.plot(
                rows.index, [len(labels)] * len(rows), "|", ms=8, color=("C0", "0.3")[number % 2]
            )
            word = WORDS.get(str(option), str(option).removesuffix(".0"))
            labels.append(f"{TITLES[choice]}: {word}")
    marks.set_yticks(range(len(labels)), labels, size="small")
    marks.set(xlabel="Analyses, from the smallest p-value", ylim=(len(labels), -1))
    return figure


# %% [markdown]
# ## Thalassemia

# %% tags=["hide-input"]
chapter.figure(
    curve("thalassemia"),
    "Every analysis of the thalassemia cohort. κ is the agreement of its groups with the two laboratories. The bootstrap cannot give a p-value below one over its number of replicates.",
    "Nearly all p-values lie far below the level. Those above it have marks in the hypersecant row.",
)

# %% [markdown]
# [[if min(thalassemia_significant_gaussian, thalassemia_significant_laplace, thalassemia_significant_gennorm,
# thalassemia_significant_student_t) >= 0.9 > thalassemia_significant_hypsecant]] Four families nearly always reject. The exception is the
# hypersecant, whose density is [faulty](scorecard.ipynb#where-the-authors-code-differs-from-the-paper).
# [[else]] The hypersecant family's density is [faulty](scorecard.ipynb#where-the-authors-code-differs-from-the-paper). [[end]]
# It rejects in [[thalassemia_significant_hypsecant]] of its analyses. A rejection need not mean that the laboratories were found. The groups
# match them in [[thalassemia_matched_p_values]] of the analyses with the paper's exclusions, and in [[thalassemia_matched_none]] with every
# sample kept.
#
# ## Liquid biopsy

# %% tags=["hide-input"]
chapter.figure(
    curve("lbx"),
    "Every analysis of the LBX cohort. κ is the agreement of its groups with the two qualities of DNA.",
    "Kappa is near one almost everywhere. The p-values above the level all have marks in the row for the mean.",
)

# %% [markdown]
# [[if lbx_matched >= 0.85 and lbx_significant_median > lbx_significant_mean + 0.2]] The groups nearly always match the two qualities of
# DNA, but whether the test rejects depends on the reference. [[else]] [[end]] With the median, which the authors used, it rejects in
# [[lbx_significant_median]] of the analyses, and with the mean in [[lbx_significant_mean]]. With the median and the priors of the authors'
# simulator, it rejects in [[lbx_other_priors]].
# [[if lbx_other_priors >= 0.85]] So this finding does not rest on the priors that we fitted to the authors' scores. [[else]] [[end]]
#
# ## BRCA

# %% tags=["hide-input"]
chapter.figure(
    curve("brca"),
    "Every analysis of the BRCA cohort. κ is the agreement of its groups with the two reagent lots.",
    "About a quarter of the p-values lie below the level, and most of the smallest have a kappa of zero.",
)

# %% [markdown]
# The test both rejects and matches the lots in [[brca_found]] of these analyses.
# [[if smallest_unmatched > 0.5]] The smallest p-values are the least telling. Most come from analyses that keep three
# formalin-damaged samples, and whose groups are not the lots. [[else]] [[end]]
#
# ### Why the reference matters
#
# The authors' reference is a mean. The library's default, which [the comparison with our own method](combined.ipynb#beside-the-papers-test) uses, is a median. Here
# are all 27 BRCA samples against each. The Gaussian test with the corrected fit has κ = [[kappa_mean]] against the mean, and
# [[kappa_median]] against the median.

# %% tags=["hide-input"]
brca = load_panel("brca")
kind = brca.labels.map(dict(enumerate(brca.source.label_names))).mask(
    brca.labels.index.str.contains("HzMod"), "damaged"
)
figure, axes = plt.subplots(2, figsize=(8, 4.2), sharex=True)
both = {"mean": INFERRED, "median": Recipe("median", equal_depth=True, controls=False)}
for ax, (summary, recipe) in zip(axes, both.items(), strict=True):
    scores = evidence("brca", recipe)
    groups = mixture_test(scores, seed=seed).labels
    kappa = agreement(brca.labels, groups).kappa
    row = kind.map({"lot A": 0, "lot B": 1, "damaged": 2})
    ax.plot(scores[groups == 0], row[groups == 0], "v", color="C1", label="the test's low group")
    ax.plot(scores[groups == 1], row[groups == 1], "o", color="C0", label="its high group")
    ax.set_yticks(np.arange(3), ["lot A", "lot B", "damaged"])
    ax.set(title=f"Against the {summary}: κ = {kappa:z.2f}", ylim=(2.6, -0.6))
    gap = scores[kind == "lot A"].median() - scores[kind == "lot B"].median()
    chapter.record(".2f", **{f"kappa_{summary}": kappa})
    chapter.record(".0f", **{f"gap_{summary}": gap})
axes[1].set_xlabel("Log evidence")
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
chapter.figure(
    figure,
    "All 27 BRCA samples, with the Gaussian test's groups under each reference.",
    "Against the mean, the lots overlap and only the damaged samples are low. Against the median, lot B joins the low group.",
)

# %% [markdown]
# Two thirds of the samples are from lot A, so the median is nearly lot A's own profile. The mean is a compromise
# between the lots. A typical sample of lot A outscores one of lot B by [[gap_median]] nats against the median, and by [[gap_mean]] against
# the mean. [[if gap_median > 1.5 * gap_mean and kappa_mean < 0.1]] So the mean blurs the lots, and the test, which has only two groups to
# give, does not spend one on lot B. [[else]] [[end]] When two lots are equally large, even the median is a compromise, and
# [the evidence cannot tell them apart](residuals.ipynb).
#
# ## All the findings

# %% tags=["hide-input"]
FINDINGS = {
    "significant": "The cohort is rejected",
    "matched": "The groups match the batches",
    "found": "Both",
    "flagged": "A single batch is rejected",
}
rows = []
for name, table in found.items():
    subsets = {"all": table, "the paper's exclusions": table[table["exclusions"] == "p-values"]}
    for analyses, chosen in list(subsets.items())[: table["exclusions"].nunique()]:
        shares = {title: f"{chosen[finding].mean():.0%}" for finding, title in FINDINGS.items()}
        rows.append({"Panel": PANELS[name].title, "Analyses": analyses} | shares)
chapter.table(
    pd.DataFrame(rows),
    f"The share of analyses in which each finding holds, at the level {level}. Groups match if κ is at least {least_kappa}.",
)
