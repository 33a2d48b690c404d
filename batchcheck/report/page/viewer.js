// One sample's ratios along the genes: the plot from which a call is accepted or rejected.

const REFERENCES_DRAWN = 10;
const CONTEXT = 30; // targets shown on each side of a call, at least
const NEIGHBOURS = 5; // targets shown on each side of what was typed
const SMALL_PANEL = 400; // targets: such a panel is shown whole
const MOST_LISTED = 40;

// The top of the axis. It follows the bulk of the points, so that one amplicon cannot flatten them.
function axisTop(pieces) {
  const ratios = Float64Array.from(pieces, (piece) => piece.ratio).sort();
  if (!ratios.length) return 2;
  return Math.max(2, Math.min(1.12 * ratios.at(-1), Math.max(3, 2 * ratios[Math.floor(0.85 * ratios.length)])));
}

function ratioTraces(batch, sample, pieces, inView, pixels, top) {
  const beyond = pieces.filter((piece) => piece.ratio > top);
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
    { ...points(beyond), y: beyond.map(() => 0.98 * top), name: "Above the axis", marker: { size: 9, color: GAIN, symbol: "triangle-up" } },
    { ...fitted, ...line("Fitted copy number", { color: "#9b30c9", width: 2 }) },
  ];
}

class Viewer {
  constructor(batch) {
    this.batch = batch;
    this.box = byId("ratios");
  }

  // Show a sample, and in it at most one of: a `call`, a `locus` in doubt, or what a look-up `found`.
  show(sample, { call = null, locus = null, found = null }, range) {
    Object.assign(this, { sample, call, locus, found });
    this.range = range ?? this.fittingRange();
    byId("sample").value = sample;
    this.describe();
    return this.draw();
  }

  fittingRange() {
    const { batch, call, locus, found } = this;
    if (found?.plotted.length) return this.around(found.plotted[0], found.plotted.at(-1) + 1, NEIGHBOURS);
    if (locus) return this.around(locus.first, locus.last + 1, CONTEXT);
    if (!call || batch.size <= SMALL_PANEL) return [0, batch.size];
    return this.around(call.first, call.last + 1, Math.max(CONTEXT, (call.last - call.first) >> 1));
  }

  around(from, to, margin) {
    return [Math.max(from - margin, 0), Math.min(to + margin, this.batch.size)];
  }

  zoom(range) {
    this.range = range;
    this.onZoom?.();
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
    const { call, found } = this;
    const annotations = call && inView({ start: call.first, width: call.last + 1 - call.first })
      ? [{ x: (call.first + call.last + 1) / 2, y: 0.94, yref: "paper", yanchor: "top", text: `<b>${call.copies}</b>`, showarrow: false }]
      : [];
    // What was asked for sets the axis, and not its neighbours.
    const asked = found ? pieces.filter(({ start, width }) => holdsAny(found.plotted, start, start + width - 1)) : [];
    const top = axisTop(asked.length ? asked : pieces);
    const yaxis = { title: { text: "Observed / expected reads" }, range: [-0.03 * top, top], fixedrange: true, zeroline: false };
    // A saved picture has only what is inside the plot.
    const { name } = batch.samples[sample];
    const title = { text: plain(name), font: { size: 13 }, x: 0, y: 1, yanchor: "top", pad: { l: 50, t: 6 } };
    const layout = { xaxis: axis, yaxis, shapes, annotations, title, margin: { l: 50, r: 10, t: pixels < 700 ? 110 : 55, b: 40 } };
    return drawPlot(this.box, ratioTraces(batch, sample, pieces, inView, pixels, top), layout, name);
  }

  // The words that follow the sample's label above the plot: in bold, and then in plain type.
  caption() {
    const { batch, call, locus, found } = this;
    if (call) return [`: ${call.name}, ${call.copies}${call.usual}`, ` (${call.span}; ${call.details})`];
    if (locus) return [`: ${locus.name}`, " The normal copy number is in doubt here."];
    if (!found) return ["", ""];
    const unplotted = found.plotted.length ? "" : " That could not be called, so it has no plot.";
    const results = genesText(batch, this.sample, found);
    if (found.by !== "gene") return [`: ${found.typed}.`, ` Found ${someTargets(batch, found.targets, 3)}. ${results}${unplotted}`];
    const name = batch.results.genes[found.genes[0]] ?? "";
    return [`, ${name}`, results.slice(name.length) + unplotted];
  }

  describe() {
    const { batch, call, locus } = this;
    const sample = batch.samples[this.sample];
    const [title, details] = this.caption();
    const alert = (text) => element("span", { className: "alert" }, text);
    byId("chosen").replaceChildren(
      sample.hold ? alert(`On hold: ${sample.hold}. `) : "",
      element("b", {}, sample.label + title),
      details,
      call?.doubts ? alert(` ${call.doubts}`) : "",
      sample.stored ? " A stored normal, which is not up for review." : "",
      sample.fault ? alert(` ${sample.repeat ? "Repeat this sample" : "Its calls are in doubt"}: ${sample.fault}.`) : "",
    );

    const link = (show, text, more = {}) => {
      const made = element("a", { href: batch.addresses[show] }, text);
      Object.assign(made.dataset, { show, ...more });
      return made;
    };
    const line = (name, items, otherwise) => {
      const more = items.length > MOST_LISTED ? `and ${items.length - MOST_LISTED} more` : "";
      const shown = items.slice(0, MOST_LISTED).flatMap((item) => [item, " "]);
      return items.length || otherwise ? element("p", {}, element("b", {}, `${name}: `), ...shown, items.length ? more : otherwise) : "";
    };
    const callLinks = (wanted, text) => batch.calls.flatMap((other, i) => (wanted(other) ? [link(`call-${i}`, text(other))] : []));
    const sampleLinks = (samples, show) => samples.map((other) => link(show ?? `sample-${other}`, batch.samples[other].label, { sample: other }));
    const overlaps = (other) => call && other.sample !== call.sample && other.type === call.type && other.first <= call.last && other.last >= call.first;
    const drawn = sample.references.length > REFERENCES_DRAWN ? ` (${REFERENCES_DRAWN} are drawn)` : "";
    const own = callLinks((other) => other.sample === this.sample, (other) => other.name);
    const unshown = sample.calls - own.length;
    byId("about").replaceChildren(
      ...(locus?.levels ?? []).map(({ ratio, samples }) => line(`At a ratio of ${ratio}`, sampleLinks(samples, `locus-${batch.loci.indexOf(locus)}`))),
      line("Levels", call?.levels.length ? [call.levels.join("; ")] : []),
      line("Calls in this sample", own, sample.calls ? "" : "none"),
      line("Calls that are only in calls.tsv", unshown > 0 ? [String(unshown)] : []),
      line("Overlapping calls in other samples", callLinks(overlaps, (other) => batch.samples[other.sample].label)),
      line(`References, best first${drawn}`, sampleLinks(sample.references), "none"),
      line("References on X and Y", sampleLinks(sample.referencesXY)),
      line("Full name", sample.name === sample.label ? [] : [sample.name]),
      line("To print and sign off", sample.page ? [element("a", { href: sample.page }, "this sample's own page")] : []),
    );
    answerLookUp(batch, this.sample);
  }
}
