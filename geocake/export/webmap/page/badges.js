// A numbered label on each zone or lot, so that no reader has to go by colour alone.

const MOST_ZONES_TO_NAME = 8;
const MOST_ZONES_TO_PACK = 100; // with more, tightly packed labels would hide the lines

function addBadges({ map, plan, state, isolate }) {
  if (plan.kind === "pack" && plan.agents[0].anchors.length === 1) return;
  const few = plan.agents.flatMap((agent) => agent.anchors).length <= MOST_ZONES_TO_NAME;
  const badges = plan.agents.flatMap((agent, zone) => agent.anchors.map(({ x, y, lot }) => {
    const words = typed(lot ? `${lot}: ${agent.name}` : agent.name);
    const tag = (plan.kind === "pack" ? "" : agent.tag) + (lot.match(/\d+$/)?.[0] ?? "");
    const label = element("div", few ? "badge" : "badge small", chip({ ...agent, tag }), words);
    const icon = L.divIcon({ html: label, className: "", iconSize: [0, 0] });
    const marker = L.marker(plan.grid.toLatLng(x, y), { icon, keyboard: false });
    marker.on("click", () => isolate(state.zone === zone ? null : zone)).addTo(map);
    return { zone, label, marker };
  }));
  const boxAt = (middle, size) => L.bounds(middle.subtract(size.divideBy(2)), middle.add(size.divideBy(2)));
  const { depots } = plan.tables;

  // A label steps aside for depots and earlier labels, or else waits for a closer zoom.
  function arrange() {
    const withNames = few && map.getSize().x > 600;
    badges.forEach(({ label }) => label.classList.toggle("short", !withNames));
    const gap = badges.length > MOST_ZONES_TO_PACK ? 18 : 1;
    const sizes = badges.map(({ label }) => L.point(label.offsetWidth + gap, label.offsetHeight + gap));
    const steps = gap > 1 ? [0] : [0, -1, 1];
    const taken = depots.where(() => true).map((shape) => {
      const { x, y } = depots.vertex(depots.starts[shape]);
      return boxAt(map.latLngToLayerPoint(plan.grid.toLatLng(x, y)), L.point(16, 16));
    });
    badges.forEach(({ zone, label, marker }, k) => {
      const at = map.latLngToLayerPoint(marker.getLatLng());
      const isFree = (nudge) => {
        const box = boxAt(at.add(nudge), sizes[k]);
        return !taken.some((other) => other.overlaps(box));
      };
      const wanted = (state.zone === null || state.zone === zone) && !state.hidden.has(zone) &&
        !state.stage;
      const nudge = wanted && steps.map((step) => L.point(0, step * sizes[k].y)).find(isFree);
      label.style.visibility = nudge ? "" : "hidden";
      if (!nudge) return;
      label.style.top = `${nudge.y}px`;
      taken.push(boxAt(at.add(nudge), sizes[k]));
    });
  }
  map.on("zoomend viewreset planchange", arrange);
}
