"""The pages that `--out` writes, in a browser: they repeat the result, and a patient's is short."""

import re
from dataclasses import replace
from html import unescape

import numpy as np
import pandas as pd
import pytest
from jinja2 import DictLoader, Environment
from playwright.sync_api import expect

from batchcheck import check_batch
from batchcheck.counts.simulate import simulate_batch
from batchcheck.report import patient, templates
from batchcheck.report.outputs import write_outputs
from batchcheck.report.outputs.patients import patient_files
from batchcheck.report.templates import STATUS_WORDS, percent

CARRIER, HELD, CLEAN = "sim01 & co", "sim09", "sim04"
GENES = ["RAD51", "RAD51C", "SLOPE", "PEAK", "CDK4", "CDK4, TSPAN31", "CDKN2B-AS1", "REST"]
SIZES = [10, 50, 20, 10, 10, 5, 10, 185]


def words(page):
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", page.split("</style>")[1])).split())


@pytest.fixture(scope="module")
def checked():
    """The carrier gains SLOPE and amplifies PEAK, like sim02. RAD51C_Ex41 has no reads."""
    genes, start = pd.Series(np.repeat(GENES, SIZES)), 1000 * np.arange(sum(SIZES))
    copies = np.full((len(genes), 10), 2.0)
    copies[genes == "SLOPE", 0], copies[genes == "PEAK", :2] = 3, 40
    counts = simulate_batch((10,), len(genes), seed=0, noise=0.03, copies=copies).counts
    exons = (genes.groupby(genes).cumcount() + 1).astype(str)
    counts.index = genes.str.split(", ").str[-1] + "_Ex" + exons
    counts.loc["RAD51C_Ex41"] = 0
    panel = pd.DataFrame({"gene": genes, "chrom": "chr7", "start": start, "end": start + 200})
    panel.loc[genes == "REST", "chrom"] = "chr9"
    counts = counts.rename(columns={"sim01": CARRIER}).assign(twin=counts[HELD])
    return check_batch(counts, panel.set_axis(counts.index), n_bootstrap=20)


@pytest.fixture(scope="module")
def opened(checked, browser, tmp_path_factory):
    levels = [{"ratio": 0.5, "samples": ["sim05"]}, {"ratio": 1.0, "samples": ["sim06", "sim07"]}]
    locus = {"first_target": "REST_Ex90", "last_target": "REST_Ex95", "genes": ["REST"]}
    folder, faults = tmp_path_factory.mktemp("out"), []
    write_outputs(replace(checked, ambiguous=[locus | {"levels": levels}]), folder)
    page = browser.new_page()
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.goto((folder / "report.html").as_uri())
    page.wait_for_selector("body[data-ready]")
    yield page
    assert faults == []


def look_up(page, typed):
    page.get_by_label("Look up").fill(typed)
    return page.inner_text("#blind")


def test_the_look_up_and_each_page_repeat_the_table_of_genes(opened, checked):
    answers = opened.evaluate(
        """async (genes) => {
            const batch = await Batch.load();
            return batch.samples.flatMap((_, sample) => genes.map((gene) => {
                byId("blind-search").value = gene;
                answerLookUp(batch, sample);
                return byId("blind").value;
            }));
        }""",
        checked.genes["gene"].unique().tolist(),
    )
    pages = dict(
        zip(
            checked.samples.index,
            patient.patient_pages(checked, checked.samples.index),
            strict=True,
        )
    )
    assert set(STATUS_WORDS) == set(checked.genes["status"])
    for row, answer in zip(checked.genes.itertuples(), answers, strict=True):
        status = STATUS_WORDS[row.status]
        assert f"{row.gene}: {status}" in answer and f"Sensitivity {row.sensitivity:g}," in answer
        assert (f"{row.copy_number:.1f} copies" in answer) == pd.notna(row.copy_number)
        assert f"{row.n_blind} of {row.n_targets} targets" in answer
        listed = re.findall(r"\S+_Ex\d+", answer)
        assert set(listed) == set(filter(None, row.blind_targets.split(", ")))
        assert f" {row.gene} {percent(row.sensitivity)} {status} " in words(pages[row.sample])


def test_the_look_up_matches_whole_names_and_finds_an_uncallable_target_by_position(opened):
    opened.locator("#sample").select_option(label=CLEAN)
    for typed in ("RAD51", "rad51c_ex4", "Ex4"):
        assert "Ex41" not in look_up(opened, typed) and "RAD51" in look_up(opened, typed)
    assert "RAD51C" not in look_up(opened, "RAD51")
    for typed in ("RAD51C", "Ex41", "7:50,100"):
        assert "RAD51C_Ex41 (not callable)" in look_up(opened, typed)
    for typed in ("RAD5", "CDKN2B", "8:50,100", "(*"):
        assert look_up(opened, typed).startswith("No gene")
    assert "CDK4: " in (shared := look_up(opened, "TSPAN31_Ex2")) and "TSPAN31: " in shared


def test_a_typed_gene_takes_the_caption_and_the_axis(opened):
    def top():
        return opened.locator("#ratios").evaluate("box => box.layout.yaxis.range[1]")

    opened.locator("#calls").get_by_role("link", name=CARRIER).first.click()
    expect(opened.locator("#chosen")).to_contain_text("amplification in PEAK")
    opened.get_by_label("Gene", exact=True).fill("peak")
    assert top() > 15
    opened.get_by_label("Gene", exact=True).fill("cdk4")
    assert top() <= 3 and opened.inner_text("#chosen").startswith(f"{CARRIER}, CDK4: ")
    opened.locator("#sample").select_option(label=CLEAN)
    assert opened.inner_text("#chosen").startswith(f"{CLEAN}, CDK4: ")


def test_a_locus_in_doubt_is_a_link_and_lists_its_levels(opened):
    assert "Ratio 1.00 in 2 samples: sim06, sim07" in opened.inner_text("#cnvs")
    opened.locator("#summary").get_by_role("link", name="REST").click()
    assert opened.inner_text("#chosen").startswith("sim05: REST")
    opened.locator("#about p", has_text="At a ratio of 1").get_by_text("sim07").click()
    assert opened.inner_text("#chosen").startswith("sim07: REST")


def test_the_report_shows_events_leads_with_holds_and_links_to_each_page(opened, checked):
    rows = opened.locator("#calls tbody tr", has_text=CARRIER).filter(has_text="PEAK")
    assert rows.count() == 1 and rows.locator("li").count() >= 2
    assert opened.locator("#samples tbody tr").first.inner_text().split()[:2] == [HELD, "hold"]
    assert opened.locator("#samples a.page").count() == len(checked.samples)
    link = opened.locator("#samples tr", has_text=CARRIER).get_by_text("its page")
    with opened.expect_popup() as popup:  # a tab of its own, which spares loading the report again
        link.evaluate("link => link.target = '_blank'")
        link.click()
    expect(popup.value.locator("h1")).to_have_text(f"Copy-number result for {CARRIER}")


def test_a_page_leads_with_its_hold_and_names_nobody_else(checked):
    files = patient_files(checked)
    held, clean = (words(files[f"samples/{name}.html"]) for name in (HELD, CLEAN))
    assert held.startswith(f"Copy-number result for {HELD} On hold: another sample has identical")
    assert "No CNV was found" not in held and "Negative" not in held and "twin" not in held
    assert "hold" not in clean and "identical" not in clean and "No CNV was found" in clean


def test_an_event_is_named_by_its_peak_and_counts_its_other_carriers(checked):
    runs = [
        {"name": "January", "date": "2025-01-31", "role": "stored", "samples": ["sim02", "sim03"]},
        {"name": "February", "date": None, "role": "stored", "samples": ["sim05"]},
    ]
    alone, beside = (
        words(next(patient.patient_pages(result, [CARRIER])))
        for result in (checked, replace(checked, runs=runs))
    )
    assert re.search(r"Genes .* Calls .* Amplification in PEAK: .* copies in SLOPE", alone)
    assert "Seen in 1 other sample of this run." in alone and "No stored run" in alone
    assert "January (2025-01-31, 2 samples), February" in beside
    assert "no other sample of this run, and in 1 stored sample, from 1 of 2 stored runs" in beside


@pytest.mark.parametrize("n_elsewhere", [0, 10])
def test_no_second_locus_is_said_only_of_a_panel_without_one(n_elsewhere):
    counts = simulate_batch((6,), 60, seed=0).counts
    counts["gene"] = ["ONE"] * (60 - n_elsewhere) + ["OTHER"] * n_elsewhere
    page = words(next(patient.patient_pages(check_batch(counts, n_bootstrap=20), ["sim01"])))
    assert "of the whole gene ONE" in page and ("no second locus" in page) == (not n_elsewhere)


def test_a_page_names_or_counts_every_gene_and_blind_target(checked, monkeypatch):
    blind = checked.blind.assign(**{CLEAN: np.arange(len(checked.blind)) % 2 == 0})
    targets = checked._targets.replace({"gene": {"REST": None}})
    result = replace(checked, blind=blind, _targets=targets)
    names = set(blind.index[blind[CLEAN]])

    def named():
        page = words(next(patient.patient_pages(result, [CLEAN])))
        return page, names & set(re.findall(r"\S+_Ex\d+", page))

    page, found = named()
    assert found == names and "leaves out" not in page
    monkeypatch.setattr(patient, "MOST_ROWS", 3)
    for most in (20, 110):
        monkeypatch.setattr(patient, "MOST_NAMED", most)
        page, found = named()
        assert 0 < len(found) <= most and f"leaves out {len(names - found)} of them" in page
        assert all(f" {gene} " in page for gene in result.genes["gene"])


def test_a_tumours_page_takes_four_sheets_and_fits_a_phone(browser):
    """It has a gain or a loss of 24 of its 60 genes, long names, and many blind targets."""
    gene = np.arange(900) // 15
    copies = np.full((900, 8), 2.0)
    copies[:, 0] = np.array([2, 3.5, 2, 0.8, 2])[gene % 5]
    counts = simulate_batch((8,), 900, seed=0, depth=200, copies=copies).counts
    counts.index = [f"GENE{x}_E{i}_STA{100_000 + i}" for i, x in enumerate(gene)]
    result = check_batch(counts.assign(gene=[f"GENE{x}" for x in gene]), n_bootstrap=20)
    page = browser.new_page(viewport={"width": 390, "height": 800})
    page.set_content(next(patient.patient_pages(result, ["sim01"])))
    assert page.locator("figure").count() >= 20 and page.locator("td:first-child").count() == 60
    width, height = page.evaluate(
        "[document.documentElement.scrollWidth, document.body.scrollHeight]"
    )
    assert width == 390 and height < 10_000
    assert len(re.findall(rb"/Type /Page\b", page.pdf())) <= 4


def test_a_damaged_cache_of_templates_only_costs_time(tmp_path):
    def render():
        cache = templates._Cache(str(tmp_path))
        pages = Environment(loader=DictLoader({"page": "{{ word }}"}), bytecode_cache=cache)
        return pages.get_template("page").render(word="sound")

    render()
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:20])
    assert render() == "sound"
