// Reads the plan, makes the Leaflet map, and ties the parts of the page together.

const NOBODY = { name: "Nobody", tag: "–", colour: "#9aa1ab" };
const CLOSEST_FIT = 2; // pixels to a metre: a short street is shown with its surroundings

function readPlan() {
  const plan = JSON.parse(byId("plan").textContent);
  for (const [name, encoded] of Object.entries(plan.tables)) plan.tables[name] = new Table(encoded);
  const { pieces, faults, depots } = plan.tables;
  const boxOf = (table) => table.boxAround(table.where(() => true));
  const boxes = [boxOf(pieces) ?? [0, 0, 1, 1], boxOf(faults), boxOf(depots)].filter(Boolean);
  plan.box = [0, 1, 2, 3].map((k) => (k < 2 ? Math.min : Math.max)(...boxes.map((box) => box[k])));
  plan.grid = new Grid(plan.plane);
  plan.agentOf = (zone) => plan.agents[zone] ?? NOBODY;
  plan.length = plan.agents.reduce((sum, agent) => sum + agent.length, 0);
  if (plan.kind === "pack") plan.agents[0].tag = "•"; // its number in the plan means nothing here
  largeUnit = plan.units;
  plan.typicalSteps = pieces.strays > 0 && pieces.size < pieces.total ? pieces.strays :
    plan.length / plan.grid.metres / pieces.total || 1;
  return plan;
}

function makeMap(id, { grid, box }) {
  const across = Math.max(box[2] - box[0], box[3] - box[1], 1);
  const map = L.map(id, {
    crs: grid.crs,
    zoomSnap: 0.05,
    minZoom: Math.floor(grid.zoomFor(100 / across)),
    maxZoom: Math.ceil(grid.zoomFor(1)),
  });
  map.createPane("plan").style.zIndex = 350; // over the tiles, under whatever is added with Folium
  return map;
}

/** Say whose a street is, and how much of it each has. */
function describeStreet(plan, name, shapes) {
  const { zone, length } = plan.tables.pieces.columns;
  const metres = new Map();
  for (const shape of shapes) metres.set(zone[shape], (metres.get(zone[shape]) ?? 0) + length[shape]);
  const exact = plan.tables.pieces.size === plan.tables.pieces.total;
  const parts = [...metres].sort((a, b) => b[1] - a[1]).map(([owner, sum]) =>
    element("span", "part", named(plan.agentOf(owner)), exact && ` ${formatLength(sum)}`));
  const rest = parts.length > 4 ? `and ${parts.length - 4} more` : "";
  return [typed(name, "title"), ...parts.slice(0, 4), rest];
}

/** Return what the parts of the page share: the map, the plan, its state and what changes it. */
function makeApp(map, plan) {
  const { pieces } = plan.tables;
  // `zone` is the one isolated, `found` the lines searched for, `hidden` the zones turned off in
  // Folium's layer control, and `framed` the box that the view was fitted to, until it is moved.
  // `stage` is the route or trip that is shown, and `time` how far it has been driven.
  const overlays = listOverlays(plan);
  const state = { zone: null, found: [], hidden: new Set(), framed: null, overlays, stage: null, time: 0 };

  function frame(box) {
    const maxZoom = plan.grid.zoomFor(plan.grid.metres * CLOSEST_FIT);
    const margin = Math.min(map.getSize().x, map.getSize().y) / 28;
    map.fitBounds(plan.grid.toBounds(box), { padding: [margin, margin], maxZoom, animate: false });
    state.framed = box;
  }

  function focusOn(zone, found, shapes, notice) {
    Object.assign(state, { zone, found });
    byId("notice").hidden = !notice;
    byId("notice-text").replaceChildren(...(notice ?? []));
    frame(pieces.boxAround(shapes) ?? plan.box);
    map.fire("planchange");
  }

  // A zoom only starts with the next frame, and by then a change of size might have undone it.
  const release = () => (state.framed = state.printing ? state.framed : null);
  map.on("movestart", release);
  map.setView = (...view) => {
    release();
    return L.Map.prototype.setView.apply(map, view);
  };
  return {
    map, plan, state, frame,
    refresh: () => map.fire("planchange"),
    find: (name, shapes) => focusOn(null, shapes, shapes, describeStreet(plan, name, shapes)),
    isolate: (zone) => focusOn(zone, [], pieces.where((shape) => pieces.columns.zone[shape] === zone),
      zone === null ? null : [named(plan.agents[zone])]),
  };
}

function start(id) {
  document.documentElement.lang = "en";
  byId("page").hidden = false;
  const plan = readPlan();
  const app = makeApp(makeMap(id, plan), plan);
  const { map, state, isolate } = app;
  if (plan.routes) addPlayer(app);
  for (const add of [addPanel, addSearch, addControls, addBadges, addHover, addPrinting]) add(app);
  supportFolium(app);
  map.invalidateSize();
  isolate(null);
  const canvas = new PlanCanvas(plan, state).addTo(map);
  map.on("planchange", () => canvas.redraw());
  if (plan.routes && plan.agents.length === 1) isolate(0);

  // A notebook or a background tab may only give the page its size later.
  new ResizeObserver(() => {
    const { framed } = state;
    map.invalidateSize();
    if (framed) app.frame(framed);
  }).observe(map.getContainer());

  function showAll() {
    byId("search").value = "";
    isolate(null);
  }
  byId("reset").addEventListener("click", showAll);
  document.addEventListener("keydown", (event) => event.key === "Escape" && showAll());
  byId("skip").addEventListener("click", (event) => {
    event.preventDefault();
    map.getContainer().focus();
  });
  return map;
}
