// Lays the page out on one sheet while it is printed, and back again afterwards.

/** Return the legend's number of columns, its type size in points, and how much a row says. */
function legendLayout(zones) {
  if (zones <= 8) return [2, 9, "full"];
  if (zones <= 21) return [3, 7.5, "full"];
  if (zones <= 75) return [3, 6.5, "brief"];
  if (zones <= 240) return [7, 6, "bare"];
  return zones <= 500 ? [10, 4.8, "bare"] : [16, 3.8, "names"];
}

function addPrinting({ map, plan, state, frame }) {
  const page = byId("page");
  const [columns, points, rows] = legendLayout(plan.agents.length);
  page.style.setProperty("--columns", columns);
  page.style.setProperty("--rows", Math.ceil(plan.agents.length / columns));
  page.style.setProperty("--legend-size", `${points}pt`);
  page.dataset.rows = rows;
  let before = null;

  function layOut(printing) {
    state.printing = printing;
    page.classList.toggle("paper", printing);
    page.classList.toggle("screen", !printing);
    map.invalidateSize({ pan: false, debounceMoveend: true });
  }

  window.addEventListener("beforeprint", () => {
    if (state.printing) return;
    const { open } = byId("layers");
    before = { centre: map.getCenter(), zoom: map.getZoom(), bounds: map.getBounds(), open };
    byId("layers").open = true;
    layOut(true);
    if (state.framed) frame(state.framed);
    else map.fitBounds(before.bounds, { animate: false });
    map.fire("planchange");
  });
  window.addEventListener("afterprint", () => {
    if (!state.printing) return;
    const { framed } = state;
    byId("layers").open = before.open;
    layOut(false);
    map.setView(before.centre, before.zoom, { animate: false });
    state.framed = framed;
  });
  byId("print").addEventListener("click", () => window.print());
}
