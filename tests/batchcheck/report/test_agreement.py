"""Every file and page of one run says the same of every sample and gene."""

import json
import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from batchcheck.command import main
from batchcheck_book.datasets.panels import load_panel
from batchcheck_book.studies.calls import tumours

WORDS = {
    "cnv": "CNV",
    "negative": "Negative",
    "partly_blind": "Partly blind",
    "not_assessable": "Not assessable",
}
# Type each gene for each sample, without the time that its plot would take.
LOOK_UP = """async (genes) => {
  const batch = await Batch.load();
  return batch.samples.map((_, sample) => genes.map((gene) => {
    byId("blind-search").value = gene;
    answerLookUp(batch, sample);
    return byId("blind").value;
  }));
}"""
GENE_ROW = re.compile(r'<tr class="\w+">' + "<td>(.*?)</td>" * 5)


def simulated(folder, _):
    """S0 is swapped, S1 failed and S2 is noisy. Others have CNVs, and one target is empty."""
    genes = ["RAD51", "RAD51C", "CDK4", "CDK4, TSPAN31", "", "MET", "DMD", "SRY"]
    sizes, rng = [15, 15, 15, 4, 6, 30, 20, 5], np.random.default_rng(0)
    chrom = np.repeat(["1", "2", "3", "3", "3", "7", "X", "Y"], sizes)
    men, copies = np.arange(12) % 2 == 0, np.full((len(chrom), 12), 2.0)
    copies[chrom == "X"], copies[chrom == "Y"] = 2 - men, men + 0.002
    copies[3:9, [0, 3]], copies[45:49, 4], copies[20] = 1, 1, 0
    copies[55:70, 5], copies[70:85, 5], copies[:, 1] = 3, 12, 0
    noise = rng.lognormal(0, np.where(np.arange(12) == 2, 0.3, 0.03), copies.shape)
    depth = np.where(np.arange(len(chrom)) == 40, 15, 700)[:, None]
    counts = pd.DataFrame(rng.poisson(depth * noise * copies)).add_prefix("S")
    start = 10**7 + 5000 * np.arange(len(chrom))
    panel = pd.DataFrame({"chrom": chrom, "start": start, "end": start + 100})
    sexes = np.where(men & (np.arange(12) > 0), "M", "F")
    pd.DataFrame({"sample": counts.columns, "sex": sexes}).to_csv(folder / "sheet.csv", index=False)
    table = panel.assign(gene=np.repeat(genes, sizes)).join(counts).add_prefix("t", axis=0)
    return table, ["--metadata", folder / "sheet.csv"]


def tumour_run(_, request):
    request.getfixturevalue("real_data")
    trial = tumours("Run09")
    return trial.panel.join(trial.counts.iloc[:, :10]), []


def liquid_biopsies(_, request):
    request.getfixturevalue("real_data")
    panel = load_panel("lbx")
    return panel.annotation.join(panel.counts.iloc[:, ::4].astype(int)), []


def tsv(path):
    return pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False)


def vcf_calls(path):
    """Return the sample, end, filter and copy number of each call in a VCF."""
    titles, *rows = (x.split("\t") for x in path.read_text().splitlines() if x[:2] != "##")
    found = Counter()
    for row in rows:
        for sample, cell in zip(titles[9:], row[9:], strict=True):
            fields = dict(zip(row[8].split(":"), cell.split(":"), strict=False))
            if "1" in fields["GT"]:
                end = int(re.search(r"\bEND=(\d+)", row[7])[1])
                found[sample, end, row[6], float(fields["CNF"])] += 1
    return found


def check_tables(out, document):
    """The tables and the VCF files hold what the JSON does."""
    calls, samples = document["calls"], document["samples"]
    for name, rows, keys in (
        ("calls.tsv", calls, ["sample", "first_target", "type", "copy_number", "filter", "event"]),
        ("samples.tsv", samples, ["name", "status", "hold", "n_calls", "sensitivity"]),
    ):
        expected = [["" if row[key] is None else str(row[key]) for key in keys] for row in rows]
        assert tsv(out / name)[keys].to_numpy().tolist() == expected
    spots = tsv(out / "blind_spots.tsv").set_index("target")
    placed = Counter((x["sample"], x["end"], x["filter"], x["copy_number"]) for x in calls)
    has_vcf = (out / "calls.vcf").exists()
    assert vcf_calls(out / "calls.vcf") == placed if has_vcf else not any(x["end"] for x in calls)
    for sample in (x for x in samples if x["status"] != "failed"):
        name = sample["name"]
        blind = spots.index[spots[name] == "1"].tolist()
        assert sample["blind_targets"] == (blind if len(blind) <= 1000 else None)
        sample["blind_targets"] = blind  # for `check_gene`
        if has_vcf:
            path = out / "samples" / f"{name}.vcf"
            assert vcf_calls(path) == Counter({x: n for x, n in placed.items() if x[0] == name})
            assert ("batchcheck_sample_hold" in path.read_text()) == bool(sample["hold"])


def check_gene(row, sample, calls, targets):
    """A row of genes.tsv follows from the JSON's sample and calls, and the gene's targets."""
    filters = {call["filter"] for call in calls if row["gene"] in call["genes"]}
    assert (row["status"] == "cnv") == ("PASS" in filters)
    assert (row["n_called"] != "0") == bool(filters) and int(row["n_targets"]) == len(targets)
    if sample["status"] != "ok" or sample["hold"] or filters and "PASS" not in filters:
        assert row["status"] == "not_assessable"
    blind = set(filter(None, row["blind_targets"].split(", ")))
    assert len(blind) == int(row["n_blind"])
    if sample["status"] == "failed" or (row["gene"], sample["sex"]) == ("SRY", "female"):
        assert blind == targets
    else:
        assert blind == targets.intersection(sample["blind_targets"])
    if row["status"] == "negative":
        normal = 1 if sample["sex"] == "male" and row["gene"] in ("DMD", "SRY") else 2
        assert not blind and abs(float(row["copy_number"]) - normal) < 0.25


@pytest.mark.parametrize("make", [simulated, tumour_run, liquid_biopsies])
def test_the_json_the_tables_the_vcfs_and_the_pages_agree(make, browser, tmp_path, request):
    table, flags = make(tmp_path, request)
    table.to_csv(tmp_path / "counts.csv", index_label="amplicon")
    out = tmp_path / "out"
    assert (
        main(["run", *map(str, [tmp_path / "counts.csv", *flags, "--out", out]), "--bootstrap=20"])
        == 0
    )
    document, genes = json.loads((out / "result.json").read_text()), tsv(out / "genes.tsv")
    check_tables(out, document)
    assert {"cnv", "not_assessable"} < set(genes["status"]) or make is liquid_biopsies

    members = table["gene"].replace("", None).dropna().str.split(", ").explode()
    names = genes["gene"].unique().tolist()
    assert set(names) == set(members)
    page = browser.new_page()
    page.goto((out / "report.html").as_uri())
    answers = page.evaluate(LOOK_UP, names)
    page.close()

    for sample, looked_up in zip(document["samples"], answers, strict=True):
        calls = [call for call in document["calls"] if call["sample"] == sample["name"]]
        own = (out / "samples" / f"{sample['name']}.html").read_text()
        assert own.count("<figure>") == len({call["event"] for call in calls})
        assert ("On hold" in own) == ("On hold" in looked_up[0]) == bool(sample["hold"])
        on_page = {gene: cells for gene, *cells in GENE_ROW.findall(own)}
        rows = genes[genes["sample"] == sample["name"]].to_dict("records")
        for row, answer in zip(rows, looked_up, strict=True):
            check_gene(row, sample, calls, set(members.index[members == row["gene"]]))
            word, copies = WORDS[row["status"]], row["copy_number"]
            blind = f"{row['n_blind']} of {row['n_targets']}"
            chance, *cells = on_page[row["gene"]]
            assert cells == [word, copies or ("–" if row["n_called"] == "0" else "in doubt"), blind]
            shown = int(re.search(r"\d+", chance)[0])
            assert shown == pytest.approx(100 * float(row["sensitivity"]), abs=1.001)
            assert f"{row['gene']}: {word}{f', {copies} copies' if copies else ''}" in answer
            assert f"{blind} target" in answer, answer
            stated = float(re.search(r"Sensitivity\D+([\d.]+\d|\d)", answer)[1])
            assert stated == float(row["sensitivity"])
