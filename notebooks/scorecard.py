# %% [markdown]
# # Scorecard
#
# **Question.** Which claims of [the paper]([[paper]]) {cite:p}`talbot2026` hold, when we start from its raw counts?
#
# **Answer.** Most do, and all of its main results on sequencing data among them. Its widest claim, that any model's scores can use
# the test, does not.[[caveat]]
#
# ## What we found
#
# The paper has three cohorts, from gene panels for BRCA, thalassemia and liquid biopsy (LBX). A *family* is the shape of bell curve
# that the test fits to the scores, and the paper tries five. κ is the agreement of the test's groups with the known batches, from 0
# for chance to 1. We start from raw counts with [settings that we inferred](panels.ipynb#where-those-settings-come-from) by a search,
# and for LBX with priors that we fitted to the authors' scores. We leave out the same samples as the authors did.
#
# | The paper's claim | Our verdict, and its evidence |
# |---|---|
# | 1. [The evidence forgives CNVs and punishes technical faults](panels.ipynb#with-every-sample) | **Holds, but for homozygous deletions.** In one BRCA lot, normal samples score [[panels.normals]], carriers [[panels.carriers]] and damaged ones [[panels.damaged]]. The [[panels.n_homozygous]] homozygous deletions have thalassemia's lowest scores. |
# | 2. [The test finds the hidden batches in all three cohorts](panels.ipynb) | **Holds.** With the Laplace family, p is [[panels.laplace_brca]] for BRCA, [[panels.laplace_thalassemia]] for thalassemia and [[panels.laplace_lbx]] for LBX. BRCA is weak, as the paper says, and [depends on the choices made](choices.ipynb#brca). |
# | 3. [It does not flag a single batch, despite true CNVs](panels.ipynb#the-p-value-table) | **Mostly holds, once [[panels.n_excluded]] samples are left out.** We have [[panels.our_subgroups]] of 30 p-values below 0.05, and the paper has [[panels.printed_subgroups]]. With every sample kept, [a batch is usually flagged](choices.ipynb#all-the-findings). |
# | 4. [It clusters better than five usual methods](baselines.ipynb) | **Holds for two cohorts.** κ is [[baselines.thalassemia_ours]] and [[baselines.lbx_ours]], against [[baselines.thalassemia_best]] and [[baselines.lbx_best]]. Its lead on BRCA reproduces, but turns on the rivals' random seed. |
# | 5. [Its power is over 0.8 by 25 and 30 samples](power.ipynb) | **Holds at 30, and nearly at 25.** Thalassemia has [[power.thalassemia_25]] and [[power.thalassemia_30]]. LBX has [[power.lbx_25]] and [[power.lbx_30]]. |
# | 6. [Within one batch, it rejects at most 4.4% of draws](power.ipynb#size) | **About so, for the Laplace family.** We get [[power.size_thalassemia]] for thalassemia and [[power.size_lbx]] for LBX. Gennorm reaches [[power.gennorm_most]]. |
# | 7. [It is calibrated on simulated batches, where a formula is not](calibration.ipynb) | **Holds.** The five families reject [[calibration.published_least]] to [[calibration.published_most]] of clean batches, and [[calibration.sound_least]] to [[calibration.sound_most]] with [a corrected fit](#two-fits). The Lo–Mendell–Rubin (LMR) formula rejects [[calibration.lmr_least]] to [[calibration.lmr_most]] with that fit. |
# | 8. [It is robust to one outlier](calibration.ipynb) | **Holds for some families, as its Table 1 shows.** With an outlier, Laplace rejects [[calibration.published_laplace_outlier]] of batches, and gennorm [[calibration.published_gennorm_outlier]]. |
# | 9. [It tells two studies of mice apart](lfp.ipynb) | **Holds, from the authors' scores:** p = [[lfp.published_both]]. We lack the recordings. |
# | 10. [It finds two cohorts within one of those studies](lfp.ipynb) | **Not in the one set of scores that is public.** The p-value of [[lfp.published_social]] reproduces, but the second group is one mouse. |
# | 11. [Any pipeline with likelihoods can use the test](robust.ipynb) | **Does not hold.** It rejects [[robust.paper_small]] of clean, skewed batches of 30, and [[robust.paper_large]] of batches of 200. It can be mended. |

# %% tags=["parameters"]
profile = "paper"  # or "quick", for small sizes
seed = 0

# %% tags=["hide-input"]
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from analysis_lib.mixture.families import FAMILIES
from batchcheck_book.chapters.controls import from_wrong_family, shuffled, still_passing
from batchcheck_book.chapters.page import Chapter
from batchcheck_book.chapters.paper_tables import show_table
from batchcheck_book.chapters.scorecard import (
    MISPRINT,
    VERDICTS,
    quick_caveat,
    read_inputs,
    scorecard,
)

chapter = Chapter(profile, seed)
numbers, records = read_inputs(Path.cwd())
card = scorecard(numbers, records)
tally = pd.crosstab(card["table"], card["verdict"])
tally = tally.reindex(index=card["table"].unique(), columns=VERDICTS, fill_value=0)
totals = ("n_reproduced", "n_within", "n_loose", "n_differs", "n_misprints", "n_unavailable")
chapter.record(n_total=len(card), **dict(zip(totals, tally.sum(), strict=True)))
p_values = card[card["table"] == "Table 3"]
chapter.record(
    caveat=quick_caveat(records),
    n_ends=card["key"].str.contains("/a_(?:low|high)$").sum(),
    n_sizes=card["key"].str.startswith("cohort/").sum(),
    n_repeats=card.loc[card["verdict"] != MISPRINT, "key"].duplicated().sum(),
    n_sound_same_side=(~p_values["sound_overturns"]).sum(),
)

# %% [markdown]
# ## Where the authors' code differs from the paper
#
# A reader who followed the paper's text alone would not get its numbers. Besides the unstated settings, these are the reasons. Each link opens the line in
# the authors' repository, at the commit that we read.
#
# 1. **The hypersecant mixture is not a probability density.** [Each component's curve is drawn with both components'
#    widths, and the two curves are multiplied]([[at_hypersecant]]). The paper calls this family conservative, but it is this
#    fault that makes it miss the thalassemia batches, and almost never reject under LMR. With the true density, thalassemia has
#    p = [[panels.hypsecant_thalassemia]].
# 2. **A component can collapse onto one score.** Its width [may fall to one millionth]([[at_floor]]) of a nat, and a single
#    outlier then gives a large likelihood ratio. This happens in [[calibration.collapsed_outlier]] of the Gaussian fits with
#    an outlier. It is also how one mouse came to be a group.
# 3. **The LMR test [caps a component's weight at a half]([[at_cap]]).** Without that slip, its Laplace version rejects
#    [[calibration.uncapped]] of clean batches, in place of [[calibration.capped]]. The paper's conclusion stands.
# 4. **Several settings are not those in the text.** Student-t has [7 degrees of freedom]([[at_degrees]]) and not 3. The fit
#    [starts from medians]([[at_starts]]) and not from means. Three families are
#    [fitted by their moments]([[at_moments]]) and not by their likelihood. Table 1 has
#    [500 bootstrap replicates]([[at_replicates]]) and not 1,000.
# 5. **The bootstrap [takes a seed and never uses it]([[at_unused_seed]]).** So even the authors' own code would not give
#    the same p-values twice.
# 6. **The power and the false-alarm rate, which the paper calls size, [are those of the Laplace family]([[at_laplace]]),**
#    though the paper's algorithm names gennorm.
# 7. **[[panels.n_excluded]] samples are left out of the p-values without mention:** [three from BRCA]([[at_brca_exclusions]]),
#    and [nine from thalassemia]([[at_thalassemia_exclusions]]), where the text says that outliers are kept. With those nine
#    back in, the agreement (κ) between gennorm's groups and the two laboratories goes from [[panels.kappa_excluded]] to
#    [[panels.kappa_all]].
# 8. **The gene-level scores [seem to come from about 10 temperatures](evidence.ipynb#the-gap-from-the-published-lbx-scores),**
#    and not 100. A temperature is one step of thermodynamic integration, and too few make it inexact. We infer this from the scores, since the repository has no code for that step.
#
# The paper also has misprints, none of which changes a conclusion. The bootstrap columns of Table 9, on simulations, repeat
# the values of Table 8, on mice. Those are the ones that we count as misprints. The others count as differences. Two
# p-values of Table 8 are swapped, and so are the two studies' numbers of mice. Six cells of Tables 5 and 7 disagree with the
# authors' own output. The notes under [the tables](#the-papers-tables) link to that output.
#
# We could establish all this only because the authors published their code, counts and scores.
#
# ## Two fits
#
# The test fits a mixture of two bell curves to the scores, and we do that in two ways.
#
# - **The authors' fit** follows their code, with all the faults above. It alone decides whether a number is reproduced. In
#   Python it is `as_published=True`.
# - **The corrected fit** is [the EM fit that the paper describes](mixture.ipynb). It keeps each component at
#   least 5% as wide as a single component fitted to all the scores. It shows whether a conclusion survives once the faults
#   are mended.
#
# We chose that 5% after trying floors from 0.1% to 10% on the Gaussian and Laplace "overall" p-values of Table 3. So the
# corrected fit's agreement with those p-values is not independent support for them. The chapters take the floor as a
# parameter, `scale_floor`.
#
# ## Number by number
#
# We also compare [[n_total]] printed numbers with ours. Of those, [[n_reproduced]] are reproduced, [[n_within]] lie within re-runs of
# the authors' filter, [[n_loose]] agree too loosely to tell, and [[n_differs]] differ. Another [[n_misprints]] are misprints, and
# [[n_unavailable]] need data that we do not have. This is a tally, and not a grade. It includes [[n_ends]] ends of intervals,
# [[n_sizes]] sizes of cohorts, and [[n_repeats]] numbers that repeat another's experiment.

# %% tags=["hide-input"]
SUBJECTS = {
    "Table 1": "calibration",
    "Table 2": "cohorts",
    "Table 3": "p-values",
    "Table 4": "clustering",
    "Table 6": "LMR",
    "Table 9": "two tests",
} | dict.fromkeys(("Table 5", "Table 7", "Table 8"), "mice")
shown = tally.rename(index={table: f"{table}: {subject}" for table, subject in SUBJECTS.items()})
figure, ax = plt.subplots(figsize=(8, 5.6))
shown.plot.barh(
    stacked=True, color=["C0", "C9", "C8", "C3", "0.25", "0.85"], width=0.8, legend=False, ax=ax
)
for bars, colour in zip(ax.containers, "wkkwwk", strict=True):
    labels = [f"{n:.0f}" if n > 1 else "" for n in bars.datavalues]
    ax.bar_label(bars, labels, label_type="center", color=colour, fontsize="small")
ax.invert_yaxis()
ax.set(xlabel="Numbers in the paper", ylabel="")
figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
chapter.figure(
    figure,
    "The verdicts, by their place in the paper.",
    "Stacked bars that count the verdicts in each table. Simulations and clustering are mostly reproduced, the p-values mostly "
    "lie within the re-runs, and the tables on mice mostly lack data.",
)

# %% [markdown]
# ### The rule
#
# We list every number in the paper's nine tables. From its text we add the sizes of the cohorts, the bounds on power and size,
# and two p-values for the mice. Most of these numbers depend on random draws, so ours cannot match them exactly. Each
# therefore has a *tolerance*:
#
# $$\text{tolerance} = \text{rounding} + 3\sqrt{2}\,\text{s.e.}$$
#
# The rounding is half a unit of the paper's last digit. The s.e. is the standard error of our value, which says how much it
# would change with another seed. The paper states no error of its own, so we take it to be as large as ours. The difference
# between the two values then has $\sqrt{2}$ times that error, and we allow three times as much. A bound, such as "above 0.8",
# has no rounding, and counts against the paper only if our value is on the wrong side.
#
# | Verdict | Meaning |
# |---|---|
# | ✓ Reproduced | Our value is within the tolerance, and the tolerance is at most half the paper's number. For a printed zero, it must be at most one unit of the last digit. |
# | ≈ Within the re-runs | For the BRCA and thalassemia p-values, in place of the tolerance: the paper's value lies in the central 95% of [our re-runs of the authors' filter](panels.ipynb#the-p-value-table). Two runs of that filter seldom agree more closely. |
# | ? Too loose to tell | Our value is within the tolerance, but the tolerance is wider than that. A quite different value would have passed too, so we do not count it. |
# | ✗ Differs | Our value is outside the tolerance, or the paper's is outside the re-runs. A note under the table gives any cause that we know. |
# | Misprint | The cell holds another table's number, so a match would be a coincidence. |
# | No data | We lack the data to compute it. Substitute data never count. |
#
# ## The paper's tables
#
# Open a table to see each of its numbers. The columns are these.
#
# - **Paper** is the number that the paper prints.
# - **Ours** is our value from raw counts, with the authors' fit, followed by its tolerance. For the mice it starts from the
#   authors' scores.
# - **From their scores** is the same, but starts from the scores that the authors published.
# - **Corrected fit** is the same as Ours, but with the faults of the fit mended.
#
# A † marks a value that would be read the other way from the paper's. That is a p-value on the other side of 0.05, a bound on
# false alarms on the other side of 0.10, a significance probability on the other side of a half, or a bound in the text that
# fails by more than its tolerance.
#
# ### Simulated batches: Tables 1, 6 and 9
#
# Here $a$ is the paper's "alpha estimate", which is 1 for a [calibrated test](calibration.ipynb), and less if small p-values are
# too common. Clopper-Pearson is an upper bound on the share of false alarms.

# %% tags=["hide-input"]
show_table(card, "Table 1", "Table 1: the bootstrap test.", folded=True)
show_table(card, "Table 6", "Table 6: the LMR test.", folded=True)
show_table(card, "Table 9", "Table 9: the two tests compared.", folded=True)

# %% [markdown]
# ### The panels: Tables 2, 3 and 4
#
# Of the 45 p-values in Table 3, [[panels.n_same_side]] fall on the paper's side of 0.05, and [[n_sound_same_side]] do so with the
# corrected fit.

# %% tags=["hide-input"]
CAPTIONS = {
    "Table 2": "Table 2: the cohorts, after the exclusions behind Table 3.",
    "Cohort text": "The cohorts, as the text describes them.",
    "Table 3": "Table 3: p-values for whole cohorts, and within each known batch.",
    "Table 4": "Table 4: agreement of the clusters with the known batches.",
    "Power text": "Power, against the bound in the text.",
    "Size text": "Size, against the bound in the text.",
}
for table, caption in CAPTIONS.items():
    show_table(card, table, caption, folded=True)

# %% [markdown]
# ### The mice: Tables 5, 7 and 8
#
# Only [the averaged scores behind Table 8](lfp.ipynb) are public. The text gives p = 0.014 for the social mice while it discusses
# Table 5. That value matches Table 8 and not Table 5, so we take it to come from Table 8.

# %% tags=["hide-input"]
show_table(card, "Table 5", "Table 5: trained on both studies.", folded=True)
show_table(card, "Table 7", "Table 7: trained on tail suspension.", folded=True)
show_table(card, "Table 8", "Table 8: trained on social preference.", folded=True)
show_table(card, "Mouse text", "Two p-values in the text.", folded=True)

# %% [markdown]
# ## Would wrong values pass?
#
# A rule that passed anything would prove nothing. So we spoil our values on purpose, keep every tolerance as it is, and count
# how many of the [[n_reproduced]] reproduced numbers would still pass. If we multiply our values by 1.2, [[n_scaled]] still pass.
# If we shuffle them within each of the paper's tables, [[n_shuffled]] do on average.

# %% tags=["hide-input"]
rng = np.random.default_rng(seed)
spoilt = {
    "Multiplied by 1.2": [card["ours"] * 1.2],
    "Divided by 1.2": [card["ours"] / 1.2],
    "Doubled": [card["ours"] * 2],
    "Shuffled in a table": [shuffled(card, ["table"], rng) for _ in range(200)],
    "Shuffled in a column": [shuffled(card, ["table", "column"], rng) for _ in range(200)],
    "From a wrong family": [from_wrong_family(card, k) for k in range(1, len(FAMILIES))],
}
rows = []
for name, trials in spoilt.items():
    passes = pd.concat([still_passing(card, values) for values in trials], axis=1).mean(axis=1)
    rows.append({"Our values": name, "Tried": len(passes), "Still pass": round(passes.sum())})
controls = pd.DataFrame(rows)
chapter.record(n_scaled=controls["Still pass"][0], n_shuffled=controls["Still pass"][3])
chapter.table(
    controls,
    "Negative controls. The shuffles stay within one table of the paper, or within one of its "
    "columns, and are averaged over 200 tries. The last row gives each number that belongs to a "
    "family our value for each of the other four families in turn.",
)

# %% [markdown]
# Some wrong values are bound to pass. A zero stays a zero when it is multiplied, a bound stays met, and the five families often
# give nearly the same answer. But the first rows also show a real limit. For many numbers, "reproduced" means that we agree to
# within a fifth or a half, and no more closely. The tolerance beside each number says which.
