// The whole batch: a map of the samples, and a heat map of their ratios.

const MOST_CELLS = 120000;
const MOST_COLUMNS = 1000;
const ROW_HEIGHT = 13; // pixels
const MOST_NAMED_ROWS = 120;
const MOST_MARKS = 3000;

function drawMap(batch) {
  const placed = batch.samples.map((sample, number) => ({ ...sample, number })).filter((sample) => sample.place);
  const groups = [...new Set(placed.map((sample) => sample.group))].sort((a, b) => a - b);
  const traces = groups.map((group) => {
    const members = placed.filter((sample) => sample.group === group);
    return {
      name: `Group ${group}`,
      mode: "markers",
      x: members.map((sample) => sample.place[0]),
      y: members.map((sample) => sample.place[1]),
      customdata: members.map((sample) => sample.number),
      hovertext: members.map((sample) => hoverLines(`Sample ${sample.label}`, `Group ${group}`, sample.repeat && "To repeat")),
      hoverinfo: "text",
      marker: {
        size: placed.length > 200 ? 6 : 10,
        opacity: 0.8,
        color: batch.colours[group % batch.colours.length],
        symbol: members.map((sample) => (sample.repeat ? "x" : "circle")),
      },
    };
  });
  const axis = (text) => ({ title: { text }, showticklabels: false, showgrid: false, zeroline: false, showline: true, mirror: true, linecolor: "#ccc" });
  return drawPlot(byId("map"), traces, { xaxis: axis("Main pattern of coverage"), yaxis: axis("Second pattern") });
}

class HeatMap {
  constructor(batch) {
    this.batch = batch;
    this.box = byId("heat");
    this.range = [0, batch.size];
    this.rows = [...batch.tracked].sort((a, b) => batch.samples[a].group - batch.samples[b].group);
    this.named = this.rows.length <= MOST_NAMED_ROWS;
  }

  zoom(range) {
    this.range = range;
    return this.draw();
  }

  // A sample's mean log2 ratio in each of `count` columns of `step` targets.
  row(sample, step, count) {
    const [sums, sizes] = [new Float64Array(count), new Float64Array(count)];
    for (const { start, width, ratio } of this.batch.pieces(sample)) {
      const [from, to] = [start - this.range[0], start + width - this.range[0]];
      for (let column = Math.max(Math.floor(from / step), 0); column < count && column * step < to; column++) {
        const shared = Math.min(to, (column + 1) * step) - Math.max(from, column * step);
        sums[column] += shared * Math.log2(ratio);
        sizes[column] += shared;
      }
    }
    return Array.from(sums, (sum, column) => (sizes[column] ? sum / sizes[column] : null));
  }

  // The strongest calls in view, which a column's mean could hide.
  marks() {
    const { batch, range, rows } = this;
    const inView = (call) => call.last >= range[0] && call.first < range[1];
    const calls = batch.calls.map((call, number) => ({ ...call, number })).filter(inView).slice(0, MOST_MARKS);
    const byType = (loss, gain) => calls.map((call) => (call.type === "deletion" ? loss : gain));
    return {
      mode: "markers",
      x: calls.map((call) => (Math.max(call.first, range[0]) + Math.min(call.last + 1, range[1])) / 2),
      y: calls.map((call) => rows.indexOf(call.sample)),
      customdata: calls.map((call) => `call-${call.number}`),
      hovertext: calls.map((call) => hoverLines(`Sample ${batch.samples[call.sample].label}`, call.name, call.span)),
      hoverinfo: "text",
      showlegend: false,
      marker: { size: 6, color: byType(LOSS, GAIN), symbol: byType("triangle-down", "triangle-up") },
    };
  }

  draw() {
    const { batch, range, rows } = this;
    const samples = rows.map((sample) => batch.samples[sample]);
    const thinned = batch.sizes[0] < batch.size ? Math.max(...samples[0].planes.width) : 1;
    const step = Math.max(thinned, Math.ceil((range[1] - range[0]) / Math.min(MOST_COLUMNS, MOST_CELLS / rows.length)));
    const count = Math.ceil((range[1] - range[0]) / step);
    const starts = Array.from({ length: count }, (_, column) => range[0] + column * step);
    const places = starts.map((start) => hoverLines(...describeTargets(batch, start, Math.min(step, batch.size - start))));
    const z = rows.map((sample) => this.row(sample, step, count));
    const text = z.map((values, row) => {
      const who = hoverLines(`Sample ${samples[row].label}`);
      return values.map((value, column) => `${who}<br>${places[column]}<br>Ratio ${(2 ** value).toFixed(2)}`);
    });
    byId("heat-note").textContent = step > 1 ? `Each column is the mean of ${step} targets, so triangles mark the calls (up to ${MOST_MARKS.toLocaleString("en")} in view).` : "";

    const width = plotWidth(this.box);
    const longest = Math.max(...samples.map((sample) => sample.label.length));
    const left = this.named ? Math.min(0.8 * LETTER * longest + 20, width / 2) : 70;
    const { axis, shapes } = geneAxis(batch, range, width - left - 70);
    const firsts = samples.flatMap((sample, row) => (row && sample.group === samples[row - 1].group ? [] : [row]));
    for (const row of firsts.slice(1)) {
      shapes.push({ type: "line", xref: "paper", x0: 0, x1: 1, y0: row - 0.5, y1: row - 0.5, line: { color: "black", width: 1.5 } });
    }
    // One sheet of paper must hold it.
    const rowHeight = Math.min(ROW_HEIGHT, (paperWidth ? 720 : this.named ? Infinity : 700) / rows.length);
    const height = Math.max(rowHeight * rows.length, 80) + 150;
    const ticks = this.named
      ? { tickvals: rows.map((_, row) => row), ticktext: samples.map((sample) => plain(sample.label)), tickfont: { size: Math.min(10, rowHeight - 1) } }
      : { tickvals: firsts, ticktext: firsts.map((row) => (samples[row].group === null ? "" : `Group ${samples[row].group}`)) };
    const trace = {
      type: "heatmap", z, text, x0: range[0] + step / 2, dx: step, hoverinfo: "text", hoverongaps: false, showscale: width > 500,
      zmin: -1, zmax: 1, colorscale: [[0, LOSS], [0.5, "#fff"], [1, GAIN]],
      colorbar: { title: { text: "Ratio" }, tickvals: [-1, 0, Math.log2(1.5), 1], ticktext: ["≤ 0.5", "1", "1.5", "≥ 2"], thickness: 10, lenmode: "pixels", len: 140, y: 1, yanchor: "top" },
    };
    this.box.style.height = `${height}px`;
    const yaxis = { ...ticks, range: [rows.length - 0.5, -0.5], fixedrange: true, showgrid: false, zeroline: false };
    return drawPlot(this.box, step > 1 ? [trace, this.marks()] : [trace], { xaxis: { ...axis, side: "top" }, yaxis, shapes, margin: { l: left, r: 10, t: 40, b: 10 } });
  }
}
