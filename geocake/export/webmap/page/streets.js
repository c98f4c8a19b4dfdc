// Street names along the lines, so that a close view can be read with no basemap.

const MOST_LINES_TO_NAME = 3000;
const SAME_NAME_APART = 320; // pixels

/** Keeps track of which parts of the screen are taken, so that labels do not overlap. */
class Occupancy {
  constructor(cell) {
    this.cell = cell;
    this.taken = new Set();
  }

  /** Take the cells under some points, unless any is taken already. Return whether it did. */
  claim(points) {
    const cells = points.map(([x, y]) => `${Math.floor(x / this.cell)},${Math.floor(y / this.cell)}`);
    if (cells.some((cell) => this.taken.has(cell))) return false;
    cells.forEach((cell) => this.taken.add(cell));
    return true;
  }
}

/** Return the longest stretch of a line that is all but straight, as two points on the canvas. */
function straightest(table, shape, view) {
  const points = [];
  for (let k = table.starts[shape]; k < table.starts[shape + 1]; k++) {
    points.push(view.toCanvas(table.vertex(k)));
  }
  const corners = L.LineUtil.simplify(points, 3);
  let best = { span: 0 };
  for (let k = 1; k < corners.length; k++) {
    const span = corners[k].distanceTo(corners[k - 1]);
    if (span > best.span) best = { span, from: corners[k - 1], to: corners[k] };
  }
  return best;
}

function nameStreets(context, view, table, shapes) {
  const { name: names, rank } = table.columns;
  if (!names || table.strays || shapes.length > MOST_LINES_TO_NAME) return;
  const candidates = shapes
    .filter((shape) => names[shape])
    .map((shape) => ({ shape, ...straightest(table, shape, view) }))
    .filter(({ span }) => span > 36)
    .sort((a, b) => (rank ? rank[b.shape] - rank[a.shape] : 0) || b.span - a.span);

  Object.assign(context, {
    font: `11px ${getComputedStyle(byId("page")).fontFamily}`,
    textAlign: "center", textBaseline: "middle", lineWidth: 3, strokeStyle: PAPER, fillStyle: INK,
  });
  const occupancy = new Occupancy(12);
  const written = new Map();
  for (const { shape, span, from, to } of candidates) {
    const name = names[shape];
    const width = context.measureText(name).width;
    const middle = from.add(to).divideBy(2);
    const earlier = written.get(name) ?? [];
    if (width > 1.3 * span || earlier.some((at) => at.distanceTo(middle) < SAME_NAME_APART)) continue;
    const angle = Math.atan((to.y - from.y) / (to.x - from.x));
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    const covered = [];
    for (let along = -width / 2 - 4; along < width / 2 + 8; along += 6) {
      for (const above of [4, 13]) {
        covered.push([middle.x + along * cos + above * sin, middle.y + along * sin - above * cos]);
      }
    }
    if (!occupancy.claim(covered)) continue;
    written.set(name, [...earlier, middle]);
    context.save();
    context.translate(middle.x, middle.y);
    context.rotate(angle);
    context.strokeText(name, 0, -9);
    context.fillText(name, 0, -9);
    context.restore();
  }
}
