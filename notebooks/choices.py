# %% [markdown]
# # What the paper leaves unsaid
#
# **Question.** To get from counts to a p-value takes choices that the paper {cite:p}`talbot2026` does not state. We
# [inferred the authors'](panels.ipynb#where-those-settings-come-from). Would its findings survive the choices that another
# careful reader might make?
#
# **Answer.**
#
# - **Two findings hold under nearly all choices.** The thalassemia test is significant in [[thalassemia_significant]] of
#   [[thalassemia_n]] analyses. The LBX groups match the known batches in [[lbx_matched]] of [[lbx_n]].
# - **The other findings depend on the choices.** The LBX test is significant in [[lbx_significant]] of them, and the BRCA test in
#   [[brca_significant]] of [[brca_n]].
# - **The reference matters most to the groups, and the median does better than the mean.** With the median, BRCA's groups match
#   its lots in [[brca_matched_median]] of the analyses. With the mean, which the authors used, they do so in [[brca_matched_mean]].
# - **That no single batch is flagged rests on the exclusions.** With every sample kept, it holds in [[brca_quiet_none]] of the
#   BRCA analyses and [[thalassemia_quiet_none]] of the thalassemia ones. With the paper's exclusions, it holds in
#   [[brca_quiet_p_values]] and [[thalassemia_quiet_p_values]].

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
chapter.record(level=level, least_kappa=least_kappa)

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
    table["quiet"] = table["p_within"] >= level
    chapter.record(**{f"{name}_n": len(table)})
    for finding in ("significant", "matched", "quiet"):
        chapter.record(".0%", **{f"{name}_{finding}": table[finding].mean()})
        for choice in ("reference", "exclusions", "family"):
            for option, share in table.groupby(choice)[finding].mean().items():
                chapter.record(".0%", **{f"{name}_{finding}_{option}".replace("-", "_"): share})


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
    "Every analysis of the thalassemia cohort. κ is the agreement of its groups with the two laboratories. The flat stretch is the bootstrap's smallest p-value.",
    "Nearly all p-values lie far below the level. Those above it have marks in the hypersecant row.",
)

# %% [markdown]
# The test nearly always rejects. The main exception is the hypersecant family, whose density is
# [faulty](scorecard.ipynb#where-the-authors-code-differs-from-the-paper), and which is significant in
# [[thalassemia_significant_hypsecant]] of its analyses. But a rejection need not mean that the laboratories were found. The groups
# match them in [[thalassemia_matched_p_values]] of the analyses with the paper's exclusions, and in
# [[thalassemia_matched_none]] with every sample kept.
#
# ## Liquid biopsy

# %% tags=["hide-input"]
chapter.figure(
    curve("lbx"),
    "Every analysis of the LBX cohort. κ is the agreement of its groups with the two qualities of DNA.",
    "Kappa is near one almost everywhere. The p-values above the level all have marks in the row for the mean.",
)

# %% [markdown]
# Here it is the other way round. The fragmented samples nearly always form the low group, but whether the gap is significant
# depends on the reference. With the median, which the authors used, the test is significant in [[lbx_significant_median]] of the
# analyses, under either set of priors. With the mean it is [[lbx_significant_mean]]. So this finding does not rest on the priors
# that we fitted to the authors' scores.
#
# ## BRCA

# %% tags=["hide-input"]
chapter.figure(
    curve("brca"),
    "Every analysis of the BRCA cohort. κ is the agreement of its groups with the two reagent lots.",
    "About a quarter of the p-values lie below the level, and most of the smallest have a kappa of zero.",
)

# %% [markdown]
# BRCA lies near the threshold, as the paper's own five p-values do. The paper's one significant family, Laplace, is significant in
# [[brca_significant_laplace]] of its analyses. The smallest p-values are also the least telling. They come
# from analyses that keep the three damaged standards, and take those for the second group.
#
# ### Why two chapters disagree on its groups
#
# On all 27 BRCA samples, [the panels' chapter](panels.ipynb#with-every-sample) finds κ = [[kappa_mean]], and
# [the comparison with our own method](beyond.ipynb) finds κ = [[kappa_median]]. Both run the paper's test. The first uses the authors'
# reference, which is a mean. The second uses the library's default, which is a median.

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
    ax.set(title=f"Against the {summary}: κ = {kappa:.2f}", ylim=(2.6, -0.6))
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
# Two thirds of the samples are from lot A, so the median is nearly lot A's own profile. It suits lot A and not lot B, whose median
# scores then lie [[gap_median]] nats apart. The mean is a compromise that suits neither, and the gap shrinks to [[gap_mean]] nats.
# The test has only two groups to give, and spends its second on the damaged standards. When two lots are equally large, even the
# median is a compromise, and [the evidence cannot see them at all](equal_lots.ipynb).
#
# ## All the findings

# %% tags=["hide-input"]
FINDINGS = {
    "significant": "The cohort is significant",
    "matched": "Its groups match the batches",
    "quiet": "Neither batch alone is",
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
