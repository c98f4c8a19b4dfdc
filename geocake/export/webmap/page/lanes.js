// Draws a stage of a route, with each pass in a lane of its own, and the vehicle on it.
// Sizes are in pixels.

const SHORTEST_IN_A_LANE = 4; // shorter segments would curl up when they are moved aside
const ARROWS_APART = 64;
const NUMBER_RADIUS = 6.5;
const NUMBERS_APART = 110; // along one pass
const TURNS_AHEAD = 2;

/** Return the stage as segments on the canvas, each with its step and its two times. */
function segmentsOf(stage, view) {
  const { table, times } = stage.route;
  const segments = [];
  let from = view.toCanvas(table.vertex(table.starts[stage.first]));
  let leaves = stage.from;
  for (const step of stage.steps) {
    const first = table.starts[step];
    if (times[first] > times[first - 1] + 1) leaves = times[first]; // it has stood at a refill
    for (let k = first + 1; k < table.starts[step + 1]; k++) {
      const to = view.toCanvas(table.vertex(k));
      const length = from.distanceTo(to);
      if (length < SHORTEST_IN_A_LANE) continue;
      const heading = to.subtract(from).divideBy(length);
      segments.push({ step, from, to, heading, length, leaves, arrives: times[k] });
      from = to;
      leaves = times[k];
    }
  }
  return segments;
}

/** Move segments aside. Two meet where their lines cross, unless they double back or change lane. */
function moveIntoLanes(segments, stage, gap) {
  let before = null;
  for (const segment of segments) {
    const { from, heading, step } = segment;
    const offset = (stage.side === "left" ? -gap : gap) * (stage.lane[step] - 0.5);
    const aside = L.point(-heading.y * offset, heading.x * offset);
    Object.assign(segment, { offset, aside, from: from.add(aside), to: segment.to.add(aside) });
    const cosine = before && before.heading.x * heading.x + before.heading.y * heading.y;
    if (before && (Math.abs(cosine) < 0.5 || (cosine > 0 && before.offset === offset))) {
      before.to = segment.from = from.add(before.aside.add(aside).divideBy(1 + cosine));
    }
    before = segment;
  }
}

const partWay = ({ from, to }, part) => from.add(to.subtract(from).multiplyBy(part));

const pointAt = (segment, time) => partWay(segment,
  Math.min(Math.max((time - segment.leaves) / (segment.arrives - segment.leaves || 1), 0), 1));

function drawArrow(context, { x, y }, heading, size) {
  const back = heading.multiplyBy(-size);
  context.moveTo(x - back.x, y - back.y);
  context.lineTo(x + back.x - 0.8 * back.y, y + back.y + 0.8 * back.x);
  context.lineTo(x + back.x + 0.8 * back.y, y + back.y - 0.8 * back.x);
  context.closePath();
}

function drawNumber(context, { x, y }, number, colour) {
  context.beginPath();
  context.arc(x, y, NUMBER_RADIUS, 0, 2 * Math.PI);
  Object.assign(context, { fillStyle: "#fff", strokeStyle: colour });
  context.fill();
  context.stroke();
  context.fillStyle = INK;
  context.fillText(number, x, y + 0.5);
}

/** A stage as it lies on the canvas in one view. */
class Lanes {
  constructor(stage, view) {
    this.stage = stage;
    // Lanes widen with the room that there is between two turns.
    const between = (stage.metres / stage.turns.length / stage.route.grid.metres) * view.scale;
    this.width = Math.min(Math.max(0.48 * between ** 0.43, 1.1), 3.6);
    this.gap = this.width * (0.6 + 0.4 * this.width);
    this.segments = segmentsOf(stage, view);
    moveIntoLanes(this.segments, stage, this.gap);
    const room = L.bounds([-30, -30], view.canvasBounds.max.add([30, 30]));
    this.segments.forEach((segment, k) => (segment.before = this.segments[k - 1]));
    this.visible = this.segments.filter(({ from, to }) => room.intersects(L.bounds(from, to)));
  }

  stroke(context, segments, colour, width, dashes = []) {
    Object.assign(context, { strokeStyle: colour, lineWidth: width, lineCap: "butt" });
    context.setLineDash(dashes);
    context.beginPath();
    segments.forEach((segment, k) => {
      const { before, from, to } = segment;
      if (k === 0 || before !== segments[k - 1]) {
        context.moveTo((before?.to ?? from).x, (before?.to ?? from).y);
      }
      context.lineTo(from.x, from.y);
      context.lineTo(to.x, to.y);
    });
    context.stroke();
    context.setLineDash([]);
  }

  paintLines(context) {
    const { table, agent } = this.stage.route;
    const serves = ({ step }) => table.columns.serving[step];
    const dead = this.visible.filter((segment) => !serves(segment));
    this.stroke(context, dead, SOFT, 0.6 * this.width, [2 + this.width, 1 + this.width]);
    this.stroke(context, this.visible.filter(serves), agent.colour, this.width);
  }

  paintMarks(context) {
    this.drawArrows(context);
    this.numberPasses(context);
  }

  drawArrows(context) {
    const size = 1.6 + 0.8 * this.width;
    const occupancy = new Occupancy(2 * size);
    let since = ARROWS_APART;
    context.beginPath();
    for (const segment of this.visible) {
      since += segment.length;
      if (since < ARROWS_APART || segment.length < 2 * size) continue;
      const count = Math.min(Math.ceil(segment.length / ARROWS_APART / 1.5), 100);
      for (let k = 0; k < count; k++) {
        const at = partWay(segment, (k + 0.6) / count);
        if (!occupancy.claim([[at.x, at.y]])) continue;
        drawArrow(context, at, segment.heading, size);
        since = 0;
      }
    }
    Object.assign(context, { fillStyle: INK, strokeStyle: PAPER, lineWidth: 1.2 });
    context.stroke();
    context.fill();
  }

  /** Number the passes along lines that have several: all of a line's, or else none. */
  numberPasses(context) {
    const { stage } = this;
    if (this.gap < 3) return; // the lanes can't be told apart yet
    const longest = new Map();
    for (const segment of this.visible) {
      const opens = stage.passesAlong(segment.step)[stage.pass[segment.step] - 1];
      if (segment.length > (longest.get(opens)?.length ?? 0)) longest.set(opens, segment);
    }
    Object.assign(context, {
      font: `bold 9px ${getComputedStyle(byId("page")).fontFamily}`,
      textAlign: "center", textBaseline: "middle", lineWidth: 1,
    });
    const { arc, serving } = stage.route.table.columns;
    const pitch = 2 * NUMBER_RADIUS + 1;
    const numbered = [];
    for (const [opens, lead] of [...longest].sort((a, b) => b[1].length - a[1].length)) {
      const passes = stage.passesAlong(opens);
      if (passes[0] !== opens || passes.length < 2 || lead.length < pitch * passes.length) continue;
      const middle = partWay(lead, 0.5).subtract(lead.aside);
      const crowds = ([other, count]) =>
        other.distanceTo(middle) < (count === passes.length ? NUMBERS_APART : pitch * count);
      if (numbered.some(crowds)) continue;
      numbered.push([middle, passes.length]);
      passes.forEach((step, k) => {
        const lane = (arc[step] === arc[opens] ? 1 : -1) * (2 * stage.lane[step] - 1);
        const along = lead.heading.multiplyBy(pitch * (k - (passes.length - 1) / 2));
        const at = middle.add(lead.aside.multiplyBy(lane)).add(along);
        drawNumber(context, at, k + 1, serving[step] ? stage.route.agent.colour : SOFT);
      });
    }
  }

  /** Light up the way from the vehicle through its next turns, and draw the vehicle. */
  paintVehicle(context, time) {
    const { stage, segments } = this;
    if (!segments.length) return;
    const now = lastAtMost(segments.length, (k) => segments[k].leaves, time);
    const until = stage.timeOfTurn(stage.turnAt(time) + TURNS_AHEAD + 1);
    const at = pointAt(segments[now], time);
    context.beginPath();
    context.moveTo(at.x, at.y);
    for (let k = now; k < segments.length && segments[k].leaves < until; k++) {
      if (k > now) context.lineTo(segments[k].from.x, segments[k].from.y);
      const to = pointAt(segments[k], until);
      context.lineTo(to.x, to.y);
    }
    Object.assign(context, { lineJoin: "round", lineCap: "round", globalAlpha: 0.55 });
    Object.assign(context, { strokeStyle: FOUND, lineWidth: this.width + 7 });
    context.stroke();

    Object.assign(context, { globalAlpha: 1, fillStyle: INK, strokeStyle: "#fff", lineWidth: 4 });
    context.beginPath();
    context.arc(at.x, at.y, 10, 0, 2 * Math.PI);
    context.stroke();
    context.fill();
    context.beginPath();
    drawArrow(context, at.add(segments[now].heading), segments[now].heading, 5);
    context.fillStyle = "#fff";
    context.fill();
  }
}
