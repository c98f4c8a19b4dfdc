// A numbered label on each zone, so that no reader has to go by colour alone.

const MOST_ZONES_TO_NAME = 8;

function addBadges({ map, plan, state, isolate }) {
  const withNames = plan.agents.length <= MOST_ZONES_TO_NAME;
  const badges = plan.agents.flatMap((agent, zone) => {
    if (!agent.anchor) return [];
    const label = element("div", "badge", chip(agent), withNames && typed(agent.name));
    const icon = L.divIcon({ html: label, className: "", iconSize: [0, 0] });
    const marker = L.marker(plan.grid.toLatLng(...agent.anchor), { icon, keyboard: false });
    marker.on("click", () => isolate(state.zone === zone ? null : zone)).addTo(map);
    return [{ zone, label, marker }];
  });

  // Where labels would overlap, the later ones lose their names, or wait for a closer zoom.
  function arrange() {
    badges.forEach(({ label }) => label.classList.remove("short"));
    const widths = badges.map(({ label }) => label.offsetWidth);
    const taken = [];
    const claim = (at, width) => {
      const box = L.bounds(at.subtract([width / 2, 12]), at.add([width / 2, 12]));
      return !taken.some((other) => other.overlaps(box)) && taken.push(box) > 0;
    };
    badges.forEach(({ zone, label, marker }, k) => {
      const at = map.latLngToLayerPoint(marker.getLatLng());
      const wanted = state.zone === null || state.zone === zone;
      const whole = wanted && claim(at, widths[k] + 2);
      const short = wanted && !whole && withNames && claim(at, 26);
      label.classList.toggle("short", short);
      label.style.visibility = whole || short ? "" : "hidden";
    });
  }
  map.on("zoomend viewreset planchange", arrange);
}
