// Draw the plots, and connect them to the tables and the controls.

const PAPER_WIDTH = 680; // pixels, which fit both A4 and Letter

// Keeps the plot in the page's address and history, so that links, Reload and Back lead to it.
class Place {
  constructor(batch, viewer) {
    Object.assign(this, { batch, viewer });
    const key = (address) => ["sample", "call", "locus"].map((part) => new URLSearchParams(address.slice(1)).get(part)).join("\n");
    const plots = new Map(Object.entries(batch.addresses).map(([what, address]) => [key(address), what]));
    this.find = (address) => plots.get(key(address));
    viewer.onZoom = () => this.remember();
    addEventListener("popstate", () => this.restore());
  }

  // The view is what an address leaves open: the zoom, a typed gene, and the sample shown at a locus.
  view() {
    const { range, found, sample } = this.viewer;
    return { range, typed: found?.typed, sample };
  }

  remember() {
    history.replaceState({ address: this.batch.addresses[this.what], view: this.view() }, "");
  }

  draw(what, { range, typed = "", sample } = {}) {
    const { batch, viewer } = this;
    const [kind, number] = what.split("-");
    this.what = what;
    if (kind === "call") this.lastCall = what;
    document.querySelector("tr[aria-current]")?.removeAttribute("aria-current");
    document.querySelector(`tr[data-show="${what}"]`)?.setAttribute("aria-current", "true");
    [byId("gene").value, byId("gene-found").value] = [typed, ""];
    const [call, locus] = [batch.calls[number], batch.loci[number]];
    const drawn = {
      call: () => viewer.show(call.sample, { call }, range),
      locus: () => viewer.show(+(sample ?? locus.levels[0].samples[0]), { locus }, range),
      sample: () => viewer.show(+number, { found: lookUp(batch, typed) }, range),
    }[kind]();
    this.remember();
    return drawn;
  }

  show(what, view) {
    if (location.hash !== this.batch.addresses[what]) history.pushState(null, "", this.batch.addresses[what]);
    return this.draw(what, view);
  }

  goTo(what, view) {
    this.show(what, view);
    this.reveal();
  }

  reveal() {
    byId("plot").scrollIntoView();
    byId("chosen").focus({ preventScroll: true });
  }

  async restore() {
    const { batch } = this;
    const linked = location.hash.includes("=");
    const asked = this.find(linked ? location.hash : (history.state?.address ?? ""));
    const first = batch.calls.length ? "call-0" : `sample-${batch.tracked[0]}`;
    await this.draw(asked ?? this.what ?? first, asked ? history.state?.view : this.view());
    if (linked && !asked) {
      const warning = "This report does not hold the sample or call of that link. Shown instead: ";
      byId("chosen").prepend(element("span", { className: "alert" }, warning));
    }
    if (linked) this.reveal();
  }
}

function connectControls(batch, viewer, place) {
  document.addEventListener("click", (event) => {
    const chosen = event.target.closest("[data-show]");
    if (!chosen || !batch.addresses[chosen.dataset.show] || event.ctrlKey || event.metaKey || event.shiftKey) return;
    if (event.target.closest("a.page")) return;
    event.preventDefault();
    place.goTo(chosen.dataset.show, { sample: chosen.dataset.sample });
  });

  // These follow the table of calls, as it is sorted and filtered.
  for (const [id, step] of [["previous", -1], ["next", 1]]) {
    byId(id).hidden = !batch.calls.length;
    byId(id).addEventListener("click", () => {
      const calls = tableRows.calls.passing().map((row) => row.dataset.show);
      const now = calls.indexOf(place.lastCall);
      if (calls.length) place.show(calls.at(now < 0 ? 0 : (now + step) % calls.length));
    });
  }

  byId("sample").append(...batch.samples.map((sample, number) => new Option(sample.label, number)));
  byId("sample").addEventListener("change", (event) => place.show(`sample-${event.target.value}`, place.view()));
  byId("whole").addEventListener("click", () => place.draw(place.what, { range: [0, batch.size], sample: viewer.sample }));
  byId("blind-search").addEventListener("input", () => answerLookUp(batch, viewer.sample));
  connectGeneBox(batch, viewer, place);
  searchInsideCalls(batch);
}

async function start() {
  const batch = await Batch.load();
  byId("no-plots").hidden = true;
  document.querySelectorAll("[data-plots]").forEach((part) => (part.hidden = false));
  const [viewer, heat] = [new Viewer(batch), new HeatMap(batch)];
  const place = new Place(batch, viewer);
  connectControls(batch, viewer, place);
  const drawOverview = () => Promise.all([byId("map") && drawMap(batch), heat.draw()]);
  await place.restore();
  await new Promise((resume) => setTimeout(resume)); // let the first plot appear
  await drawOverview();

  for (const plot of [viewer, heat]) {
    plot.box.on("plotly_relayout", (change) => {
      const range = zoomedRange(batch, change);
      if (range) plot.zoom(range);
    });
  }
  byId("map")?.on("plotly_click", ({ points }) => place.goTo(`sample-${points[0].customdata}`));
  heat.box.on("plotly_click", ({ points: [{ customdata: call, y }] }) =>
    call ? place.goTo(call) : place.goTo(`sample-${heat.rows[y]}`, { range: heat.range }),
  );

  const redraw = (width) => {
    paperWidth = width;
    viewer.draw();
    drawOverview();
  };
  let [width, timer] = [innerWidth, null];
  addEventListener("resize", () => {
    if (innerWidth === width || paperWidth) return;
    width = innerWidth;
    clearTimeout(timer);
    timer = setTimeout(redraw, 200, null);
  });
  addEventListener("beforeprint", () => redraw(PAPER_WIDTH));
  addEventListener("afterprint", () => setTimeout(redraw, 0, null));
  document.body.dataset.ready = "true";
}

start();
