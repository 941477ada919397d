// A table that is too wide for the screen is stacked, so that no figure is cut off.
function fitTables() {
  const boxes = [...document.querySelectorAll(".scroll")].filter((box) => box.clientWidth);
  const tables = boxes.map((box) => box.querySelector("table"));
  tables.forEach((table) => table.classList.remove("stacked"));
  // All are measured before any is changed, so that the page is laid out once.
  for (const table of tables.filter((_, i) => boxes[i].scrollWidth > boxes[i].clientWidth + 1)) {
    const headings = [...table.tHead.rows[0].cells].map((cell) => (cell.querySelector("small") ? cell.firstChild : cell).textContent.trim());
    for (const row of table.tBodies[0].rows) {
      [...row.cells].forEach((cell, i) => {
        if (i && headings[i]) cell.dataset.label = headings[i];
        cell.classList.toggle("blank", cell.textContent === "–");
      });
    }
    table.classList.add("stacked");
  }
}
let fittedWidth = innerWidth;
addEventListener("resize", () => { if (fittedWidth !== innerWidth) { fittedWidth = innerWidth; fitTables(); } });
addEventListener("toggle", fitTables, true);
fitTables();
