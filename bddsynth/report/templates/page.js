// Sorts and filters the table of flip-flops. Without this, the page shows every row, worst first.
const table = document.querySelector("table.flips");
const body = table.tBodies[0];
const rows = [...body.rows];
const filters = document.querySelector(".filters");
const { words, verdict, outputs, safety, finding } = filters.elements;
const collator = new Intl.Collator(undefined, { numeric: true });
const texts = new Map(
  rows.map((row) => [row, [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase()]),
);
let within = "";

function filter() {
  const wanted = words.value.toLowerCase().split(/\s+/);
  let count = 0;
  for (const row of rows) {
    const { path, kind, reach, size } = row.dataset;
    const text = texts.get(row);
    row.hidden = !(
      (!within || path === within || path.startsWith(within + ".")) &&
      (!verdict.value || kind === verdict.value) &&
      (!outputs.value || reach === outputs.value) &&
      (!safety.value || row.dataset.safety === safety.value) &&
      (!finding.value || row.dataset.finding === finding.value) &&
      wanted.every((word) => text.includes(word))
    );
    if (!row.hidden) count += Number(size);
  }
  filters.elements.count.value = `${count} shown` + (within && ` in ${within}`);
}

function sort(heading) {
  const column = heading.cellIndex;
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const key = (row) => row.cells[column].dataset.key ?? row.cells[column].textContent;
  body.replaceChildren(...[...rows].sort((a, b) => sign * collator.compare(key(a), key(b))));
}

for (const heading of table.tHead.rows[0].cells) {
  heading.addEventListener("click", () => sort(heading));
}
for (const part of document.querySelectorAll(".icicle button")) {
  part.addEventListener("click", () => {
    within = part.dataset.path;
    document.querySelector(".icicle .chosen")?.classList.remove("chosen");
    part.classList.add("chosen");
    filter();
  });
}
filters.addEventListener("input", filter);
filters.addEventListener("submit", (event) => event.preventDefault());
filters.hidden = false;
filter();
