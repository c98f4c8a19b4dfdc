// Draws the whole plan on one canvas. While the map moves, Leaflet only slides that canvas.

const WIDTH_BY_RANK = [1, 1.35, 1.8, 2.3];
const SLIM = 0.75; // the width of a line that is only there for context, against that of a zone's
const LINES_IN_A_STROKE = 64; // browsers fill many small paths far faster than one large one
const SHORTEST_SEGMENT = 2; // pixels
const DIMMED = "#d5d7da";
const FAINT = "#e9e9e8";
const FOUND = "#ffd43b";

/** Where the canvas lies on the plan's grid. */
class View {
  constructor(map, grid, bounds) {
    const corner = grid.fromLatLng(map.layerPointToLatLng(bounds.min));
    const size = bounds.getSize();
    this.scale = grid.pixels(map.getZoom());
    this.canvasBounds = L.bounds([0, 0], size);
    this.west = corner.x;
    this.north = corner.y;
    this.box = [corner.x, corner.y - size.y / this.scale, corner.x + size.x / this.scale, corner.y];
  }

  toCanvas({ x, y }) {
    return L.point((x - this.west) * this.scale, (this.north - y) * this.scale);
  }
}

/** Add a line to the current path, leaving out vertices too close together to be seen. */
function trace(context, { west, north, scale }, { xy, starts }, shape) {
  const last = 2 * starts[shape + 1] - 2;
  let at = 2 * starts[shape];
  let penX = (xy[at] - west) * scale;
  let penY = (north - xy[at + 1]) * scale;
  context.moveTo(penX, penY);
  for (at += 2; at < last; at += 2) {
    const x = (xy[at] - west) * scale;
    const y = (north - xy[at + 1]) * scale;
    if (Math.abs(x - penX) + Math.abs(y - penY) <= SHORTEST_SEGMENT) continue;
    context.lineTo(x, y);
    penX = x;
    penY = y;
  }
  // The nudge makes a line of no length show as a dot.
  context.lineTo((xy[last] - west) * scale + 0.01, (north - xy[last + 1]) * scale);
}

function strokeLines(context, view, table, shapes, colourOf, widthOf) {
  let colour, width;
  let pending = 0;
  context.beginPath();
  for (const shape of shapes) {
    if (pending === LINES_IN_A_STROKE || colourOf(shape) !== colour || widthOf(shape) !== width) {
      context.stroke();
      context.beginPath();
      context.strokeStyle = colour = colourOf(shape);
      context.lineWidth = width = widthOf(shape);
      context.lineCap = width > 1.5 || table.strays ? "round" : "butt";
      pending = 0;
    }
    trace(context, view, table, shape);
    pending++;
  }
  context.stroke();
}

function drawMark(context, { x, y }, { size, square }, fill) {
  context.beginPath();
  if (square) context.rect(x - size, y - size, 2 * size, 2 * size);
  else context.arc(x, y, size, 0, 2 * Math.PI);
  Object.assign(context, { fillStyle: fill, strokeStyle: "#fff", lineWidth: square ? 6 : 3 });
  context.stroke();
  context.fill();
  Object.assign(context, { strokeStyle: INK, lineWidth: square ? 2.4 : 1.3 });
  context.stroke();
}

/** Return a width that suits the zoom, from how long a typical line of the plan is on screen. */
function baseWidth(plan, view, printing) {
  const typical = plan.typicalSteps * view.scale;
  return Math.min(Math.max(0.5 * typical ** 0.45, printing ? 0.45 : 0.7), 3.6);
}

function paint(context, view, plan, state) {
  const { pieces } = plan.tables;
  const { zone, rank } = pieces.columns;
  const base = baseWidth(plan, view, state.printing);
  const widthOf = (shape) => base * WIDTH_BY_RANK[rank ? rank[shape] : 0];
  const margin = 12 / view.scale;
  const box = view.box.map((side, k) => side + (k < 2 ? -margin : margin));
  const shown = state.overlays.filter((overlay) => overlay.on)
    .map((overlay) => [overlay, overlay.table.within(box).filter(overlay.has)]);
  context.lineJoin = "round";

  for (const [{ table, band }, shapes] of shown.filter(([overlay]) => overlay.band)) {
    // Bands narrow with the lines, so that a far view is not all band.
    const width = base * (band.slim ? SLIM : 1) + band.extra * Math.min(0.3 + base / 3, 1);
    const faint = band.dashed && state.stage; // beside a route, dashes are dead-heading alone
    context.setLineDash(band.dashed && !faint ? [2 + width, 2 + 2 * width] : []);
    strokeLines(context, view, table, shapes, () => (faint ? FAINT : band.colour), () => width);
  }
  context.setLineDash([]);

  let lines = pieces.within(box).filter((shape) => !state.hidden.has(zone[shape]));
  const lanes = state.stage && new Lanes(state.stage, view);
  if (lanes) {
    strokeLines(context, view, pieces, lines, () => DIMMED, () => base * SLIM);
    lanes.paintLines(context);
  } else if (state.zone !== null) {
    const others = lines.filter((shape) => zone[shape] !== state.zone);
    strokeLines(context, view, pieces, others, () => DIMMED, widthOf);
    lines = lines.filter((shape) => zone[shape] === state.zone);
  }
  strokeLines(context, view, pieces, state.found, () => FOUND, (shape) => widthOf(shape) + 10);
  const colourOf = (shape) => plan.agentOf(zone[shape]).colour;
  if (!lanes) strokeLines(context, view, pieces, lines, colourOf, widthOf);
  const through = shown.find(([overlay]) => overlay.id === "through")?.[1] ?? [];
  nameStreets(context, view, [
    { table: pieces, names: pieces.columns.name, shapes: lines, colour: INK },
    { table: plan.tables.through, names: plan.tables.through.columns.street, shapes: through, colour: SOFT },
  ], NAME_RISE + (lanes?.gap ?? 0) / 2);
  lanes?.paintMarks(context);

  for (const [{ table, mark }, shapes] of shown.filter(([overlay]) => overlay.mark).reverse()) {
    for (const shape of shapes.filter((candidate) => table.isPoint(candidate))) {
      if (lanes && mark.square && table.columns.zone[shape] !== state.zone) continue; // others' depots
      const fill = mark.fill ?? plan.agentOf(table.columns.zone[shape]).colour;
      drawMark(context, view.toCanvas(table.vertex(table.starts[shape])), mark, fill);
    }
  }
}

const PlanCanvas = L.Renderer.extend({
  options: { padding: 0.3, pane: "plan" },

  initialize(plan, state) {
    L.Renderer.prototype.initialize.call(this, {});
    this.plan = plan;
    this.state = state;
  },

  redraw() {
    this._reset();
  },

  _initContainer() {
    this._container = element("canvas", "plan");
  },

  _destroyContainer() {
    this._container.remove();
  },

  _update() {
    if (this._map._animatingZoom && this._bounds) return;
    L.Renderer.prototype._update.call(this);
    const canvas = this._container;
    const size = this._bounds.getSize();
    const density = this.state.printing ? 3 : Math.min(window.devicePixelRatio, 2);
    L.DomUtil.setPosition(canvas, this._bounds.min);
    Object.assign(canvas, { width: size.x * density, height: size.y * density });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    const context = canvas.getContext("2d");
    context.scale(density, density);
    this._paint(context, new View(this._map, this.plan.grid, this._bounds));
  },

  _paint(context, view) {
    paint(context, view, this.plan, this.state);
  },
});
