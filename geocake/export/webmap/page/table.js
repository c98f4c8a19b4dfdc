// A layer's shapes and columns, decoded from what encoding.py wrote, with a spatial index.
// Coordinates are steps of the plan's grid, and a box is [west, south, east, north].

const SHAPES_IN_A_NODE = 32;

function decodeBytes(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

function decodeVarints(base64) {
  const bytes = decodeBytes(base64);
  const values = new Uint32Array(bytes.length);
  let count = 0;
  let shift = 0;
  for (let at = 0; at < bytes.length; at++) {
    values[count] |= (bytes[at] & 0x7f) << shift;
    shift = bytes[at] & 0x80 ? shift + 7 : 0;
    if (shift === 0) count++;
  }
  return values.slice(0, count);
}

function decodeColumn({ floats, integers, texts }) {
  if (floats !== undefined) return new Float32Array(decodeBytes(floats).buffer);
  const values = decodeVarints(integers);
  return texts ? Array.from(values, (code) => texts[code]) : values;
}

/** Return the box of each run of points in `xy`. Run k is from start(k) up to start(k + 1). */
function boxesOfRuns(xy, runs, start) {
  const boxes = new Int32Array(4 * runs);
  for (let run = 0; run < runs; run++) {
    let west = Infinity, south = Infinity, east = -Infinity, north = -Infinity;
    for (let at = 2 * start(run), end = 2 * start(run + 1); at < end; at += 2) {
      west = Math.min(west, xy[at]);
      east = Math.max(east, xy[at]);
      south = Math.min(south, xy[at + 1]);
      north = Math.max(north, xy[at + 1]);
    }
    boxes[4 * run] = west;
    boxes[4 * run + 1] = south;
    boxes[4 * run + 2] = east;
    boxes[4 * run + 3] = north;
  }
  return boxes;
}

const meets = (boxes, k, box) =>
  boxes[4 * k] <= box[2] && boxes[4 * k + 2] >= box[0] &&
  boxes[4 * k + 1] <= box[3] && boxes[4 * k + 3] >= box[1];

class Table {
  constructor(encoded) {
    const counts = decodeVarints(encoded.counts);
    this.size = counts.length;
    this.total = encoded.total;
    this.strays = encoded.strays;
    this.starts = new Uint32Array(this.size + 1);
    counts.forEach((count, shape) => (this.starts[shape + 1] = this.starts[shape] + count));

    const moves = decodeVarints(encoded.xy);
    this.xy = new Int32Array(moves.length);
    for (let at = 0; at < moves.length; at++) {
      const move = (moves[at] >>> 1) ^ -(moves[at] & 1); // the lowest bit is the sign
      this.xy[at] = (at < 2 ? 0 : this.xy[at - 2]) + move;
    }
    this.columns = {};
    for (const [name, column] of Object.entries(encoded.columns)) {
      this.columns[name] = decodeColumn(column);
    }

    // Shapes arrive sorted by place, so runs of them are the nodes of a packed R-tree.
    this.boxes = boxesOfRuns(this.xy, this.size, (shape) => this.starts[shape]);
    this.nodes = boxesOfRuns(this.boxes, Math.ceil(this.size / SHAPES_IN_A_NODE),
      (node) => 2 * Math.min(node * SHAPES_IN_A_NODE, this.size));
  }

  /** Return the shapes that pass `test`. */
  where(test) {
    const found = [];
    for (let shape = 0; shape < this.size; shape++) if (test(shape)) found.push(shape);
    return found;
  }

  /** Return the shapes whose boxes meet `box`, in drawing order. */
  within(box) {
    const found = [];
    for (let node = 0; 4 * node < this.nodes.length; node++) {
      if (!meets(this.nodes, node, box)) continue;
      const end = Math.min((node + 1) * SHAPES_IN_A_NODE, this.size);
      for (let shape = node * SHAPES_IN_A_NODE; shape < end; shape++) {
        if (meets(this.boxes, shape, box)) found.push(shape);
      }
    }
    return found;
  }

  /** Return the shape nearest to a point, among those within `reach` that pass `test`, or -1. */
  nearest(x, y, reach, test = () => true) {
    let best = -1;
    for (const shape of this.within([x - reach, y - reach, x + reach, y + reach])) {
      const distance = test(shape) ? this.distance(shape, x, y) : Infinity;
      if (distance > reach) continue;
      best = shape;
      reach = distance;
    }
    return best;
  }

  distance(shape, x, y) {
    const point = L.point(x, y);
    let least = Infinity;
    for (let k = this.starts[shape]; k < this.starts[shape + 1]; k++) {
      const before = this.vertex(Math.max(k - 1, this.starts[shape]));
      least = Math.min(least, L.LineUtil.pointToSegmentDistance(point, before, this.vertex(k)));
    }
    return least;
  }

  vertex(k) {
    return L.point(this.xy[2 * k], this.xy[2 * k + 1]);
  }

  isPoint(shape) {
    return this.starts[shape + 1] - this.starts[shape] === 1;
  }

  /** Return the box around some shapes, or null if there are none. */
  boxAround(shapes) {
    if (!shapes.length) return null;
    const box = [Infinity, Infinity, -Infinity, -Infinity];
    for (const shape of shapes) {
      for (let side = 0; side < 4; side++) {
        box[side] = (side < 2 ? Math.min : Math.max)(box[side], this.boxes[4 * shape + side]);
      }
    }
    return box;
  }
}

/** Converts between the plan's grid and Leaflet's coordinates. */
class Grid {
  constructor({ on_earth, origin, step, step_m }) {
    this.crs = on_earth ? L.CRS.EPSG3857 : L.CRS.Simple;
    this.origin = L.point(origin);
    this.step = step;
    this.metres = step_m;
  }

  toLatLng(x, y) {
    return this.crs.unproject(L.point(x, y).multiplyBy(this.step).add(this.origin));
  }

  fromLatLng(latLng) {
    return this.crs.project(latLng).subtract(this.origin).divideBy(this.step);
  }

  toBounds([west, south, east, north]) {
    return L.latLngBounds(this.toLatLng(west, south), this.toLatLng(east, north));
  }

  /** Return how many pixels a step takes at a zoom level. */
  pixels(zoom) {
    const at = (x) => this.crs.transformation.transform(L.point(x, 0), this.crs.scale(zoom)).x;
    return (at(1e6 * this.step) - at(0)) / 1e6;
  }

  /** Return the zoom level at which a step takes so many pixels. */
  zoomFor(pixels) {
    return Math.log2(pixels / this.pixels(0));
  }
}
