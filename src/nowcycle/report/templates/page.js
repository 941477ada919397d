// Tables that can be sorted and searched, economies that open, and folds that open for printing.
const listedRows = (table) => [...table.tBodies[0].rows].filter((row) => !row.classList.contains("opened"));

for (const table of document.querySelectorAll("table.sortable")) {
  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => {
    heading.querySelector("button").addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const text = (row) => row.cells[column]?.dataset.value ?? row.cells[column]?.textContent.trim() ?? "";
      const isBlank = (row) => ["", "–", "nan"].includes(text(row));
      const value = (row) => Number(text(row).replaceAll("−", "-").replaceAll(",", ""));
      const order = (a, b) => isBlank(a) - isBlank(b) || sign * (value(a) - value(b) || text(a).localeCompare(text(b)));
      table.tBodies[0].append(...listedRows(table).sort(order).flatMap((row) => (row.opened ? [row, row.opened] : [row])));
    });
  });
}

for (const search of document.querySelectorAll(".search")) {
  const [input, count] = [search.querySelector("input"), search.querySelector("output")];
  const rows = listedRows(search.nextElementSibling.querySelector("table"));
  const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
  const filter = () => {
    for (const row of rows) {
      row.hidden = !plain(row.dataset.names).includes(plain(input.value));
      if (row.opened) row.opened.hidden = row.hidden;
    }
    count.textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length} economies`;
  };
  input.addEventListener("input", filter);
  search.hidden = false;
  filter();
}

// An economy's chart and tables wait in a template, and are laid out only when it is opened.
for (const button of document.querySelectorAll("button.opener")) {
  const row = button.closest("tr");
  button.addEventListener("click", () => {
    row.opened?.remove();
    row.opened = row.opened ? null : Object.assign(document.createElement("tr"), {className: "opened"});
    button.setAttribute("aria-expanded", Boolean(row.opened));
    if (!row.opened) return;
    const cell = Object.assign(row.opened.insertCell(), {colSpan: row.cells.length});
    cell.append(row.querySelector("template").content.cloneNode(true));
    row.after(row.opened);
    explore(cell.querySelector(".explorer"))();
    fitTables();
  });
}
const openNamed = () => document.getElementById(decodeURIComponent(location.hash.slice(1)))?.querySelector(":scope > * > .opener[aria-expanded=false]")?.click();
addEventListener("hashchange", openNamed);
openNamed();

let openedForPrint = [];
addEventListener("beforeprint", () => {
  openedForPrint = [...document.querySelectorAll("details:not([open])")];
  openedForPrint.forEach((details) => { details.open = true; });
});
addEventListener("afterprint", () => openedForPrint.forEach((details) => { details.open = false; }));
