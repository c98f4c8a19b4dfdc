// What sits on top of the map: the list of layers, the basemap, the scale and the credits.

/** Leaflet takes credits as markup, so hand it text that has been escaped. */
const asMarkup = (text) => new XMLSerializer().serializeToString(document.createTextNode(text));

function layerRow({ id, label, on, tally, band, mark }, onToggle) {
  const box = element("input");
  Object.assign(box, { type: "checkbox", id: `show-${id}`, checked: Boolean(on) });
  box.addEventListener("change", () => onToggle(box.checked));
  const shape = band ? (band.dashed ? "dashed" : "band") : mark ? (mark.square ? "square" : "dot") : "";
  const symbol = element("span", `symbol ${shape || "tiles"}`);
  if (band) symbol.style.color = band.colour;
  const size = tally && element("span", "count", tally);
  return element("li", "", element("label", "", box, symbol, element("span", "", label), size));
}

function basemapRow(map, { url, credit, zoom }) {
  const warning = element("p", "warning", "The basemap did not load. The zones need none.");
  warning.hidden = true;
  const tiles = L.tileLayer(url, {
    attribution: asMarkup(credit), maxNativeZoom: zoom, maxZoom: 30, className: "basemap",
  });
  let loaded = false;
  tiles.on("tileload", () => (warning.hidden = loaded = true));
  tiles.on("tileerror", () => (warning.hidden = loaded));
  const row = layerRow({ id: "basemap", label: "Basemap" }, (on) => {
    warning.hidden = true;
    if (on) tiles.addTo(map);
    else tiles.remove();
  });
  row.append(warning);
  return row;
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

  if (plan.plane.on_earth) L.control.scale({ imperial: false }).addTo(map);
  map.attributionControl.setPrefix(false);
  if (plan.credit) map.attributionControl.addAttribution(asMarkup(plan.credit));
}
