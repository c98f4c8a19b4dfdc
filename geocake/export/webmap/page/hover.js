// Says what lies under the pointer, under a finger, or at the centre for those using a keyboard.

function describePiece(plan, shape) {
  const { columns } = plan.tables.pieces;
  const { zone, name, id, lot, length, amount, split, detached, class: kind } = columns;
  return {
    title: name ? name[shape] || "Unnamed line" : `Line ${id[shape]}`,
    rows: [
      kind?.[shape] && ["Class", typed(kind[shape])],
      ["Agent", named(plan.agentOf(zone[shape]))],
      lot && ["Lot", typed(lot[shape])],
      plan.amountWord && [capitalised(plan.amountWord), formatAmount(amount[shape])],
      ["Length", formatLength(length[shape])],
      split[shape] && ["Split", "Changes hands part of the way along"],
      detached[shape] && ["Detached", "Not joined to the main network"],
    ],
  };
}

/** Return a title and rows for what is within `reach` steps of a point, and the line to light up. */
function identify(plan, state, { x, y }, reach) {
  const shown = state.overlays.filter((overlay) => overlay.on && overlay.describe);
  for (const { table, describe } of shown.filter((overlay) => overlay.mark)) {
    const shape = table.nearest(x, y, reach, (candidate) => table.isPoint(candidate));
    if (shape >= 0) return describe(shape);
  }
  const { pieces } = plan.tables;
  const piece = pieces.nearest(x, y, reach, (shape) => !state.hidden.has(pieces.columns.zone[shape]));
  const found = piece < 0 ? null : { ...describePiece(plan, piece), table: pieces, shape: piece };
  // Another layer's line wins if it is nearer. If it lies along the piece, both are described.
  const distance = found ? pieces.distance(piece, x, y) : reach;
  const slack = Math.max(2, reach / 20);
  for (const { table, describe, urgent } of shown.filter((overlay) => overlay.band).reverse()) {
    const shape = table.nearest(x, y, distance + slack);
    if (shape < 0) continue;
    const { title, rows } = describe(shape);
    if (!found || table.distance(shape, x, y) < distance - slack) {
      if (title) return { title, rows, table, shape };
    } else if (urgent) {
      found.rows.push(...rows.filter((row) => row && row[0] !== "Length"));
    }
  }
  return found;
}

function addHover({ map, plan, state }) {
  const tip = byId("tip");
  const glow = L.polyline([], { color: INK, weight: 9, opacity: 0.28, interactive: false });

  function hide() {
    tip.hidden = true;
    glow.remove();
  }

  function show(point, reachInPixels) {
    const at = plan.grid.fromLatLng(map.containerPointToLatLng(point));
    const reach = reachInPixels / plan.grid.pixels(map.getZoom());
    const found = identify(plan, state, at, reach);
    hide();
    if (!found) return;
    if (state.stage && found.table) found.rows.push(...state.stage.describe(at, reach));
    const cells = found.rows.filter(Boolean)
      .flatMap(([label, value]) => [element("dt", "", label), element("dd", "", value)]);
    tip.replaceChildren(typed(found.title, "title"), element("dl", "", ...cells));
    tip.hidden = false;
    const room = map.getSize();
    const beside = (from, size, limit) =>
      Math.max(4, from + 16 + size < limit ? from + 16 : from - 16 - size);
    tip.style.left = `${beside(point.x, tip.offsetWidth, room.x)}px`;
    tip.style.top = `${beside(point.y, tip.offsetHeight, room.y)}px`;

    const { table, shape } = found;
    if (!table) return;
    const course = [];
    for (let k = table.starts[shape]; k < table.starts[shape + 1]; k++) {
      course.push(plan.grid.toLatLng(table.xy[2 * k], table.xy[2 * k + 1]));
    }
    glow.setLatLngs(course).addTo(map);
  }

  function showCentre() {
    const byKeyboard = map.getContainer().matches(":focus-visible") && state.byKeyboard;
    byId("crosshair").classList.toggle("shown", byKeyboard);
    if (byKeyboard) show(map.getSize().divideBy(2), 40);
  }

  map.on("mousemove", (event) => event.originalEvent.buttons || show(event.containerPoint, 9));
  map.on("click", (event) => show(event.containerPoint, 18));
  map.on("mouseout movestart planchange", hide);
  map.on("moveend", showCentre);
  L.DomEvent.on(map.getContainer(), "focus blur pointerdown", () => {
    hide();
    showCentre();
  });
  document.addEventListener("keydown", () => (state.byKeyboard = true), true);
  document.addEventListener("pointerdown", () => (state.byKeyboard = false), true);
}
