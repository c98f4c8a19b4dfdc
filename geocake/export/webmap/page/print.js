// Lays the page out on one sheet while it is printed, and back again afterwards.

/** Return the legend's number of columns and its type size in points. */
function legendLayout(zones) {
  if (zones <= 16) return [2, 9];
  if (zones <= 60) return [4, 6.5];
  if (zones <= 240) return [6, 6];
  return zones <= 500 ? [9, 4.8] : [13, 3.8];
}

function addPrinting({ map, plan, state, frame }) {
  const page = byId("page");
  const [columns, points] = legendLayout(plan.agents.length);
  page.style.setProperty("--columns", columns);
  page.style.setProperty("--legend-size", `${points}pt`);
  page.classList.toggle("crowded", columns > 4);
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
