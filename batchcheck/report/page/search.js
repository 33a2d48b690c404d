// Find targets by their name, gene or position, for the table of calls and the boxes by the plot.

const MOST_FOUND = 200;
const bareChromosome = (name) => name.toLowerCase().replace(/^chr/, "");

// Read "chr7:55,019,017" or "7:100-200", counted from 1 as in a genome browser.
function readPosition(word) {
  const [, chrom, from, to] = word.replaceAll(",", "").match(/^(.+):(\d+)(?:-(\d+))?$/) ?? [];
  return chrom && { chrom: bareChromosome(chrom), from: +from, to: +(to ?? from) };
}

function reaches(batch, first, last, { chrom, from, to }) {
  const [starts, names] = batch.chromosomes;
  return bareChromosome(names[indexAt(starts, first)]) === chrom && batch.starts[first] < to && batch.ends[last] >= from;
}

// The targets that a word stands for, in order. Those from `batch.size` on could not be called.
function findTargets(batch, word) {
  const place = readPosition(word);
  batch.words ??= batch.targets.map((name, i) => `${name} ${batch.gene(i)}`.toLowerCase());
  return batch.words.flatMap((text, i) => (text.includes(word) || (place && i < batch.size && reaches(batch, i, i, place)) ? [i] : []));
}

// Let the filter of the calls see all that a call covers, and not only the ends that its row names.
function searchInsideCalls(batch) {
  const found = new Map();
  tableRows.calls?.searchAlso((row, word) => {
    const { first, last } = batch.calls[row.dataset.show.split("-")[1]];
    if (found.size > 20) found.clear();
    if (!found.has(word)) found.set(word, findTargets(batch, word));
    const [targets, place] = [found.get(word), readPosition(word)];
    const nearest = targets[indexAt(targets, last)];
    return (nearest >= first && nearest <= last) || (place && reaches(batch, first, last, place));
  });
}

function connectGeneBox(batch, viewer) {
  const genes = batch.stretches(batch.genes, [0, batch.size]);
  byId("gene").addEventListener("input", (event) => {
    const typed = event.target.value.trim().toLowerCase();
    const begun = genes.filter(({ name }) => name.toLowerCase().startsWith(typed));
    const names = [...new Set(begun.map(({ name }) => name))].slice(0, MOST_LISTED);
    byId("genes").replaceChildren(...names.map((name) => new Option(name)));
    const all = typed ? findTargets(batch, typed) : [];
    const exact = all.filter((i) => [batch.gene(i), batch.targets[i]].some((name) => name.toLowerCase() === typed));
    const meant = exact.length ? exact : all;
    const found = meant.filter((i) => i < batch.size);
    if (found.length) viewer.zoom(viewer.around(found[0], found.at(-1) + 1, 5));
    const missing = meant.length ? "That could not be called, so it has no plot." : "No gene, target or position of the panel matches.";
    const partly = `${counted(found.length, "target")} found, from ${batch.targets[found[0]]}`;
    byId("gene-found").value = !typed || (found.length && exact.length) ? "" : found.length ? partly : missing;
  });
}

// Say at which of the targets that were asked for, or of all, a deletion could be missed.
function listBlindTargets(batch, sample) {
  const typed = byId("blind-search").value.trim().toLowerCase();
  const asked = typed ? findTargets(batch, typed) : batch.targets.map((_, i) => i);
  const blind = asked.filter((target) => batch.isBlind(sample, target));
  const names = blind.slice(0, MOST_FOUND).map((i) => batch.targets[i] + (i < batch.size ? "" : " (not callable)"));
  const more = blind.length > MOST_FOUND ? `, and ${blind.length - MOST_FOUND} more. Type a gene or a target to narrow the list` : "";
  const among = `${counted(asked.length, typed ? "matching target" : "target")}`;
  let text = `A deletion could be missed at ${blind.length ? blind.length.toLocaleString("en") : "none"} of ${among}`;
  text += blind.length ? `: ${names.join(", ")}${more}.` : ".";
  if (!batch.blind.length) text = "This batch is too large for the page to list its blind targets. They are in blind_spots.tsv and genes.tsv.";
  byId("blind").value = asked.length ? text : "No gene, target or position of the panel matches.";
}
