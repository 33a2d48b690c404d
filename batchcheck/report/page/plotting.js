// What the plots share: safe labels, an axis of genes, and Plotly's settings.

const LOSS = "#c0392b";
const GAIN = "#1f6fb2";
const LETTER = 7; // pixels
const MOST_STRETCHES = 150;
const FEW_TARGETS = 80; // in view: the axis then names them

const byId = (id) => document.getElementById(id);
const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
const clipped = (text, most) => (text.length > most ? text.slice(0, most - 1) + "…" : text);

// Plotly reads tags and entities in every label, so all text from the user passes through here.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const hoverLines = (...lines) => lines.filter(Boolean).map(plain).join("<br>");

function describeTargets(batch, start, width) {
  const genes = [...new Set([batch.gene(start), batch.gene(start + width - 1)])].filter(Boolean);
  const name = batch.targets[start];
  const targets = width === 1 ? `Target ${name}` : `Mean of ${width} targets${name ? " from " + name : ""}`;
  return [targets, genes.length ? `Gene ${genes.join(" to ")}` : ""];
}

function targetLabel(batch, target) {
  const [gene, exon, name] = [batch.gene(target), batch.exons[target], batch.targets[target]];
  if (exon) return `${gene} ${/^\d/.test(exon) ? "exon " : ""}${exon}`;
  return !gene || batch.genesOf(target).some((own) => name.includes(own)) ? name : `${gene} ${name}`;
}

// Exons in a close view. Else genes where few enough are in view, else chromosomes, else targets.
function landmarks(batch, range) {
  if (range[1] - range[0] <= Math.min(FEW_TARGETS, batch.size - 1)) {
    const starts = Array.from({ length: range[1] - range[0] }, (_, i) => range[0] + i);
    return ["Target", starts.map((start) => ({ start, end: start + 1, name: targetLabel(batch, start) }))];
  }
  const genes = batch.stretches(batch.genes, range);
  const chromosomes = batch.stretches(batch.chromosomes, range);
  if (genes.length && (genes.length <= MOST_STRETCHES || chromosomes.length < 2)) return ["Gene", genes];
  if (chromosomes.length > 1) return ["Chromosome", chromosomes];
  return ["Target", batch.stretches([batch.everyTarget, batch.targets], range)];
}

// Label the widest stretches that have room, slanted if they do not all fit upright.
function geneAxis(batch, range, pixels) {
  const [title, stretches] = landmarks(batch, range);
  const scale = pixels / (range[1] - range[0]);
  const marks = stretches.map(({ start, end, name }) => {
    const [from, to] = [Math.max(start, range[0]), Math.min(end, range[1])];
    return { at: (from + to) / 2, size: to - from, text: clipped(name, 26) };
  });
  const fitting = (room) => {
    const kept = [];
    for (const mark of [...marks].sort((a, b) => b.size - a.size)) {
      if (kept.every((other) => Math.abs(other.at - mark.at) * scale >= room(mark, other))) kept.push(mark);
    }
    return kept.sort((a, b) => a.at - b.at);
  };
  const upright = fitting((a, b) => (LETTER * (a.text.length + b.text.length)) / 2 + LETTER);
  const slanted = upright.length < marks.length;
  const shown = slanted ? fitting(() => (title === "Target" && marks.length > FEW_TARGETS ? 6 : 3) * LETTER) : upright;
  const axis = {
    range: [...range],
    title: { text: title },
    tickvals: shown.map((mark) => mark.at),
    ticktext: shown.map((mark) => plain(mark.text)),
    tickangle: slanted ? -40 : 0,
    ticks: "outside",
    automargin: true,
    showgrid: false,
    zeroline: false,
  };
  const divided = title !== "Target" && stretches.length <= MOST_STRETCHES;
  const edges = new Set(divided ? stretches.flatMap(({ start, end }) => [start, end]) : []);
  const line = { color: "#0003", width: 1 };
  const shapes = [...edges].map((x) => ({ type: "line", x0: x, x1: x, y0: 0, y1: 1, yref: "paper", line }));
  return { axis, shapes };
}

// The range that the reader has just zoomed to, or null if the change was of another kind.
function zoomedRange(batch, change) {
  if (change["xaxis.autorange"]) return [0, batch.size];
  if (!("xaxis.range[0]" in change && "xaxis.range[1]" in change)) return null;
  const from = Math.min(Math.max(Math.floor(change["xaxis.range[0]"]), 0), batch.size - 1);
  return [from, Math.max(Math.min(Math.ceil(change["xaxis.range[1]"]), batch.size), from + 1)];
}

// The width is fixed for paper, since a page is printed before a plot could follow its size.
let paperWidth = null;
const plotWidth = (box) => paperWidth ?? box.clientWidth;

function drawPlot(box, traces, layout, name = "batchcheck") {
  const shared = {
    width: plotWidth(box),
    height: box.clientHeight,
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c1c1c" },
    margin: { l: 50, r: 10, t: 30, b: 40 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", align: "left", font: { color: "#1c1c1c" } },
    // On a touch screen, dragging must scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
  return Plotly.react(box, traces, { ...shared, ...layout }, {
    displaylogo: false,
    toImageButtonOptions: { filename: name.replace(/[^\p{L}\p{N}_-]+/gu, "_") },
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "zoomIn2d", "zoomOut2d"]],
    doubleClick: "autosize",
    showTips: false,
    typesetMath: false,
  });
}
