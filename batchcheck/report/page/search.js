// Find targets by their name, gene or position, and repeat what the result says of them.

const MOST_FOUND = 200;
const NO_MATCH = "No gene, target or position of the panel matches.";
const bareChromosome = (name) => name.toLowerCase().replace(/^chr/, "");

// Read "chr7:55,019,017" or "7:100-200", counted from 1 as in a genome browser.
function readPosition(word) {
  const [, chrom, from, to] = word.replaceAll(",", "").match(/^(.+):(\d+)(?:-(\d+))?$/) ?? [];
  return chrom && { chrom: bareChromosome(chrom), from: +from, to: +(to ?? from) };
}

function reaches(batch, first, last, { chrom, from, to }) {
  return batch.starts[first] < to && batch.ends[last] >= from && bareChromosome(batch.chromosome(first)) === chrom;
}

// What a word stands for: `genes` by their numbers, and `targets` in order. Only whole names match.
// Failing those, it may be a whole word of some targets' names, as Ex4 is of BRCA1_Ex4 and not of BRCA1_Ex41.
function lookUp(batch, typed) {
  const word = typed.trim().toLowerCase();
  const isWord = (name) => name.toLowerCase() === word;
  const place = readPosition(word);
  const bounded = new RegExp(`(?<![a-z0-9])${word.replace(/\W/g, "\\$&")}(?![a-z0-9])`, "i");
  const rules = {
    gene: (i) => batch.genesOf(i).some(isWord),
    target: (i) => isWord(batch.targets[i]),
    position: (i) => place && reaches(batch, i, i, place),
    // CDKN2B is not the gene CDKN2B-AS1.
    word: (i) => bounded.test(batch.targets[i]) && !bounded.test(batch.gene(i)),
  };
  const genes = batch.results.genes.flatMap((name, gene) => (isWord(name) ? [gene] : []));
  for (const [by, matches] of word ? Object.entries(rules) : []) {
    const targets = batch.everyTarget.filter(matches);
    if (targets.length) return { typed: typed.trim(), by, genes, targets, plotted: targets.filter((i) => i < batch.size) };
  }
  return null;
}

// Let the filter of the calls see all that a call covers, and not only the ends that its row names.
function searchInsideCalls(batch) {
  const found = new Map();
  tableRows.calls?.searchAlso((row, word) => {
    const { first, last } = batch.calls[row.dataset.show.split("-")[1]];
    if (found.size > 20) found.clear();
    if (!found.has(word)) found.set(word, lookUp(batch, word)?.plotted ?? []);
    const place = readPosition(word);
    return holdsAny(found.get(word), first, last) || (place && reaches(batch, first, last, place));
  });
}

function connectGeneBox(batch, viewer, place) {
  byId("gene").addEventListener("input", ({ target: { value: typed } }) => {
    const begun = batch.results.genes.filter((name) => name.toLowerCase().startsWith(typed.trim().toLowerCase()));
    byId("genes").replaceChildren(...begun.slice(0, MOST_LISTED).map((name) => new Option(name)));
    const found = lookUp(batch, typed);
    if (found || viewer.found) place.show(`sample-${viewer.sample}`, { typed });
    byId("gene-found").value = found || !typed.trim() ? "" : NO_MATCH;
  });
}

// A row of genes.tsv in words.
function geneText(batch, sample, gene) {
  const name = batch.results.genes[gene];
  const row = batch.geneResult(sample, gene);
  if (!row) return `${name}: this batch is too large for the page to hold its genes' results. They are in genes.tsv.`;
  const copies = row.copy_number === null ? "" : `, ${row.copy_number.toFixed(1)} copies`;
  const called = row.n_called ? `, with ${row.n_called.toLocaleString("en")} of ${counted(row.n_targets, "target")} called` : "";
  const chance = `Sensitivity ${row.sensitivity}, the chance to find the deletion of one target.`;
  return [`${name}: ${row.status}${copies}${called}.`, chance, row.filter].filter(Boolean).join(" ");
}

// The results of a typed gene, or of the genes that other targets belong to.
function genesText(batch, sample, { by, genes, targets }) {
  const names = new Set(targets.flatMap((i) => batch.genesOf(i)));
  const owners = by === "gene" ? genes : batch.results.genes.flatMap((name, gene) => (names.has(name) ? [gene] : []));
  const more = owners.length > MOST_LISTED ? [`And ${counted(owners.length - MOST_LISTED, "more gene")}.`] : [];
  return [...owners.slice(0, MOST_LISTED).map((gene) => geneText(batch, sample, gene)), ...more].join(" ");
}

function someTargets(batch, targets, most = MOST_FOUND) {
  const names = targets.slice(0, most).map((i) => batch.targets[i] + (i < batch.size ? "" : " (not callable)"));
  const more = targets.length - names.length;
  return names.join(", ") + (more ? `, and ${more.toLocaleString("en")} more` : "");
}

function blindText(batch, sample, targets) {
  if (!batch.blind.length) return "This batch is too large for the page to list its blind targets. They are in blind_spots.tsv and genes.tsv.";
  const blind = targets.filter((target) => batch.isBlind(sample, target));
  const count = `${blind.length.toLocaleString("en")} of ${counted(targets.length, "target")} ${blind.length === 1 ? "is" : "are"} blind`;
  const narrow = blind.length > MOST_FOUND ? " Type a gene or a target to narrow the list." : "";
  return blind.length ? `${count}: ${someTargets(batch, blind)}.${narrow}` : `${count}.`;
}

// Answer the look-up below the plot, for the whole panel if nothing is typed.
function answerLookUp(batch, sample) {
  const typed = byId("blind-search").value.trim();
  const found = lookUp(batch, typed);
  const { hold, fault } = batch.samples[sample];
  const parts = [hold && `On hold: ${hold}.`, fault && `Not sound: ${fault}.`];
  if (found) {
    const named = found.by === "gene" ? "" : `Found ${someTargets(batch, found.targets, MOST_LISTED)}.`;
    parts.push(named, genesText(batch, sample, found));
  }
  parts.push(typed && !found ? NO_MATCH : blindText(batch, sample, found?.targets ?? batch.everyTarget));
  byId("blind").value = parts.filter(Boolean).join(" ");
}
