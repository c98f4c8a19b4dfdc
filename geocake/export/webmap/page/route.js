// One agent's route, decoded from what routes.py wrote, and the part of it that is shown.
// Times are seconds since the route set out.

/** Return the last place in a sorted list, as `at` reads it, whose value is at most `value`. */
function lastAtMost(count, at, value) {
  let low = 0;
  for (let high = count; high - low > 1; ) {
    const middle = (low + high) >> 1;
    if (at(middle) <= value) low = middle;
    else high = middle;
  }
  return low;
}

async function inflate(base64) {
  const text = new Blob([decodeBytes(base64)]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(text).json();
}

class Route {
  constructor({ steps, trips }, agent, grid) {
    Object.assign(this, { agent, grid });
    this.table = new Table(steps);
    this.trips = trips.map((trip, k) => ({ ...trip, end: trips[k + 1]?.first ?? this.table.size }));
    const { size, starts, columns } = this.table;
    const refills = new Map(trips.map(({ first, refill }) => [first, refill]));

    // For each vertex, when the vehicle is there and how far it has come.
    this.times = new Float64Array(starts[size]);
    this.metres = new Float64Array(starts[size]);
    let clock = 0;
    for (let step = 0; step < size; step++) {
      const [first, last] = [starts[step], starts[step + 1] - 1];
      this.metres[first] = this.metres[first - 1] ?? 0;
      for (let k = first + 1; k <= last; k++) {
        const span = this.table.vertex(k).distanceTo(this.table.vertex(k - 1));
        this.metres[k] = this.metres[k - 1] + span * grid.metres;
      }
      const ends = clock + columns.tenths[step] / 10;
      const leaves = Math.min(clock + (refills.get(step) ?? 0), ends);
      const length = this.metres[last] - this.metres[first] || 1;
      for (let k = first; k <= last; k++) {
        this.times[k] = leaves + ((ends - leaves) * (this.metres[k] - this.metres[first])) / length;
      }
      clock = ends;
    }
  }

  startOf(step) {
    return this.times[this.table.starts[step]];
  }

  endOf(step) {
    return this.times[this.table.starts[step + 1] - 1];
  }

  tripOf(step) {
    return this.trips.find(({ end }) => step < end);
  }

  /** Return the instruction at the start of a step, as the children of an element. */
  instruction(step) {
    const { action, onto, street, serving } = this.table.columns;
    const before = step > this.tripOf(step).first && serving[step - 1];
    const change = Boolean(serving[step]) !== Boolean(before) &&
      (serving[step] ? " Start serving." : " Stop serving.");
    return [`${action[step]} `, typed(onto[step] || street[step], "title"), ".", change];
  }
}

/** The steps from `first` up to `end` of a route: one trip, or all of them. */
class Stage {
  constructor(route, first, end, side) {
    Object.assign(this, { route, first, end, side });
    const { arc, visit, action } = route.table.columns;
    this.steps = Array.from({ length: end - first }, (_, k) => first + k);
    this.turns = this.steps.filter((step) => action[step]);
    this.box = route.table.boxAround(this.steps);
    this.from = route.startOf(first);
    this.to = route.endOf(end - 1);
    this.metres = this.placeAt(this.to).driven - this.placeAt(this.from).driven;

    // A line's passes are numbered in order. Those in one direction each get a lane further out.
    this.passesOf = new Map();
    this.pass = [];
    this.lane = [];
    for (const step of this.steps) {
      const line = arc[step] >> 1;
      if (!this.passesOf.has(line)) this.passesOf.set(line, []);
      const passes = this.passesOf.get(line);
      if (visit[passes.at(-1)] !== visit[step]) passes.push(step);
      this.pass[step] = passes.length;
      this.lane[step] = passes.filter((other) => arc[other] === arc[step]).length;
    }
  }

  /** Return the step that opens each pass along a step's line. */
  passesAlong(step) {
    return this.passesOf.get(this.route.table.columns.arc[step] >> 1);
  }

  stepAt(time) {
    return this.first + lastAtMost(this.steps.length, (k) => this.route.startOf(this.first + k), time);
  }

  /** Return the place in `turns` of the last instruction that has been carried out. */
  turnAt(time) {
    return lastAtMost(this.turns.length, (k) => this.route.startOf(this.turns[k]), time);
  }

  /** Return when an instruction is due. Before the first and after the last lie the two ends. */
  timeOfTurn(k) {
    return k < this.turns.length ? this.route.startOf(this.turns[Math.max(k, 0)]) : this.to;
  }

  /** Return where the vehicle is on the grid, and the metres that it has driven. */
  placeAt(time) {
    const { table, times, metres } = this.route;
    const step = this.stepAt(time);
    const first = table.starts[step];
    const k = first + lastAtMost(table.starts[step + 1] - first - 1, (j) => times[first + j], time);
    const part = Math.min((time - times[k]) / (times[k + 1] - times[k] || 1), 1);
    const move = table.vertex(k + 1).subtract(table.vertex(k)).multiplyBy(part);
    return { ...table.vertex(k).add(move), driven: metres[k] + part * (metres[k + 1] - metres[k]) };
  }

  /** Return a tooltip's rows on the passes along the line that is nearest to a point. */
  describe({ x, y }, reach) {
    const { table } = this.route;
    const step = table.nearest(x, y, reach, (each) => each >= this.first && each < this.end);
    if (step < 0) return [];
    const { serving, arc, visit } = table.columns;
    return this.passesAlong(step).map((opens, k) => {
      let serves = false;
      for (let part = opens; arc[part] === arc[opens] && visit[part] === visit[opens]; part++) {
        serves ||= serving[part];
      }
      const when = formatClock(this.route.startOf(opens) - this.from);
      return [`Pass ${k + 1}`, `${when}, ${serves ? "serving" : "dead-heading"}`];
    });
  }
}
