"""The report in a real browser, opened from a file as a user opens it."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from batchcheck import check_batch
from batchcheck.counts.simulate import simulate_batch
from batchcheck.report import html, packing


@pytest.fixture
def open_report(browser, tmp_path):
    """Open a result's page. Any error in it, or request from it, fails the test."""
    pages, faults, path = [], [], tmp_path / "report.html"

    def only_the_page(route):
        if route.request.url == path.as_uri():
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    def open_page(result, plots=True, **settings):
        path.write_text(html.report(result), encoding="utf-8")
        pages.append(page := browser.new_page(**settings))
        page.route("**/*", only_the_page)
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.goto(path.as_uri())
        if plots:
            page.wait_for_selector("body[data-ready]")
        return page

    open_page.faults = faults
    yield open_page
    for page in pages:
        page.close()
    assert faults == []


def column(page, table, number):
    return page.locator(f"#{table} tbody td:nth-child({number})").all_inner_texts()


def trace(page, name):
    find = "(box, name) => box.data.find(trace => trace.name === name)"
    return page.locator("#ratios").evaluate(find, name)


def points(page):
    """Return the plotted ratios, by place on the axis."""
    parts = [trace(page, name) for name in ("This sample", "A deletion could be missed")]
    return dict(sorted(pair for part in parts for pair in zip(part["x"], part["y"], strict=True)))


def hover(page, x, y, plot="#ratios"):
    """Move the mouse to a place on a plot, and return the lines of the label that appears."""
    page.locator(plot).scroll_into_view_if_needed()
    to_pixels = """(box, [x, y]) => {
        const {xaxis, yaxis} = box._fullLayout, {left, top} = box.getBoundingClientRect();
        return [left + xaxis._offset + xaxis.l2p(x), top + yaxis._offset + yaxis.l2p(y)];
    }"""
    page.mouse.move(*page.locator(plot).evaluate(to_pixels, [x, y]))
    page.wait_for_selector(f"{plot} .hovertext")
    return page.locator(f"{plot} .hovertext .line").all_text_contents()


def test_a_reader_sorts_filters_and_plots_a_call(open_report, result):
    page = open_report(result)
    page.get_by_role("button", name="Depth").click()
    depths = [float(cell.replace(",", "")) for cell in column(page, "samples", 4)]
    assert depths == sorted(result.samples["depth"].round())
    for order in (1, -1):  # the failed sample has no noise, and stays last
        page.get_by_role("button", name="Noise").click()
        *noise, last = column(page, "samples", 5)
        assert (noise, last) == (sorted(noise)[::order], "–")

    page.get_by_placeholder("Filter samples").fill("Group 1")
    assert len(column(page, "samples", 1)) == len(result.groups[1]["samples"])

    page.get_by_placeholder("Filter calls").fill("gene2 SIM11")
    assert column(page, "calls", 1) == ["sim11"]
    page.locator("#calls tbody tr").click()
    assert page.inner_text("#chosen").startswith("sim11: deletion in GENE2, 1.")
    ratios, tracks = points(page), result._tracks
    assert list(ratios.values()) == pytest.approx(np.exp(tracks.log_ratio[10]), rel=0.003)
    fitted = np.array(trace(page, "Fitted copy number")["y"][::2])
    assert fitted == pytest.approx(np.repeat([1, 0.5, 1], [25, 25, 150]), abs=0.05)
    band = np.log(trace(page, "Expected noise")["y"][:400:2])
    assert band == pytest.approx(2 * tracks.noise[10], rel=0.03)
    references = [name.split("_")[1] for name in result.samples["reference"].iloc[10]]
    assert " ".join(references) in page.inner_text("#about")
    assert hover(page, 30.5, ratios[30.5])[:3] == ["Sample sim11", "Target amp0031", "Gene GENE2"]

    box = page.locator("#ratios").bounding_box()
    page.mouse.move(box["x"] + 200, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 400, box["y"] + 100, steps=3)
    page.mouse.up()
    expect(page.locator("#ratios .point")).not_to_have_count(200)
    for _ in range(10):  # on a busy machine, two clicks can land too far apart to be a double one
        page.mouse.dblclick(box["x"] + 200, box["y"] + 100, delay=20)
        page.wait_for_timeout(700)
        if page.locator("#ratios .point").count() == 200:
            break
    expect(page.locator("#ratios .point")).to_have_count(200)

    page.get_by_label("Gene", exact=True).fill("gene6")
    assert list(points(page))[5:-5] == list(np.arange(125, 150) + 0.5)
    page.get_by_placeholder("Filter calls").fill("sim03")
    page.get_by_role("button", name="Next call").click()
    assert page.inner_text("#chosen").startswith("sim03: duplication in GENE6")

    page.locator("#summary").get_by_text("sim15", exact=True).click()
    assert "Repeat this sample" in page.inner_text("#chosen")
    blind = np.flatnonzero(result.blind.iloc[:, 14]) + 0.5
    assert blind.size and trace(page, "A deletion could be missed")["x"] == list(blind)
    page.locator("#summary").get_by_text("sim21", exact=True).click()
    assert points(page) == {}

    assert hover(page, 30.5, 0, "#heat")[1:3] == ["Target amp0031", "Gene GENE2"]
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf())) <= 6


def test_text_stays_text_and_foreign_scripts_do_not_run(open_report, odd_result, markup):
    page = open_report(odd_result)
    page.locator("#samples").get_by_role("link", name=markup).click()
    assert hover(page, 30.5, points(page)[30.5])[:3] == [
        f"Sample {markup}",
        f"Target {markup}amp0031",
        "Gene <i>G&amp;2</i>",
    ]
    assert "<i>G&amp;2</i>" in page.locator("#ratios .xtick").all_text_contents()
    assert markup in page.locator("#heat .ytick").all_text_contents()
    assert page.locator("main img, main i").count() == 0

    page.evaluate("document.body.append(element('script', {}, 'window.ran = true'))")
    assert page.evaluate("window.ran") is None
    assert "Content Security Policy" in open_report.faults.pop()


def test_a_thinned_panel_keeps_every_target_around_a_call(open_report, result, monkeypatch):
    monkeypatch.setattr(packing, "MOST_IN_A_TRACK", 20)
    page = open_report(result, viewport={"width": 390, "height": 800})
    assert "10" in page.inner_text("#plot figcaption").split()  # the targets in each point
    page.locator("#sample").select_option(label="sim03")
    ratios, logs = points(page), result._tracks.log_ratio[2]
    near = [ratios[target + 0.5] for target in range(122, 146)]
    assert near == pytest.approx(np.exp(logs[122:146]), rel=0.003)
    assert ratios[15] == pytest.approx(np.exp(logs[10:20].mean()), rel=0.003)
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_call_that_a_mean_could_hide_is_marked_on_the_heat_map(open_report, result, monkeypatch):
    monkeypatch.setattr(packing, "MOST_IN_A_TRACK", 20)
    page = open_report(result)
    assert page.locator("#heat .point").count() == len(result.calls)
    row = page.locator("#heat").evaluate("box => box.layout.yaxis.ticktext.indexOf('sim03')")
    assert hover(page, 134, row, "#heat")[:2] == ["Sample sim03", "duplication in GENE6"]
    page.mouse.down()
    page.mouse.up()
    expect(page.locator("#chosen")).to_contain_text("sim03: duplication in GENE6")


def test_the_first_screen_needs_no_script(open_report, result):
    size = {"width": 1280, "height": 800}
    page = open_report(result, plots=False, java_script_enabled=False, viewport=size)
    titles = page.locator(".answer .title").all_inner_texts()
    assert titles == [
        "Repeat 2 samples",
        "Review 2 CNVs in 3 samples",
        "The batch is mixed: 2 groups",
    ]
    box = page.locator("#summary").bounding_box()
    assert box["y"] + box["height"] < 800
    assert len(column(page, "samples", 1)) == 21


def test_a_batch_without_plots_still_has_its_table(open_report):
    page = open_report(check_batch(simulate_batch((8,), seed=0).counts * 0 + 1), plots=False)
    page.get_by_placeholder("Filter samples").fill("sim03")
    assert column(page, "samples", 2) == ["repeat"]


def test_a_reviewer_searches_follows_links_and_looks_up_a_blind_target(open_report):
    copies, start = np.full((100, 8), 2.0), 1000 * np.arange(100)
    copies[10:20, 0], copies[60:66, 1] = 1, 50
    batch = simulate_batch((8,), 100, seed=0, copies=copies)
    batch.counts.iloc[90] = 0
    panel = batch.panel.assign(chrom="chr7", start=start, end=start + 200, exon=start // 1000 + 1)
    page = open_report(check_batch(batch.counts, panel, n_bootstrap=20))
    chosen, search = page.locator("#chosen"), page.get_by_placeholder("Filter calls")
    for words, found in {"amp0062": ["sim02"], "7:15,500": ["sim01"], "sim01 amp0062": []}.items():
        search.fill(words)
        assert column(page, "calls", 1) == found
    search.fill("")
    layout = page.locator("#ratios").evaluate("box => box.layout")
    assert layout["yaxis"]["range"][1] <= 3 and layout["title"]["text"] == "sim02"
    assert len(trace(page, "Above the axis")["x"]) == 6

    page.locator("#calls").get_by_role("link", name="sim01").press("Enter")
    expect(chosen).to_be_focused()
    assert page.url.endswith("#sample=sim01&call=amp0011")
    page.locator("#sample").select_option(label="sim05")
    page.get_by_role("button", name="Next call").click()
    expect(chosen).to_contain_text("sim02: amplification")
    page.go_back()
    expect(chosen).to_have_text("sim05")
    page.go_back()
    page.reload()
    expect(chosen).to_contain_text("sim01: deletion")
    page.evaluate("location.hash = 'sample=nobody'")
    expect(chosen).to_contain_text("does not hold")

    page.get_by_label("Gene", exact=True).fill("amp0015")
    expect(page.locator("#ratios")).to_contain_text("exon 15")
    page.get_by_label("Gene", exact=True).fill("TP53")
    expect(page.locator("#gene-found")).to_contain_text("No gene")
    for words, answer in {"amp0091": "amp0091 (not callable)", "TP53": "No gene"}.items():
        page.get_by_label("Look up").fill(words)
        expect(page.locator("#blind")).to_contain_text(answer)
