// Lets what a user adds with Folium work in this page, also with no network.

const PIN = "M12.5 1A11.5 11.5 0 0 0 1 12.5C1 21 12.5 40 12.5 40S24 21 24 12.5A11.5 11.5 0 0 0 12.5 1Z";
const PIN_BLUE = "#2a7bc8";

let started = null; // the app, once `start` has made it

/** Return the options of an icon that is drawn here, where Leaflet's own is a file on the web. */
function pin(colour) {
  const fill = CSS.supports("color", colour) ? colour : PIN_BLUE;
  const picture = '<svg xmlns="http://www.w3.org/2000/svg" width="25" height="41">' +
    `<path d="${PIN}" fill="${fill}" stroke="${INK}"/>` +
    '<circle cx="12.5" cy="12.5" r="4.5" fill="#fff"/></svg>';
  const iconUrl = `data:image/svg+xml,${encodeURIComponent(picture)}`;
  return { ...L.Icon.Default.prototype.options, iconUrl, iconRetinaUrl: null, shadowUrl: null };
}

/** Stand in for the libraries that Folium expects, wherever they have not loaded. */
function supportFolium(app) {
  started = app;
  L.Icon.Default.mergeOptions(pin(PIN_BLUE));
  L.Icon.Default.prototype._getIconUrl = L.Icon.prototype._getIconUrl;
  L.AwesomeMarkers ??= { icon: ({ markerColor }) => L.icon(pin(markerColor)) };
  // Folium's popups use jQuery only to parse their HTML.
  window.$ ??= (html) => document.createRange().createContextualFragment(html).children;
}

/** Return a Leaflet layer that shows and hides one zone, and that can hold further layers. */
function zoneLayer(zone, shown) {
  const { map, plan, state, refresh } = started;
  const layer = L.featureGroup();
  layer.getBounds = () =>
    L.latLngBounds(plan.agents[zone].bounds).extend(L.FeatureGroup.prototype.getBounds.call(layer));
  function show(on) {
    if (on) state.hidden.delete(zone);
    else state.hidden.add(zone);
    refresh();
  }
  if (shown) layer.addTo(map);
  else show(false);
  return layer.on("add remove", (event) => show(event.type === "add"));
}
