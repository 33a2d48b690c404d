// One sample's ratios along the genes: the plot from which a call is accepted or rejected.

const REFERENCES_DRAWN = 10;
const CONTEXT = 30; // targets shown on each side of a call, at least
const SMALL_PANEL = 400; // targets: such a panel is shown whole
const MOST_LISTED = 40;

function ratioTraces(batch, sample, pieces, inView, pixels) {
  const { label, references } = batch.samples[sample];
  // Flat across each piece, and broken where the sample lacks targets.
  const fitted = { x: [], y: [] };
  for (const piece of pieces) {
    if (fitted.x.length && piece.start !== fitted.x.at(-1)) {
      fitted.x.push(null);
      fitted.y.push(null);
    }
    fitted.x.push(piece.start, piece.start + piece.width);
    fitted.y.push(piece.fitted, piece.fitted);
  }
  const bound = (sign) => pieces.flatMap((piece) => Array(2).fill(Math.exp(2 * sign * piece.noise)));
  const sides = pieces.flatMap((piece) => [piece.start, piece.start + piece.width]);
  const band = { x: [...sides, ...[...sides].reverse()], y: [...bound(1), ...bound(-1).reverse()] };
  const others = references.slice(0, REFERENCES_DRAWN).flatMap((other) => [...batch.pieces(other).filter(inView), {}]);
  const points = (chosen) => ({
    x: chosen.map((piece) => piece.middle),
    y: chosen.map((piece) => piece.ratio),
    hovertext: chosen.map((piece) =>
      hoverLines(
        `Sample ${label}`,
        ...describeTargets(batch, piece.start, piece.width),
        `Ratio ${piece.ratio.toFixed(2)}, fitted ${piece.fitted.toFixed(2)}`,
        piece.blind && `A deletion could be missed ${piece.width > 1 ? `at ${piece.blind} of them` : "here"}`,
      ),
    ),
    hoverinfo: "text",
    mode: "markers",
  });
  const line = (name, style) => ({ name, mode: "lines", hoverinfo: "skip", line: style });
  const size = pieces.length > pixels / 2 ? 3.5 : 6;
  const isBlind = (piece) => 2 * piece.blind >= piece.width;
  return [
    { ...band, ...line("Expected noise", { width: 0 }), fill: "toself", fillcolor: "#0000001c" },
    { x: others.map((p) => p.middle ?? null), y: others.map((p) => p.ratio ?? null), ...line("References", { color: "#029e7355", width: 1 }) },
    { ...points(pieces.filter((piece) => !isBlind(piece))), name: "This sample", marker: { size, color: "#22303c" } },
    { ...points(pieces.filter(isBlind)), name: "A deletion could be missed", marker: { size: size + 1, color: "#d97c00", symbol: "diamond" } },
    { ...fitted, ...line("Fitted copy number", { color: "#9b30c9", width: 2 }) },
  ];
}

const copiesText = (call) => `${call.copies.toFixed(1)} copies`;

class Viewer {
  constructor(batch) {
    this.batch = batch;
    this.box = byId("ratios");
  }

  showSample(sample, range = [0, this.batch.size], call = null) {
    Object.assign(this, { sample, range, call });
    byId("sample").value = sample;
    byId("gene").value = "";
    this.describe();
    return this.draw();
  }

  showCall(number) {
    const { sample, first, last } = this.batch.calls[number];
    const margin = this.batch.size <= SMALL_PANEL ? Infinity : Math.max(CONTEXT, (last - first) >> 1);
    return this.showSample(sample, this.around(first, last + 1, margin), number);
  }

  around(from, to, margin) {
    return [Math.max(from - margin, 0), Math.min(to + margin, this.batch.size)];
  }

  zoom(range) {
    this.range = range;
    return this.draw();
  }

  draw() {
    const { batch, sample, range } = this;
    const inView = (piece) => piece.start + piece.width > range[0] && piece.start < range[1];
    const pieces = batch.pieces(sample).filter(inView);
    const pixels = plotWidth(this.box) - 60;
    const { axis, shapes } = geneAxis(batch, range, pixels);
    const calls = batch.calls.filter((call) => call.sample === sample);
    for (const { first, last, type } of calls) {
      const fillcolor = (type === "deletion" ? LOSS : GAIN) + "22";
      shapes.push({ type: "rect", x0: first, x1: last + 1, y0: 0, y1: 1, yref: "paper", layer: "below", fillcolor, line: { width: 0 } });
    }
    const call = batch.calls[this.call];
    const annotations = call && inView({ start: call.first, width: call.last + 1 - call.first })
      ? [{ x: (call.first + call.last + 1) / 2, y: 1, yref: "paper", yanchor: "top", text: `<b>${copiesText(call)}</b>`, showarrow: false }]
      : [];
    const top = pieces.reduce((most, piece) => Math.max(most, 1.12 * piece.ratio), 2);
    const yaxis = { title: { text: "Observed / expected reads" }, range: [-0.03 * top, top], fixedrange: true, zeroline: false };
    return drawPlot(this.box, ratioTraces(batch, sample, pieces, inView, pixels), { xaxis: axis, yaxis, shapes, annotations });
  }

  describe() {
    const { batch } = this;
    const sample = batch.samples[this.sample];
    const call = batch.calls[this.call];
    const title = call
      ? `: ${call.event}, ${copiesText(call)} where ${call.normal} ${call.normal === 1 ? "is" : "are"} normal`
      : "";
    byId("chosen").replaceChildren(
      element("b", {}, sample.label + title),
      call ? ` (${call.span}; ratio ${call.ratio.toFixed(2)}; score ${call.score.toFixed(0)})` : "",
      sample.fault ? element("span", { className: "alert" }, ` ${sample.repeat ? "Repeat this sample" : "Its calls are in doubt"}: ${sample.fault}.`) : "",
    );

    const link = (show, text) => {
      const made = element("a", { href: "#plot" }, text);
      made.dataset.show = show;
      return made;
    };
    const line = (name, items, otherwise) => {
      const more = items.length > MOST_LISTED ? `and ${items.length - MOST_LISTED} more` : "";
      const shown = items.slice(0, MOST_LISTED).flatMap((item) => [item, " "]);
      return items.length || otherwise ? element("p", {}, element("b", {}, `${name}: `), ...shown, items.length ? more : otherwise) : "";
    };
    const callLinks = (wanted, text) => batch.calls.flatMap((other, i) => (wanted(other) ? [link(`call-${i}`, text(other))] : []));
    const sampleLinks = (samples) => samples.map((other) => link(`sample-${other}`, batch.samples[other].label));
    const overlaps = (other) => call && other.sample !== call.sample && other.type === call.type && other.first <= call.last && other.last >= call.first;
    const drawn = sample.references.length > REFERENCES_DRAWN ? ` (${REFERENCES_DRAWN} are drawn)` : "";
    const own = callLinks((other) => other.sample === this.sample, (other) => other.event);
    const unshown = sample.calls - own.length;
    byId("about").replaceChildren(
      line("Calls in this sample", own, sample.calls ? "" : "none"),
      line("Calls that are only in calls.tsv", unshown > 0 ? [String(unshown)] : []),
      line("Overlapping calls in other samples", callLinks(overlaps, (other) => batch.samples[other.sample].label)),
      line(`References, best first${drawn}`, sampleLinks(sample.references), "none"),
      line("References on X and Y", sampleLinks(sample.referencesXY)),
      line("A deletion could be missed at", this.blindSpots(), sample.planes ? "none of the plotted targets" : "every target"),
      line("Full name", sample.name === sample.label ? [] : [sample.name]),
    );
  }

  // Blind targets by name or, if they are many, counted by gene.
  blindSpots() {
    const { batch } = this;
    const blind = batch.pieces(this.sample).filter((piece) => piece.blind);
    const total = blind.reduce((sum, piece) => sum + piece.blind, 0);
    const single = blind.every((piece) => piece.width === 1);
    if (!total) return [];
    if (single && total <= MOST_LISTED) return [blind.map((piece) => batch.targets[piece.start]).join(", ")];
    const genes = new Map();
    for (const { start } of single ? blind : []) genes.set(batch.gene(start), (genes.get(batch.gene(start)) ?? 0) + 1);
    genes.delete("");
    const most = [...genes].sort((a, b) => b[1] - a[1]).slice(0, MOST_LISTED);
    return [counted(total, "target") + (most.length ? ", including " : "") + most.map(([gene, n]) => `${n} in ${gene}`).join(", ")];
  }
}
