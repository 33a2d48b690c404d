"""One small batch with genes, exons, both sexes, a dead target, a failed sample and two CNVs."""

import numpy as np
import pandas as pd
import pytest

from batchcheck import check_batch
from batchcheck.validation.targets import Targets

GENES = {"MSH2": "2", "EPCAM": "2", "E2F1": "20", "BRCA2": "13", "BRCA1": "17", "DMD": "X"}
N_EXONS, N_SAMPLES = 12, 12


@pytest.fixture(scope="package")
def panel():
    rows = [
        (f"{gene}_{exon}", gene, str(exon), f"chr{chrom}", 10_000_000 * (k + 1) + 1000 * exon)
        for k, (gene, chrom) in enumerate(GENES.items())
        for exon in range(1, N_EXONS + 1)
    ]
    table = pd.DataFrame(rows, columns=["amplicon", "gene", "exon", "chrom", "start"])
    return table.assign(end=table["start"] + 150).set_index("amplicon")


@pytest.fixture(scope="package")
def counts(panel):
    """S1, S3 and so on are men. S1 lacks BRCA1's exons 3 to 5, and S2 has gained MSH2."""
    rng = np.random.default_rng(0)
    copies = pd.DataFrame(2.0, panel.index, [f"S{i + 1}" for i in range(N_SAMPLES)])
    copies.iloc[-N_EXONS:, ::2] = 1
    copies.loc["BRCA1_3":"BRCA1_5", "S1"] = 1
    copies.loc["MSH2_1":"MSH2_12", "S2"] = 3
    copies.loc["BRCA2_7"], copies["S12"] = 0, 0.002
    means = 800 * rng.lognormal(0, 0.2, (len(panel), 1)) * rng.lognormal(0, 0.03, copies.shape)
    return (copies * means).apply(rng.poisson)


@pytest.fixture(scope="package")
def result(counts, panel):
    return check_batch(counts, panel, n_bootstrap=20)


@pytest.fixture(scope="package")
def targets(counts, panel, result):
    return Targets.of(counts, panel, result)
