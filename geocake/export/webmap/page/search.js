// Finds streets by name, or lines by their identifier where the source has no names.

const MOST_RESULTS = 8;
const LONGER_THAN_ANY_NAME = 1000;

/** Drop case and accents, so that "sao joao" finds "São João". */
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

/** Return the names that hold every word of the query: exact first, then prefixes, then short. */
function matchNames(index, query) {
  const wanted = folded(query).trim();
  const words = wanted.split(/\s+/);
  const score = ([, key]) => key.length + (key.startsWith(wanted) ? 0 : LONGER_THAN_ANY_NAME);
  return index
    .filter(([, key]) => words.every((word) => key.includes(word)))
    .sort((a, b) => score(a) - score(b) || (a[1] < b[1] ? -1 : 1))
    .map(([name]) => name);
}

function addSearch({ plan, find }) {
  const { pieces } = plan.tables;
  const names = pieces.columns.name ?? pieces.columns.id;
  const input = byId("search");
  const list = byId("results");
  input.placeholder = pieces.columns.name ? "Find a street or line" : "Find a line by its id";
  input.setAttribute("aria-label", input.placeholder);
  const shapesOf = (name) => pieces.where((shape) => names[shape] === name);
  let index = null;
  let matches = [];
  let active = 0;

  function open(isOpen) {
    list.hidden = !isOpen;
    input.setAttribute("aria-expanded", isOpen);
    if (!isOpen) input.removeAttribute("aria-activedescendant");
  }

  function activate(position) {
    if (!matches.length) return;
    active = (position + matches.length) % matches.length;
    matches.forEach((_, k) => list.children[k].setAttribute("aria-selected", k === active));
    input.setAttribute("aria-activedescendant", `result-${active}`);
    list.children[active].scrollIntoView({ block: "nearest" });
  }

  function choose(name) {
    input.value = name;
    open(false);
    find(name, shapesOf(name));
  }

  function option(name, position) {
    const zones = [...new Set(shapesOf(name).map((shape) => pieces.columns.zone[shape]))];
    const chips = zones.slice(0, 4).map((zone) => chip(plan.agentOf(zone)));
    const item = element("li", "", typed(name), ...chips, zones.length > 4 && "…");
    item.id = `result-${position}`;
    item.setAttribute("role", "option");
    item.addEventListener("click", () => choose(name));
    return item;
  }

  input.addEventListener("input", () => {
    index ??= [...new Set(names)].filter(Boolean).map((name) => [name, folded(name)]);
    const all = input.value.trim() ? matchNames(index, input.value) : [];
    matches = all.slice(0, MOST_RESULTS);
    const note = all.length ? `and ${decimals(all.length - MOST_RESULTS, 0)} more` : "No match";
    list.replaceChildren(...matches.map(option));
    if (!all.length || all.length > MOST_RESULTS) list.append(element("li", "note", note));
    open(input.value.trim() !== "");
    activate(0);
  });
  input.addEventListener("keydown", (event) => {
    if (list.hidden) return;
    if (event.key === "ArrowDown") activate(active + 1);
    else if (event.key === "ArrowUp") activate(active - 1);
    else if (event.key === "Enter" && matches.length) choose(matches[active]);
    else if (event.key === "Escape") open(false);
    else return;
    event.preventDefault();
    event.stopPropagation();
  });
  input.addEventListener("blur", () => open(false));
  list.addEventListener("mousedown", (event) => event.preventDefault()); // keeps the focus
}
