"""The bootstrap test beside R's mclust and a scikit-learn loop, on the same 32 scores."""

import functools
import shutil
import subprocess

import numpy as np
from sklearn.mixture import GaussianMixture

from analysis_lib import mixture_test
from analysis_lib.arrays import Floats
from analysis_lib.mixture.bootstrap import null_statistics
from analysis_lib.mixture.families import FAMILIES
from benchmarks.timing import heading, row, seconds

REPLICATES = 1000
MCLUST = """
suppressMessages(library(mclust)); x <- scan("stdin", quiet = TRUE); set.seed(0)
once <- function() system.time(
  mclustBootstrapLRT(x, modelName = "V", nboot = %d, maxG = 1, verbose = FALSE))[["elapsed"]]
cat(median(replicate(5, once())))
"""


def uncached(scores: Floats, family: str) -> None:
    """Run our test, null included."""
    null_statistics.cache_clear()
    mixture_test(scores, family, REPLICATES)


def scikit_learn(scores: Floats) -> None:
    """Run Algorithm 1 as a loop over `GaussianMixture`, with the same EM settings."""
    rng = np.random.default_rng(0)
    for sample in [scores, *rng.normal(scores.mean(), scores.std(), (REPLICATES, scores.size))]:
        for components, starts in ((1, 1), (2, 3)):
            model = GaussianMixture(
                components, n_init=starts, tol=1e-4, max_iter=1000, random_state=0
            )
            model.fit(sample[:, None]).score(sample[:, None])


def mclust(scores: Floats) -> float | None:
    """Return the seconds that R reports, without its start-up; None if mclust cannot run."""
    if not shutil.which("Rscript"):
        return None
    text = " ".join(map(str, scores))
    ran = subprocess.run(
        ["Rscript", "-e", MCLUST % REPLICATES], input=text, capture_output=True, text=True
    )
    return None if ran.returncode else float(ran.stdout)


def main() -> None:
    """Print the table."""
    scores = np.random.default_rng(0).normal(np.repeat([0.0, 4.0], [22, 10]))
    times = {f: seconds(functools.partial(uncached, scores, f), 15) for f in FAMILIES}
    peers = {
        "R mclustBootstrapLRT": mclust(scores),
        "scikit-learn loop": seconds(lambda: scikit_learn(scores), 1, warm_up=False),
    }
    heading("Bootstrap test, n = 32, B = 1,000", "Program", "Time", "Against our Gaussian")
    for name, time in ({f"batchcheck, {f}": t for f, t in times.items()} | peers).items():
        if time is None:
            row(name, "not installed", "")
        else:
            row(name, f"{1000 * time:,.0f} ms", f"{time / times['gaussian']:,.1f}×")
