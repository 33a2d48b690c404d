# %% [markdown]
# # What the evidence cannot see
#
# **Question.** The paper finds a mixed batch because some samples fit their reference worse than others. What if they all fit it
# equally badly?
#
# **Answer.** **Two equally good lots of equal size are invisible to the evidence.** In simulated batches of 20, the paper's test
# finds a lot of five in [[power_5]] of them, and a lot of ten in [[power_10]]. It also rejects [[power_0]] of batches with one lot. Yet the
# even mixture harms every sample. No test of one batch's scores can mend this, because the scores really are one group.

# %% tags=["parameters"]
profile = "paper"  # or "quick", for small sizes
seed = 0
n_batches = None

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from analysis_lib import log_ratios, mixture_test, robust_test, score_samples
from batchcheck.counts.simulate import simulate_batch
from batchcheck_book.chapters.marks import dots, horizontal
from batchcheck_book.chapters.movable import Frame, Panel
from batchcheck_book.chapters.page import Chapter

chapter = Chapter(profile, seed)
n_batches = chapter.size(n_batches, quick=5, paper=80)
chapter.record(n_batches=n_batches)


def batch_of(
    from_b: int, own_seed: int, reference: str = "median"
) -> tuple[np.ndarray, pd.DataFrame]:
    counts = simulate_batch([n for n in (20 - from_b, from_b) if n], 200, seed=own_seed).counts
    ratios = log_ratios(counts, reference=reference)
    return score_samples(ratios)["evidence"].to_numpy(), ratios


# %% [markdown]
# ## The reference moves to the middle
#
# A reagent lot changes each amplicon's efficiency. Neither lot is wrong: each would make a fine reference for its own samples.
# While one lot is the majority, the batch's reference is close to that lot, and the other lot's scores fall. As the lots become
# equal, the reference moves to the middle. One lot then lies above it wherever the other lies below, and by as much. The evidence
# measures how far a sample is from its reference, but not in which direction.

# %% tags=["hide-input"]
frames, samples, clean = [], np.arange(1, 21), batch_of(0, seed)[0]
for from_b in (3, 5, 7, 8, 9, 10):
    scores, ratios = batch_of(from_b, seed)
    in_b = samples > 20 - from_b
    by_sample = [
        horizontal(clean.mean(), "a batch of one lot", "grey"),
        dots(samples[~in_b], scores[~in_b], "lot A", "C0", large=True),
        dots(samples[in_b], scores[in_b], "lot B", "C1", large=True),
    ]
    pair = [dots(ratios.iloc[:, 0], ratios.iloc[:, -1], "", "grey")]
    panels = [
        Panel("The scores", "Sample", "Log evidence", by_sample),
        Panel("One sample of each lot", "Log ratio in lot A", "Log ratio in lot B", pair),
    ]
    note = f"The paper's test gives p = {mixture_test(scores, seed=seed).p_value:.3f}."
    frames.append(Frame(f"{from_b} of 20", note, panels))
chapter.movable(
    frames,
    "Samples from lot B",
    "A simulated batch of two lots with the same noise. Drag the slider towards ten.",
    "The two levels of scores close up into one, below that of a clean batch, while the two samples' log ratios become "
    "mirror images.",
    start=1,
)

# %% [markdown]
# ## How often it is missed
#
# We simulate [[n_batches]] batches for each mixture. Beside the paper's test is [the robust test](robust.ipynb), with the scores
# of five earlier, clean batches as its baseline. The paper's test is tried with both kinds of reference.

# %% tags=["hide-input"]
rows = []
for number in range(n_batches):
    first = 1000 * (seed + 1) + number
    baseline = np.concatenate([batch_of(0, first + 10**6 * k)[0] for k in range(1, 6)])
    for from_b in (0, 3, 5, 7, 8, 9, 10):
        scores = batch_of(from_b, first)[0]
        by_mean = batch_of(from_b, first, "mean")[0]
        tests = [mixture_test(x, seed=seed) for x in (scores, by_mean)] + [
            robust_test(scores, baseline, seed)
        ]
        rows.append((from_b, *(test.p_value < 0.05 for test in tests)))
TESTS = {
    "power": "paper's test, median",
    "mean": "paper's test, mean",
    "baseline": "against a baseline",
}
shares = pd.DataFrame(rows, columns=["from_b", *TESTS]).groupby("from_b").mean()
figure, ax = plt.subplots(figsize=(6.5, 3.3))
shares.rename(columns=TESTS).plot(style=["o-", "^:", "s--"], legend=False, ax=ax)
ax.axhline(0.05, color="0.4", ls=":")
ax.set(xlabel="Samples from lot B, of 20", ylabel="Share rejected", ylim=(-0.03, 1.05))
figure.legend(loc="outside lower center", ncols=2)
chapter.record(".0%", **{f"{name}_{n}": share for (n, name), share in shares.stack().items()})
chapter.figure(
    figure,
    "Simulated batches. With no samples from lot B, a rejection is a false alarm. The dotted line is 0.05.",
    "The paper's test finds small second lots, and falls to the dotted line at ten. The test against a baseline stays at one.",
)

# %% [markdown]
# The gap is narrow. With a lot of nine, the paper's test still rejects [[power_9]] of the batches against the median, and
# [[mean_9]] against the mean. But half and half is just what a lab gets when it pools two runs of one size.
#
# ## Why the paper's cohorts were found
#
# Its lots were not equally good, or not equally large. The fragmented LBX samples are noisier than the others. The thalassemia
# laboratories are nearly equal in number, but one scores lower even so. In BRCA, two thirds of the samples are from one lot, and
# that is the paper's weakest result.
#
# ## What sees it
#
# **A baseline does.** All the scores of an even mixture are low, which shows only against earlier batches. That test finds
# [[baseline_10]] of the even mixtures. It cannot say which sample is from which lot. It rejects [[baseline_0]] of the clean
# batches.
#
# **The direction does.** In the slider's last frame, the two samples' log ratios are mirror images. The evidence throws that
# pattern away when it makes one number of it. So the lab's tool [finds its groups from the pattern of coverage](combined.ipynb).
