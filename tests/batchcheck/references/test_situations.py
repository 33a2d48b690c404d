"""Six needs of a lab, each as given and with its samples renamed and shuffled."""

import numpy as np
import pandas as pd
import pytest

from batchcheck import check_batch
from batchcheck.counts.simulate import simulate_batch

AUTOSOMES = np.repeat([f"chr{number}" for number in range(1, 13)], 20)


def simulate(chrom=AUTOSOMES, **sizes):
    """Return one lot's counts and panel. Each sample is named after its kind."""
    names = [f"{kind}{k + 1:02}" for kind, size in sizes.items() for k in range(size)]
    batch = simulate_batch((len(names),), 240, seed=0, noise=0.04, depth=500)
    start = 5_000_000 + 4000 * np.arange(240)
    panel = batch.panel.assign(chrom=chrom, start=start, end=start + 180)
    return batch.counts.set_axis(names, axis=1), panel


def scaled(counts, kind, factors):
    """Multiply the reads in the samples of one kind, by a factor for each target or each cell."""
    chosen = counts.filter(regex=f"^{kind}")
    return counts.assign(**(chosen * np.reshape(factors, (240, -1))).round())


@pytest.fixture(params=["as given", "disguised"])
def check(request):
    """Check a situation; return the result, and its samples under their telling names."""

    def run(counts, panel, sheet=None, normals=None):
        names = counts.columns.tolist()
        alias = dict(zip(names, names, strict=True))
        if request.param == "disguised":
            names = np.random.default_rng(0).permutation(names).tolist()
            alias = {name: f"x{number}" for number, name in enumerate(names)}
        if sheet:
            sheet = pd.DataFrame(sheet, counts.columns).rename(index=alias)
        if normals:
            normals = [alias[name] for name in normals]
        counts = counts[names].rename(columns=alias)
        result = check_batch(counts, panel, metadata=sheet, normals=normals)
        truth = {shown: name for name, shown in alias.items()}
        samples = result.samples.rename(index=truth).assign(alias=list(truth))
        for column in ("reference", "reference_xy"):
            samples[column] = samples[column].map(lambda row: row and [truth[k] for k in row])
        return result, samples

    return run


def test_degraded_samples_are_a_group_with_lists_of_their_own_kind(check):
    counts, panel = simulate(frozen=16, ffpe=8)
    fragile = np.random.default_rng(1).permutation(240) < 48
    result, samples = check(scaled(counts, "ffpe", np.where(fragile, 0.55, 1)), panel)
    assert result.verdict == "heterogeneous" and result.effect_size < 2
    for name, members in samples["reference"].items():
        assert {member[:4] for member in members} == {name[:4]}
    assert result.false_targets["matched"] < 0.1 * result.false_targets["pooled"]


def test_sex_is_no_batch_and_has_lists_of_its_own(check):
    chrom = np.where(np.arange(240) < 200, AUTOSOMES, "chrX")
    counts, panel = simulate(chrom, F=12, M=10)
    result, samples = check(scaled(counts, "M", np.where(chrom == "chrX", 0.5, 1)), panel)
    assert result.verdict == "homogeneous"
    for name, sample in samples.iterrows():
        assert sample["sex"] == {"F": "female", "M": "male"}[name[0]]
        assert {member[0] for member in sample["reference_xy"]} == {name[0]}


def test_a_biased_sample_alone_does_not_fit_and_serves_no_one(check):
    counts, panel = simulate(sound=19, biased=1)
    bias = np.random.default_rng(1).permutation(np.repeat([0.55, 1.8, 1], [15, 15, 210]))
    result, samples = check(scaled(counts, "biased", bias), panel)
    assert samples.index[~samples["fits"]].tolist() == ["biased01"]
    assert "biased01" not in samples["reference"].sum()
    assert samples.loc["biased01", "alias"] not in result.groups[0]["reference"]


def test_the_first_thing_said_is_who_fits_the_normals(check):
    counts, panel = simulate(normal=20, same=1, changed=1)
    new_kit = np.random.default_rng(1).lognormal(0, 0.25, 240)
    result, samples = check(scaled(counts, "changed", new_kit), panel, normals=list(counts)[:20])
    assert samples.loc[["changed01", "same01"], "fits"].tolist() == [False, True]
    changed, same = samples.loc[["changed01", "same01"], "alias"]
    misfit, fit = repr(result).splitlines()[0].split(". ")
    assert {changed, "not"} <= set(misfit.split())
    assert same in fit.split() and "not" not in fit.split()
    assert all(member.startswith("normal") for member in samples["reference"].sum())


def test_relatives_never_serve_each_other(check):
    counts, panel = simulate(other=12, kin=4)
    # They were prepared together, so without the sheet they are each other's best match.
    alike = scaled(counts, "kin", np.random.default_rng(1).lognormal(0, 0.05, 240))
    assert "kin02" in check(alike, panel)[1].loc["kin01", "reference"]
    with_deletion = scaled(alike, "kin", np.where(np.arange(240) // 6 == 22, 0.5, 1))
    for table in (alike, with_deletion):
        result, samples = check(table, panel, sheet={"family": [*counts.columns[:12], *"AAAA"]})
        kin = samples.filter(like="kin", axis=0)
        assert len(kin) == 4 and not set(kin["reference"].sum()) & set(kin.index)
        assert "'family'" in repr(result) and "One reference" not in repr(result)


def test_tumours_serve_no_one_or_come_last(check):
    counts, panel = simulate(N=10, T=10)
    random = np.random.default_rng(1)
    # Each tumour gains or loses two to six whole chromosomes.
    altered = np.transpose([random.permutation(12) < 2 + k // 2 for k in range(10)])
    ratios = np.where(altered, random.choice([0.6, 1.5], altered.shape), 1)
    counts = scaled(counts, "T", ratios.repeat(20, axis=0))
    _, samples = check(counts, panel, sheet={"status": ["normal"] * 10 + ["tumor"] * 10})
    assert {member[0] for member in samples["reference"].sum()} == {"N"}
    assert samples["fits"].all()  # their CNVs are no false targets
    for members in check(counts, panel)[1]["reference"]:
        kinds = [member[0] for member in members]
        assert kinds[0] == "N" and kinds == sorted(kinds)
