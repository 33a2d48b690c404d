"""What is said of each sample and gene, and which calls are to be trusted."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from batchcheck import InputError, check_batch
from batchcheck.counts.simulate import simulate_batch
from batchcheck.report.outputs.folder import replace_run
from batchcheck.report.outputs.patients import file_stems, patient_files
from batchcheck.report.outputs.vcf import result_vcf
from batchcheck.report.summary import summarise
from batchcheck.verdict.provenance import Provenance


@pytest.fixture(scope="module")
def checked():
    """sim01 and the noisy sim15 lose GENE2, sim02 has two gains in a row, and sim03 is a mosaic."""
    copies = np.full((200, 16), 2.0)
    copies[25:50, [0, 14]], copies[75:100, 1], copies[100:125, 1], copies[150:175, 2] = 1, 3, 8, 1.6
    noise = np.where(np.arange(16) == 14, 0.3, 0.04)
    batch, start = simulate_batch((16,), 200, seed=0, noise=noise, copies=copies), np.arange(200)
    counts = batch.counts.assign(empty=0)
    counts.iloc[60] = 0
    panel = batch.panel.assign(chrom="chr7", start=10**5 * start, end=10**5 * start + 200)
    whole = pd.concat([panel, pd.DataFrame({"gene": "NEW"}, ["absent from the normals"])])
    return check_batch(counts, panel, n_bootstrap=20, provenance=Provenance(panel=whole))


def genes_of(result):
    return result.genes.set_index(["sample", "gene"])


def test_each_gene_has_a_status_and_its_own_copy_number(checked):
    genes = genes_of(checked)
    assert genes.loc[("sim01", "GENE2"), "status"] == "cnv"
    gains = genes.loc["sim02"].loc[["GENE4", "GENE5"], "copy_number"]
    assert gains.tolist() == pytest.approx([3, 8], rel=0.1)
    assert genes.loc[("sim04", "GENE3"), "status"] == "partly_blind"
    assert "amp0061" in genes.loc[("sim04", "GENE3"), "blind_targets"]
    negative = genes[genes["status"] == "negative"]
    assert len(negative) and not negative["n_blind"].any()
    for unknown in (genes.loc["sim15"], genes.loc["empty"], genes.xs("NEW", level="gene")):
        assert set(unknown["status"]) == {"not_assessable"} and unknown["copy_number"].isna().all()


def test_the_vcf_passes_what_the_summary_trusts_and_claims_only_what_was_seen(checked, program):
    result = checked

    def query(*arguments):
        return program("bcftools", "query", *arguments, input=result_vcf(result)).stdout.split()

    trusted = summarise(result).calls.query("not doubtful")
    passed = query("-i", 'FILTER="PASS" && GT~"1"', "-f", "[%SAMPLE:%END\n]")
    assert sorted(passed) == sorted(trusted["sample"] + ":" + trusted["end"].astype(str))
    assert set(query("-s", "sim15", "-i", 'GT="alt"', "-f", "%FILTER [%FT]\n")) == {"outlier"}
    loss = ("-i", 'FILTER="PASS" && POS=2500000', "-f", "[%GT ]")
    assert query("-s", "sim01,sim04,sim15", *loss) == ["0/1", "0/0", "./."]
    assert query("-s", "sim03", "-i", 'GT="alt"', "-f", "[%CN %CNF]") == [".", "1.6"]
    assert len(set(ids := query("-f", "%ID\n"))) == len(ids)


def test_a_call_at_a_doubtful_locus_has_no_confident_copy_number(checked):
    locus = {"first_target": "amp0026", "last_target": "amp0050", "genes": ["GENE2"]}
    result = replace(checked, ambiguous=[locus])
    calls = result.calls.assign(
        filter=np.where(
            result.calls["sample"] == "sim01", "normal_in_doubt", result.calls["filter"]
        )
    )
    result = replace(result, calls=calls)
    gene = genes_of(result).loc[("sim01", "GENE2")]
    assert (gene["status"], gene["filter"]) == ("not_assessable", "normal_in_doubt")
    assert "2 are normal" not in patient_files(result)["samples/sim01.html"]
    review = summarise(result).sections[1]
    assert "GENE2" not in str(review.items) and "GENE2 (sim01)" in review.notes[0]


def test_names_stay_text_in_pages_and_in_file_names(odd_result, markup):
    pages = [text for name, text in patient_files(odd_result).items() if "html" in name]
    assert len(pages) == 21 and not any(markup in page or "<i>" in page for page in pages)
    names = [
        "S1",
        "s1",
        "../x",
        "..",
        "a/b",
        "a%2Fb",
        "NUL",
        "-r",
        "样" * 200,
        "样" * 201,
        "ok_1.x",
    ]
    stems = file_stems(names)
    assert len({stem.lower() for stem in stems}) == len(names) and stems[-1] == "ok_1.x"
    assert not [x for x in stems if "/" in x or x[0] in ".-" or len(x) > 200 or x == "NUL"]


def test_an_earlier_patients_page_goes_and_the_labs_own_files_stay(tmp_path):
    replace_run(tmp_path, {"samples/A.html": b"old"}, [])
    (tmp_path / "samples" / "C.vcf").write_text("another caller's")
    replace_run(tmp_path, {"samples/B.html": b"new"}, [])
    assert sorted(path.name for path in (tmp_path / "samples").iterdir()) == ["B.html", "C.vcf"]
    with pytest.raises(InputError, match="not an earlier result"):
        replace_run(tmp_path, {"samples/C.vcf": b"ours"}, [])
    (tmp_path / "samples" / "B.html").write_text("signed")
    with pytest.raises(InputError, match="has been changed"):
        replace_run(tmp_path, {"samples/A.html": b"new"}, [])
