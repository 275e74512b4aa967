"use strict";
// The page shows every answer without this script. Users' text goes only into textContent.

function element(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

// The main figures show all runs, or one family.
function offerFamilies(select) {
  const answers = document.getElementById("answers");
  const show = () => {
    for (const view of answers.querySelectorAll(".view")) view.hidden = view.dataset.family !== select.value;
  };
  answers.classList.add("switching");
  for (const fold of answers.querySelectorAll(".families")) fold.open = true;
  select.parentElement.hidden = false;
  select.addEventListener("change", () => {
    // The views differ in height. The section that is being read stays where it is.
    const sections = [...answers.querySelectorAll("section")];
    const read = sections.find((section) => section.getBoundingClientRect().bottom > innerHeight / 3) ?? answers;
    const before = read.getBoundingClientRect().top;
    show();
    scrollBy(0, read.getBoundingClientRect().top - before);
  });
  show();
}

// A cell of a numeric column begins with its number, as "1,024", "8-11" and "0.5 (0.4 to 0.6)" do.
function compareCells(a, b, isNumeric) {
  const [x, y] = [a, b].map((text) => parseFloat(text.replaceAll(",", "")));
  if (isNumeric && !isNaN(x - y)) return x - y;
  return a.localeCompare(b, "en", { numeric: true });
}

function sortBy(table, heading) {
  const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  const text = (row) => row.cells[heading.cellIndex].textContent;
  const rows = [...table.tBodies[0].rows];
  const filled = rows.filter(text);
  filled.sort((a, b) => direction * compareCells(text(a), text(b), heading.classList.contains("n")));
  for (const row of [...filled, ...rows.filter((row) => !text(row))]) table.tBodies[0].append(row);
}

// A row stays if it holds every word.
function filterBy(table, words) {
  let shown = 0;
  for (const row of table.tBodies[0].rows) {
    const text = [...row.cells].map((cell) => cell.textContent.toLowerCase()).join(" ");
    row.hidden = !words.every((word) => text.includes(word));
    if (!row.hidden) shown += 1;
  }
  return shown;
}

function offerSortAndFilter(table) {
  for (const heading of table.tHead.rows[0].cells) {
    heading.replaceChildren(element("button", { type: "button", textContent: heading.textContent }));
    heading.addEventListener("click", () => sortBy(table, heading));
  }
  const input = element("input", { type: "search", placeholder: "Filter rows", ariaLabel: "Filter rows" });
  const count = element("span", { className: "note", role: "status" });
  input.addEventListener("input", () => {
    const words = input.value.toLowerCase().split(/\s+/).filter(Boolean);
    const shown = filterBy(table, words);
    count.textContent = words.length ? `${shown} of ${table.tBodies[0].rows.length} rows` : "";
  });
  table.parentElement.before(input, count);
}

// Names the two variables of the cell under the pointer. `_pointable` in sections.py describes the map.
function offerPointing(figure) {
  const map = JSON.parse(figure.dataset.map);
  const percentages = atob(map.values);
  const image = figure.querySelector("img");
  const tip = element("output", { hidden: true });
  const point = (event) => {
    const box = image.getBoundingClientRect();
    const x = (event.clientX - box.left) / box.width;
    const y = (event.clientY - box.top) / box.height;
    const column = Math.floor(((x - map.left) / map.width) * map.labels.length);
    const row = Math.floor(((y - map.top) / map.height) * map.labels.length);
    const [low, high] = [Math.min(row, column), Math.max(row, column)];
    tip.hidden = low < 0 || high >= map.labels.length;
    if (tip.hidden) return;
    const stickiness = low === high ? 1 : percentages.charCodeAt((high * (high - 1)) / 2 + low) / 100;
    tip.textContent = `${map.labels[row]} and ${map.labels[column]}\nStickiness ${stickiness.toFixed(2)}`;
    tip.style.top = y < 0.5 ? `${100 * y + 2}%` : "";
    tip.style.bottom = y < 0.5 ? "" : `${102 - 100 * y}%`;
    tip.style.left = x < 0.5 ? `${100 * x + 2}%` : "";
    tip.style.right = x < 0.5 ? "" : `${102 - 100 * x}%`;
  };
  image.after(tip);
  image.addEventListener("pointermove", point);
  image.addEventListener("pointerdown", point);
  image.addEventListener("pointerleave", (event) => (tip.hidden ||= event.pointerType === "mouse"));
  figure.querySelector("figcaption").append(" Point at a cell to read its variables.");
}

document.querySelectorAll("#family").forEach(offerFamilies);
document.querySelectorAll("table").forEach(offerSortAndFilter);
document.querySelectorAll("[data-map]").forEach(offerPointing);
