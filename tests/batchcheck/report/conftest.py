from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from batchcheck import check_batch
from batchcheck.counts.simulate import simulate_batch

MARKUP = "</script><b>&amp;</b><img src=x onerror=alert(1)>"
ODD_NAMES = [
    MARKUP,
    "=1+1",
    " @SUM(A1)",
    "-2",
    "a\tb\nc",
    'q"q',
    "\x1b[2J\u202e",
    "$\\frac$",
    "样本",
]


def with_events():
    """Simulate two lots in which sim01 and sim11 lose GENE2, and sim03 gains part of GENE6.

    sim15 is too noisy to use, and sim21 has no reads.
    """
    copies = np.full((200, 20), 2.0)
    copies[25:50, [0, 10]], copies[130:138, 2] = 1, 3
    noise = np.where(np.arange(20) == 14, 0.4, 0.04)
    batch = simulate_batch((10, 10), 200, seed=0, noise=noise, copies=copies)
    return batch.counts.assign(sim21=0), batch.panel


@pytest.fixture(scope="session")
def result():
    """The batch above, with a run's name around every sample's."""
    counts, panel = with_events()
    names = [f"Run2024_{name}_L001.bam" for name in counts]
    sheet = pd.DataFrame({"lot": ["A"] * 10 + ["B"] * 11}, names)
    return check_batch(counts.set_axis(names, axis=1), panel, metadata=sheet, n_bootstrap=99)


@pytest.fixture(scope="session")
def markup():
    return MARKUP


@pytest.fixture(scope="session")
def odd_result():
    """The same batch, with markup and odd letters wherever a user supplies text."""
    counts, panel = with_events()
    counts = counts.assign(gene=panel["gene"].replace("GENE2", "<i>G&amp;2</i>"))
    counts = counts.rename(index=lambda name: MARKUP + name)
    counts = counts.rename(columns=dict(zip(counts, ODD_NAMES, strict=False)))
    sheet = pd.DataFrame({MARKUP: [MARKUP] * 10 + ["B"] * 10}, counts.columns[:20])
    checked = check_batch(counts, metadata=sheet, n_bootstrap=99)
    return replace(checked, inputs=[{"name": MARKUP, "sha256": "abc123"}])
