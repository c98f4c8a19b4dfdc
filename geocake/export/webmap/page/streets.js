// Street names along the lines, so that a close view can be read with no basemap.

const MOST_LINES_TO_NAME = 3000; // with more in view, names would hide the lines and slow the map
const OVERHANG = 1.2; // a name may be this much longer than the stretch that it is on
// In pixels:
const NAME_RISE = 9; // above its line
const SAME_NAME_APART = 320;
const SHORTEST_NAMED = 36;
const STRAIGHT_ENOUGH = 4;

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

/** Join lines that meet end to end, and return each chain as points on the canvas. */
function chainsOf(table, shapes, view) {
  const place = (k) => `${table.xy[2 * k]},${table.xy[2 * k + 1]}`;
  const endsOf = (shape) => [table.starts[shape], table.starts[shape + 1] - 1].map(place);
  const meeting = new Map();
  for (const shape of shapes) {
    for (const end of endsOf(shape)) meeting.set(end, [...(meeting.get(end) ?? []), shape]);
  }
  const unused = new Set(shapes);

  function follow(from) {
    const points = [];
    for (let at = from; ; ) {
      const shape = meeting.get(at).find((candidate) => unused.has(candidate));
      if (shape === undefined) return points;
      unused.delete(shape);
      const [first, last] = endsOf(shape);
      const course = [];
      for (let k = table.starts[shape]; k < table.starts[shape + 1]; k++) {
        course.push(view.toCanvas(table.vertex(k)));
      }
      for (const point of first === at ? course : course.reverse()) points.push(point);
      at = first === at ? last : first;
    }
  }
  const chains = [];
  for (const shape of unused) {
    const [start] = endsOf(shape);
    chains.push(follow(start).reverse().concat(follow(start)));
  }
  return chains;
}

/** Return places on a straight stretch: several on a long one, so that one is on the screen. */
function placesAlong(from, to, view) {
  const visible = L.LineUtil.clipSegment(from, to, view.canvasBounds);
  if (!visible) return [];
  const course = visible[1].subtract(visible[0]);
  const span = course.distanceTo([0, 0]);
  const count = span > SHORTEST_NAMED ? Math.ceil(span / SAME_NAME_APART) : 0;
  const angle = Math.atan(course.y / course.x);
  return Array.from({ length: count }, (_, k) =>
    ({ span, angle, middle: visible[0].add(course.multiplyBy((k + 0.5) / count)) }));
}

/** Return where names could go: on the stretches of streets that are all but straight. */
function placesForNames({ table, names, shapes, colour }, view) {
  if (!names || table.strays * view.scale > STRAIGHT_ENOUGH) return [];
  const rankOf = (shape) => table.columns.rank?.[shape] ?? 0;
  // From further out, only the main roads are named.
  let chosen = shapes.filter((shape) => names[shape]);
  for (let least = 1; chosen.length > MOST_LINES_TO_NAME; least++) {
    chosen = chosen.filter((shape) => rankOf(shape) >= least);
  }
  const streets = new Map();
  for (const shape of chosen) {
    if (!streets.has(names[shape])) streets.set(names[shape], []);
    streets.get(names[shape]).push(shape);
  }
  const places = [];
  for (const [name, own] of streets) {
    const rank = Math.max(...own.map(rankOf));
    for (const chain of chainsOf(table, own, view)) {
      const corners = L.LineUtil.simplify(chain, STRAIGHT_ENOUGH);
      for (let k = 1; k < corners.length; k++) {
        const along = placesAlong(corners[k - 1], corners[k], view);
        places.push(...along.map((place) => ({ ...place, name, rank, colour })));
      }
    }
  }
  return places.sort((a, b) => b.rank - a.rank || b.span - a.span);
}

/** Write the names of some layers' streets. Those of earlier layers take the best places. */
function nameStreets(context, view, layers, rise = NAME_RISE) {
  Object.assign(context, {
    font: `11px ${getComputedStyle(byId("page")).fontFamily}`,
    textAlign: "center", textBaseline: "middle", lineWidth: 3, strokeStyle: PAPER,
  });
  const occupancy = new Occupancy(12);
  const written = new Map();
  const places = layers.flatMap((layer) => placesForNames(layer, view));
  for (const { name, colour, span, angle, middle } of places) {
    const width = context.measureText(name).width;
    const earlier = written.get(name) ?? [];
    if (width > OVERHANG * span) continue;
    if (earlier.some((at) => at.distanceTo(middle) < SAME_NAME_APART)) continue;
    const cos = Math.cos(angle);
    const sin = Math.sin(angle);
    const covered = [];
    for (let along = -width / 2 - 4; along < width / 2 + 8; along += 6) {
      for (const above of [rise - 5, rise + 4]) {
        covered.push([middle.x + along * cos + above * sin, middle.y + along * sin - above * cos]);
      }
    }
    if (!occupancy.claim(covered)) continue;
    written.set(name, [...earlier, middle]);
    context.save();
    context.translate(middle.x, middle.y);
    context.rotate(angle);
    context.fillStyle = colour;
    context.strokeText(name, 0, -rise);
    context.fillText(name, 0, -rise);
    context.restore();
  }
}
