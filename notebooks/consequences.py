# %% [markdown]
# # Are the real CNVs found?
#
# **Question.** The paper detects a mixed batch in order to get the CNV calls right. Do they come out right?
#
# **Answer.**
#
# - [[if brca_found == brca_events]] **batchcheck calls the paper's four BRCA events in every library that carries them:**
#   [[else]] **batchcheck misses some of the paper's BRCA events:** [[end]] it finds [[brca_found]] of [[brca_events]]. Against a reference
#   that pools the two lots, [[false_pooled]] of a carrier's other targets read as a gain or loss. Against its own lot, [[false_lot]] do.
# - [[if missed_ours < missed_theirs]] **It misses fewer simulated CNVs than ExomeDepth.** [[else]] **It misses no fewer simulated CNVs than
#   ExomeDepth.** [[end]] We *spike* real batches, which means adding such CNVs to their reads. We count only the calls that it marks PASS. Of
#   [[n_spiked]] spiked events it misses [[missed_ours]], of which it shows [[found_filtered]] with a filter. The established caller ExomeDepth
#   misses [[missed_theirs]]. In those same batches without spikes, batchcheck makes [[other_ours]] calls that match no known event, and
#   ExomeDepth makes [[other_theirs]].
# - [[if safe_found >= 0.95 and resolution_found >= 0.9 and band_gap <= 0.1]] **batchcheck knows roughly what it could have missed.**
#   [[else]] **In this run, batchcheck misjudges what it could have missed.** [[end]]
#   In four Ion Torrent runs to which it was not fitted, its stated and measured sensitivity differ by at most [[band_gap]].
#   At the targets that it calls safe, it finds [[safe_found]] of spiked deletions. For each sample, it also names a length of deletion that it
#   should find nine times in ten, and it finds [[resolution_found]] of those.

# %% tags=["parameters"]
profile = "paper"  # or "quick", for small sizes
seed = 0
n_draws = None  # of deletions in each batch, to check the sensitivity and the resolution

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

from batchcheck import check_batch
from batchcheck_book.chapters.page import Chapter
from batchcheck_book.studies import calls as study

chapter = Chapter(profile, seed)
n_draws = chapter.size(n_draws, quick=1, paper=10)

# %% [markdown]
# ## The four BRCA events
#
# The paper's BRCA panel holds four cell lines with known CNVs. Each was sequenced twice with reagent lot A and once with
# lot B. The paper names the events. We inferred which line has which from the depths, on which all three libraries agree.
#
# We divide each carrier by the mean of its references, and centre the ratios on the control amplicons. First the
# references are all the other libraries, *pooled*. Then they are the others *of its lot*, as if the lab had recorded it.
# Last they are the list that batchcheck gives it, with no record of lots or replicates.

# %% tags=["hide-input"]
brca = study.brca()
result = check_batch(brca.counts, brca.panel)
depths, control = brca.counts / brca.counts.median(), brca.panel["control"]
EVENTS = {
    "BRCNV1": "BRCA1 exons 14–15 lost",
    "BRCNV2": "BRCA1 exon 12 gained",
    "BRCNV3": "BRCA2 gained",
    "BRCNV4": "BRCA2 lost",
}
CHOICES = ["Lots pooled", "Lot known", "batchcheck's list"]


def ratios_of(name: str) -> dict:
    others = depths.columns.drop(name)
    own_lot = others[others.str.contains(name[-5:-1])]
    lists = (others, own_lot, result.samples.loc[name, "reference"])
    ratios = (depths[name] / depths[members].mean(axis=1) for members in lists)
    return {title: r / r[control].median() for title, r in zip(CHOICES, ratios, strict=True)}


rows, strength, place = [], {}, np.arange(len(depths))
figure, axes = plt.subplots(4, 3, figsize=(9, 7.2), sharex=True, sharey=True)
for name, first, last, _ in brca.truth.itertuples(index=False):
    inside, line = depths.index.isin(depths.loc[first:last].index), name[:6]
    for column, (title, ratio) in enumerate(ratios_of(name).items()):
        false = ~ratio.between(0.7, 1.3) & ~inside
        strength[name, title] = abs(ratio[inside].median() - 1)
        rows.append((EVENTS[line], title, ratio[inside].median(), false.sum() / (~inside).sum()))
        if name.endswith("lotB1"):
            ax = axes[list(EVENTS).index(line), column]
            ax.axhspan(0.7, 1.3, color="0.92")
            ax.plot(place[~inside & ~false], ratio[~inside & ~false], ".", color="0.5", ms=3)
            ax.plot(place[false], ratio[false], "x", color="C1", ms=4)
            ax.plot(place[inside], ratio[inside], ".", color="C0", ms=5)
            ax.set(ylim=(0, 2.2), title=title if line == "BRCNV1" else "")
            ax.set_ylabel("" if column else "Ratio")
            ax.text(0.03, 0.97, EVENTS[line], size="small", va="top", transform=ax.transAxes)
for ax in axes[-1]:
    ax.set(xlabel="Amplicon")
chapter.figure(
    figure,
    "Ratios of the four real carriers of lot B, which is the smaller lot. The known event is blue. Orange crosses are "
    "other targets that read as a gain or loss.",
    "Twelve scatter plots. With the lots pooled, many points lie outside the normal band. With the lot known, or with "
    "batchcheck's list, few do, and the event stands out.",
)

# %% tags=["hide-input"]
events = pd.DataFrame(rows, columns=["Event", "References", "ratio", "false"])
false = events.groupby("References")["false"].mean()
chapter.record(".1%", false_pooled=false[CHOICES[0]], false_lot=false[CHOICES[1]])
in_lot_a = [name for name in brca.truth.iloc[:, 0] if "lotA" in name]
lists = result.samples.loc[in_lot_a, "reference"]
chapter.record(
    n_lot_a=len(in_lot_a),
    replicates_listed=sum(other[:6] == name[:6] for name in in_lot_a for other in lists[name]),
    n_stronger=sum(strength[name, CHOICES[2]] > strength[name, CHOICES[1]] for name in in_lot_a),
)
found = study.score(brca, result.calls)
chapter.record(brca_found=found["found"], brca_events=found["events"])
summary = events.groupby(["Event", "References"], sort=False).agg(
    ratio=("ratio", lambda r: f"{r.min():.2f} to {r.max():.2f}"), false=("false", "mean")
)
summary["false"] = summary["false"].map("{:.1%}".format)
summary.columns = ["The event's ratio", "Other targets out of range"]
chapter.table(
    summary.reset_index(), "All three libraries of each line. One copy is 0.5, and three are 1.5."
)

# %% [markdown]
# [[if false_lot < false_pooled / 2]] Knowing the lot removes most of the false targets, which is the paper's point.
# [[else]] Knowing the lot does not remove most of the false targets in this run. [[end]] In lot A, however, each carrier's own replicate is
# then in its reference, and has the same CNV.
# [[if replicates_listed == 0]] batchcheck's lists leave the replicates out. [[else]] Some of batchcheck's lists hold a replicate too. [[end]]
# The event's ratio is further from 1 against the list than against the lot in [[n_stronger]] of these [[n_lot_a]] libraries.
#
# ## Spiked events, beside ExomeDepth
#
# Four events are too few to count misses. So we give up to 30 samples of a real batch one event each, by removing half
# of their reads there or adding half as many again. The events are deletions and duplications of one target and of four. The batches are 30 exomes
# {cite:p}`fromer2012,genomes2015`, one Ion Torrent run, and three such runs mixed. An event is *found* if PASS calls of its type
# cover half of it.
#
# ExomeDepth [[version]] {cite:p}`plagnol2012` ran on the same tables, with its defaults and its own choice of references. It
# needs R, so its counts are stored, and [a benchmark](../manual/benchmarks.md#calls-beside-exomedepth) computes them again.

# %% tags=["hide-input"]
matrices = study.trials(seed=0)  # the tables on which ExomeDepth ran
theirs = study.exomedepth_scores().loc[list(matrices)]
in_tumours = theirs.index.get_level_values("batch").str.startswith("tumour")
our_calls = {key: study.our_calls(trial) for key, trial in matrices.items()}
ours = study.scores(matrices, our_calls, theirs["other"][in_tumours].sum())
both = pd.concat({"batchcheck": ours, "ExomeDepth": theirs}, names=["Caller"]).reset_index()
both["kind"] = both["batch"].str.split("/").str[0]
spikes = both[both["spike"] != study.AS_SEQUENCED]
missed = (spikes["events"] - spikes["found"]).groupby(spikes["Caller"]).sum()
other = both[both["kind"] == "spiked"].groupby("Caller")["other"].sum()
chapter.record(
    version=theirs["version"].iloc[0],
    n_spiked=spikes["events"].sum() // 2,
    missed_ours=missed["batchcheck"],
    missed_theirs=missed["ExomeDepth"],
    found_filtered=int(spikes["found_filtered"].sum()),
    other_ours=other["batchcheck"],
    other_theirs=other["ExomeDepth"],
)
SPIKES = {"del1": "1 target lost", "dup1": "1 target gained", "del4": "4 lost", "dup4": "4 gained"}
TITLES = {
    "germline/brca": "BRCA, whole",
    **{f"germline/brca lot{x}": f"BRCA, lot {x[0]}, replicate {x[1]}" for x in ("A1", "A2", "B1")},
    "spiked/xhmm": "Exomes",
    "spiked/ion, one run": "Ion, one run",
    "spiked/ion, three runs": "Ion, three runs",
}
shown = spikes.assign(share=spikes["found"] / spikes["events"], spike=spikes["spike"].map(SPIKES))
figure, axes = plt.subplots(1, 3, figsize=(9, 3.2), sharey=True)
for ax, (batch, rows) in zip(axes, shown.groupby("batch", sort=False), strict=True):
    sns.barplot(rows, x="share", y="spike", hue="Caller", ax=ax)
    ax.set(title=TITLES[batch], xlabel="Share found", ylabel="", xlim=(0, 1))
    ax.get_legend().remove()
figure.legend(*ax.get_legend_handles_labels(), loc="outside upper right", ncols=2)
chapter.figure(
    figure,
    "Simulated events in real batches, 30 to a bar.",
    "Paired bars. batchcheck finds more than ExomeDepth, most of all of the events of one target.",
)

# %% [markdown]
# Finding more is easy for a caller that calls more, so we also count the *other calls*, which touch no known event. Some
# of those are real CNVs that nobody typed. Tumours are full of them. There we drop batchcheck's weakest calls until it has
# no more other calls than ExomeDepth. The known events of the tumours come from arrays, by the authors of ifCNV.

# %% tags=["hide-input"]
both["Batch"] = both["batch"].map(TITLES).fillna("Tumours, four runs")
totals = both.groupby(["Batch", "Caller"], sort=False)[["events", "found", "other"]].sum().unstack()
table = pd.DataFrame({"Events": totals["events", "batchcheck"]})
for column, title in (("found", "Found"), ("other", "Other calls")):
    for caller in ("batchcheck", "ExomeDepth"):
        table[f"{title}: {caller}"] = totals[column, caller]
filtered = both.groupby("Batch")[["found_filtered", "other_filtered"]].sum().astype(int)
table["Filtered: found, other"] = filtered.astype(str).agg(", ".join, axis=1)
chapter.table(
    table.reset_index(),
    "The BRCA and tumour events are real, and the others are spiked. The last column gives what batchcheck's filtered calls would add.",
)
extra = totals["other", "batchcheck"] - totals["other", "ExomeDepth"]
in_tumour_runs = totals.loc["Tumours, four runs"]
chapter.record(most_extra_calls=extra.idxmax())
chapter.record(".0%", tumours_found=(in_tumour_runs["found"] / in_tumour_runs["events"]).max())

# %% [markdown]
# [[if missed_ours < missed_theirs and other_ours > other_theirs]] batchcheck finds more of the spiked events, but it also makes more other calls
# in those batches. [[elif missed_ours < missed_theirs]] batchcheck finds more of the spiked events, with no more other calls in those batches.
# [[else]] batchcheck finds no more of the spiked events than ExomeDepth does. [[end]]
# [[if other_ours > other_theirs]] No row has a larger excess of them than *[[most_extra_calls]]*. [[else]] [[end]]
# [[if tumours_found < 0.75]] Both callers miss many events in tumours, where the better one finds [[tumours_found]].
# [[else]] In tumours, the better caller finds [[tumours_found]] of the events. [[end]]
# Our count there is also fragile. A few tumours are so altered that a small change to the model moves the level that it takes for two copies.
#
# ## Is "no call" safe?
#
# batchcheck states [a sensitivity](calling.ipynb#what-could-have-been-missed) for each target of each sample. We spike deletions of one
# target again, each at a target of its own, and sort them by the sensitivity that was stated before. Three constants of that figure were fitted to other batches, among them those above, so
# here we use four other Ion Torrent runs. Most of their targets are easy, so we also thin each run to a tenth of its reads.

# %% tags=["hide-input"]
stated = study.sensitivity_study(n_draws, seed=seed)
BANDS = ["under 0.5", "0.5 to 0.8", "0.8 to 0.95", "over 0.95"]
stated["Band"] = pd.cut(stated["stated"], [-1, 0.5, 0.8, 0.95, 1], labels=BANDS)
table = stated.groupby("Band", observed=True).agg(
    Deletions=("found", "size"), Stated=("stated", "mean"), Found=("found", "mean")
)
chapter.record(".2f", band_gap=(table["Stated"] - table["Found"]).abs().max())
chapter.record(".0%", safe_found=stated.query("stated >= 0.95")["found"].mean())
chapter.table(
    table.reset_index(), "Simulated deletions in real batches that were set aside.", digits=2
)

# %% [markdown]
# The top band is what batchcheck calls safe, and the rest are blind spots. The figure is for a deletion in one sample. Fellow carriers can
# pass for a target's noise, unless it is clear enough to be [genotyped](calling.ipynb#which-level-is-two-copies).
# To measure all this on a panel of your own, use [`batchcheck validate`](../manual/lab.md#validate-it-on-your-own-panel).
#
# A sample's *resolution* makes a second promise: a deletion of that many targets is found nine times in ten, wherever it lies.
# So we give samples a deletion as long as their own resolution, at a random place.

# %% tags=["hide-input"]
at_resolution = study.resolution_study(3 * n_draws, seed=seed)
chapter.record(".0%", resolution_found=at_resolution["found"].mean())
table = at_resolution.groupby(at_resolution["batch"].map(TITLES).rename("Batch")).agg(
    Deletions=("found", "size"), Targets=("targets", "mean"), Found=("found", "mean")
)
chapter.table(
    table.reset_index(),
    "Simulated deletions at each sample's resolution: their mean length, and the share found.",
    digits=2,
)

# %% [markdown]
# ## How far to trust these figures
#
# Apart from those four runs, the model was designed on these same batches, and with spikes like these. A spike is also cleaner than a real CNV. The manual
# lists [what the calls were tried on](../manual/limits.md), and says [when the lists help another
# caller](../manual/benchmarks.md#calls-beside-exomedepth).
