// Sorts, searches and unfolds the rows of a survey. Each function is one `tbody`.
const table = /** @type {HTMLTableElement} */ (document.querySelector("table"));
const search = /** @type {HTMLInputElement} */ (document.querySelector("input"));
const count = /** @type {HTMLOutputElement} */ (document.querySelector("output"));
const bodies = [...table.tBodies];

/** @param {HTMLButtonElement} button */
function sortBy(button) {
  const heading = /** @type {HTMLElement} */ (button.parentElement);
  const falling = heading.ariaSort ? heading.ariaSort === "ascending" : "falling" in button.dataset;
  table.querySelectorAll("th").forEach((other) => other.removeAttribute("aria-sort"));
  heading.ariaSort = falling ? "descending" : "ascending";
  /** @param {HTMLElement} body */
  const rank = (body) => Number(body.dataset.ranks?.split(" ")[Number(button.dataset.rank)]);
  bodies.toSorted((a, b) => (falling ? rank(b) - rank(a) : rank(a) - rank(b))).forEach((body) => table.append(body));
}

table.addEventListener("click", ({ target }) => {
  if (!(target instanceof HTMLButtonElement)) return;
  const details = target.closest("tbody")?.rows[1];
  if (!details) return sortBy(target);
  details.hidden = !details.hidden;
  target.ariaExpanded = String(!details.hidden);
});

search.addEventListener("input", () => {
  const words = search.value.toLowerCase().split(/\s+/);
  for (const body of bodies) {
    const text = body.rows[0]?.textContent?.toLowerCase() ?? "";
    body.hidden = !words.every((word) => text.includes(word));
  }
  count.value = search.value ? `${bodies.filter((body) => !body.hidden).length} of ${bodies.length}` : "";
});
