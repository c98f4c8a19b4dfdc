// What sits on top of the map: the list of layers, the scale and the credits.

/** Leaflet takes credits as markup, so hand it text that has been escaped. */
const asMarkup = (text) => new XMLSerializer().serializeToString(document.createTextNode(text));

function symbolOf(band, mark) {
  if (band?.dashed) return "dashed";
  if (band) return band.extra > 1 ? "band" : "line";
  if (mark) return mark.square ? "square" : "dot";
  return "tiles";
}

function layerRow({ id, label, on, tally, band, mark }, onToggle) {
  const box = element("input");
  Object.assign(box, { type: "checkbox", id: `show-${id}`, checked: Boolean(on) });
  box.addEventListener("change", () => onToggle(box.checked));
  const symbol = element("span", `symbol ${symbolOf(band, mark)}`);
  if (band) symbol.style.color = band.colour;
  const size = tally && element("span", "count", tally);
  return element("li", "", element("label", "", box, symbol, element("span", "", label), size));
}

function addControls({ map, plan, state, refresh }) {
  const rows = state.overlays.map((overlay) => layerRow(overlay, (on) => {
    overlay.on = on;
    refresh();
  }));
  if (plan.basemap) rows.push(basemapRow(map, plan.basemap));
  const card = byId("layers");
  card.querySelector("ul").append(...rows);
  card.open = map.getSize().x > 600;
  card.hidden = !rows.length;
  L.DomEvent.disableClickPropagation(card).disableScrollPropagation(card);
  L.DomEvent.on(card, "mousemove", L.DomEvent.stopPropagation);
  Object.assign(L.control({ position: "topright" }), { onAdd: () => card }).addTo(map);

  if (plan.plane.on_earth) {
    L.control.scale({ metric: plan.units === "km", imperial: plan.units === "mi" }).addTo(map);
  }
  map.attributionControl.setPrefix(false);
  if (plan.credit) map.attributionControl.addAttribution(asMarkup(plan.credit));
}
