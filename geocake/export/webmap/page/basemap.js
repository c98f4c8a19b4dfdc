// The tiles under the zones. A server that refuses a page may send a picture that says so, which an
// <img> would show as if it were the map. So tiles are fetched, and shown only if they were granted.

const NOT_LOADED = "The basemap did not load. The zones need none.";
const NOT_FOR_FILES =
  "OpenStreetMap gives its basemap only to pages on a web server, not to a file. The zones need none.";

const CheckedTiles = L.TileLayer.extend({
  createTile(coords, done) {
    const tile = element("img");
    tile.alt = "";
    tile.addEventListener("load", () => done(null, tile));
    tile.addEventListener("error", () => done(new Error(NOT_LOADED), tile));
    this.pictureAt(this.getTileUrl(coords)).then((source) => {
      tile.addEventListener("load", () => URL.revokeObjectURL(source));
      tile.src = source;
    }, (error) => done(error, tile));
    return tile;
  },

  async pictureAt(url) {
    if (this.unreadable) return url;
    let reply;
    try {
      reply = await fetch(url, { referrerPolicy: "strict-origin-when-cross-origin" });
    } catch (error) {
      // Some servers let no script read their replies. Those of the planner's choosing are trusted.
      if (this.options.referred) throw error;
      this.unreadable = true;
      return url;
    }
    if (!reply.ok || reply.headers.has("x-blocked")) throw new Error(NOT_LOADED);
    return URL.createObjectURL(await reply.blob());
  },

  // Leaflet takes a tile with no picture yet for a finished one, and would keep it for ever.
  _abortLoading() {
    for (const [key, { coords, loaded }] of Object.entries(this._tiles)) {
      if (coords.z !== this._tileZoom && !loaded) this._removeTile(key);
    }
  },
});

function basemapRow(map, { url, credit, zoom, referred }) {
  // In a notebook's frame, the base is that of the notebook.
  const refused = referred && !/^https?:/.test(document.baseURI);
  const warning = element("p", "warning", refused ? NOT_FOR_FILES : NOT_LOADED);
  warning.setAttribute("role", "status");
  warning.hidden = true;
  const tiles = new CheckedTiles(url, {
    attribution: asMarkup(credit), maxNativeZoom: zoom, maxZoom: 30, className: "basemap", referred,
  });
  let loaded = false;
  tiles.on("tileload", () => (warning.hidden = loaded = true));
  tiles.on("tileerror", () => (warning.hidden = loaded || !map.hasLayer(tiles)));
  const row = layerRow({ id: "basemap", label: "Basemap" }, (on) => {
    warning.hidden = !(on && refused);
    if (on && !refused) tiles.addTo(map);
    else tiles.remove();
  });
  row.append(warning);
  return row;
}
