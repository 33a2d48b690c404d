// Sort and filter the tables of calls and samples. The rows are in the page before this runs.
"use strict";

const ROWS_ON_SCREEN = 200;
const ROWS_ON_PAPER = 1000;

// Strings among the children become text, never markup.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function sortedRows(rows, column, isNumber, direction) {
  const words = new Intl.Collator("en", { numeric: true });
  const keyed = rows.map((row) => {
    const text = row.cells[column].textContent;
    return [isNumber ? parseFloat(text.replaceAll(",", "")) : text, row];
  });
  // A missing number comes last in both directions.
  const byNumber = (a, b) => isNaN(a) - isNaN(b) || direction * (a - b) || 0;
  keyed.sort(([a], [b]) => (isNumber ? byNumber(a, b) : direction * words.compare(a, b)));
  return keyed.map(([, row]) => row);
}

function searchText(row) {
  const cells = [...row.cells].map((cell) => `${cell.textContent} ${cell.dataset.also ?? ""}`);
  return cells.join(" ").toLowerCase();
}

// `passing` gives the rows that pass the filter, in their order. `searchAlso` widens the filter.
function enliven(table) {
  const noun = table.dataset.rows;
  const filter = element("input", { type: "search", placeholder: `Filter ${noun}`, ariaLabel: `Filter ${noun}` });
  const count = element("output", {});
  const showAll = element("button", {}, "Show all");
  table.parentElement.before(element("div", { className: "controls" }, filter, count, showAll));

  let rows = [...table.tBodies[0].rows];
  let limit = ROWS_ON_SCREEN;
  const texts = new Map(rows.map((row) => [row, searchText(row)]));
  let covers = () => false;
  const passing = () => {
    const words = filter.value.toLowerCase().replace(/\bgroup\s*(\d+)/g, (typed, n) => (noun === "samples" ? `group:${n};` : typed)).split(/\s+/);
    return rows.filter((row) => words.every((word) => texts.get(row).includes(word) || covers(row, word)));
  };
  const draw = (most) => {
    const found = passing();
    const shown = found.slice(0, most);
    table.tBodies[0].replaceChildren(...shown);
    count.value = `${shown.length.toLocaleString("en")} of ${rows.length.toLocaleString("en")} ${noun}` + (filter.value ? `, filtered by "${filter.value}"` : "");
    showAll.hidden = shown.length === found.length;
  };

  const titles = [...table.tHead.rows[0].cells];
  titles.forEach((title, column) => {
    title.replaceChildren(element("button", {}, title.textContent));
    title.addEventListener("click", () => {
      const direction = title.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      titles.forEach((other) => other.removeAttribute("aria-sort"));
      title.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
      rows = sortedRows(rows, column, title.classList.contains("number"), direction);
      draw(limit);
    });
  });
  filter.addEventListener("input", () => draw(limit));
  showAll.addEventListener("click", () => draw((limit = Infinity)));
  addEventListener("beforeprint", () => draw(Math.max(limit, ROWS_ON_PAPER)));
  addEventListener("afterprint", () => draw(limit));
  draw(limit);
  const searchAlso = (test) => {
    covers = test;
    draw(limit);
  };
  return { passing, searchAlso };
}

const tableRows = Object.fromEntries(
  [...document.querySelectorAll("table[data-rows]")].map((table) => [table.id, enliven(table)]),
);
