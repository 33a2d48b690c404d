// Unpack what packing.py wrote.
"use strict";

async function inflate(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

// The index of the last start that is at or before a target.
function indexAt(starts, target) {
  let [low, high] = [0, starts.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (starts[middle] <= target) low = middle;
    else high = middle - 1;
  }
  return low;
}

// Whether any of some targets, which are in order, lies from `first` to `last`.
function holdsAny(targets, first, last) {
  const nearest = targets[indexAt(targets, last)];
  return nearest >= first && nearest <= last;
}

class Batch {
  static async load() {
    const facts = await (await inflate("facts")).json();
    facts.blind = new Uint8Array(await (await inflate("blind-bits")).arrayBuffer());
    facts.results.codes = new Uint16Array(await (await inflate("gene-results")).arrayBuffer());
    return new Batch(facts, new Int16Array(await (await inflate("tracks")).arrayBuffer()));
  }

  constructor(facts, numbers) {
    Object.assign(this, facts);
    this.everyTarget = this.targets.map((_, i) => i);
    let offset = 0;
    this.tracked.forEach((sample, row) => {
      const planes = Object.keys(this.units).map((name) => [name, numbers.subarray(offset, (offset += this.sizes[row]))]);
      Object.assign(this.samples[sample], { row, planes: Object.fromEntries(planes) });
    });
  }

  // A sample's pieces, without those that it lacks. Target i lies from i to i + 1 on the axis.
  pieces(sample) {
    const planes = this.samples[sample].planes;
    const found = [];
    let start = 0;
    planes?.width.forEach((width, i) => {
      const value = (name) => Math.exp(planes[name][i] * this.units[name]);
      if (planes.ratio[i] !== this.absent) {
        const [ratio, noise, fitted] = [value("ratio"), value("noise"), value("fitted")];
        found.push({ start, width, middle: start + width / 2, ratio, noise, fitted, blind: planes.blind[i] });
      }
      start += width;
    });
    return found;
  }

  // A sample that failed has no row, and is blind everywhere.
  isBlind(sample, target) {
    const start = this.samples[sample].row * Math.ceil(this.targets.length / 8);
    return Number.isNaN(start) || Boolean(this.blind[start + (target >> 3)] & (128 >> (target & 7)));
  }

  // The targets from `this.size` on could not be called. They have names and places, but no track.
  gene(target) {
    const [starts, names] = this.genes;
    return names[indexAt(starts, target)];
  }

  genesOf(target) {
    return this.gene(target).split(this.separator).filter(Boolean);
  }

  chromosome(target) {
    const [starts, names] = this.chromosomes;
    return names[indexAt(starts, target)];
  }

  // A row of genes.tsv, or null if the page had no room for them.
  geneResult(sample, gene) {
    const { genes, columns, codes } = this.results;
    const cell = (column) => codes[(column * this.samples.length + sample) * genes.length + gene];
    return codes.length ? Object.fromEntries(Object.entries(columns).map(([key, values], column) => [key, values[cell(column)]])) : null;
  }

  // The named stretches of `this.genes` or `this.chromosomes` that reach into a range.
  stretches([starts, names], [from, to]) {
    const all = starts.map((start, i) => ({ start, end: Math.min(starts[i + 1] ?? Infinity, this.size), name: names[i] }));
    return all.filter(({ start, end, name }) => name && end > from && start < to);
  }
}
