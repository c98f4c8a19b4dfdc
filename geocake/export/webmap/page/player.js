// The bar beneath the map that chooses a route and drives it.

const PLAYED_PIXELS = 110; // how far the vehicle moves in a second, whatever the zoom

function formatClock(seconds) {
  const [minutes, rest] = [Math.floor(Math.round(seconds) / 60), Math.round(seconds) % 60];
  const twoDigits = (number) => String(number).padStart(2, "0");
  return `${Math.floor(minutes / 60)}:${twoDigits(minutes % 60)}:${twoDigits(rest)}`;
}

/** A second canvas over the plan's, so that a move of the vehicle redraws nothing else. */
const VehicleCanvas = PlanCanvas.extend({
  _initContainer() {
    this._container = element("canvas", "vehicle");
  },

  _paint(context, view) {
    const { stage, time, printing } = this.state;
    this.context = context;
    this.lanes = stage && !printing && new Lanes(stage, view);
    this.move(time);
  },

  move(time) {
    if (!this.lanes) return;
    this.context.clearRect(0, 0, this._container.width, this._container.height);
    this.lanes.paintVehicle(this.context, time);
  },
});

/** Say what the vehicle is doing at a time, and what comes next. */
function fillReadout(stage, time) {
  const { route } = stage;
  const { street, serving } = route.table.columns;
  const step = stage.stepAt(time);
  const trip = route.tripOf(step);
  const arrived = time >= route.endOf(trip.end - 1);
  const [clock, whole] = [time, stage.to].map((each) => formatClock(each - stage.from));
  const doing = [serving[step] ? "Serving " : "Dead-heading on ", typed(street[step] || "an unnamed road", "title")];
  const inTrip = trip.end - trip.first < stage.steps.length && `${trip.name}: `;
  byId("clock").replaceChildren(clock, element("span", "", ` of ${whole}`));
  byId("doing").replaceChildren(element("span", "", inTrip, ...(arrived ? [trip.ending] : doing)));
  byId("slider").setAttribute("aria-valuetext", `${clock}. ${byId("doing").textContent}`);

  const next = stage.turns[stage.turnAt(time) + 1];
  const inThisTrip = next < trip.end;
  const due = route.metres[inThisTrip ? route.table.starts[next] : route.table.starts[trip.end] - 1];
  const words = inThisTrip ? route.instruction(next) : [trip.ending];
  const far = element("b", "", `In ${formatLength(Math.max(due - stage.placeAt(time).driven, 0))}: `);
  byId("next").replaceChildren(arrived ? "" : element("span", "", far, ...words));
}

function addPlayer(app) {
  const { map, plan, state } = app;
  const { each, side } = plan.routes;
  const [chooser, trips, slider, play] = ["route", "trip", "slider", "play"].map(byId);
  const canvas = new VehicleCanvas(plan, state);
  let zone = null;
  let route = null;
  let frame = null; // of the animation, while it plays

  document.querySelector("#page main").append(byId("player"));
  byId("player").hidden = false;
  each.forEach((own, k) => own && chooser.append(new Option(plan.agents[k].name, k)));

  function goTo(time) {
    const { stage } = state;
    state.time = Math.min(Math.max(time, stage.from), stage.to);
    slider.value = state.time;
    fillReadout(stage, state.time);
    canvas.move(state.time);
  }

  /** Go to a time, and keep the vehicle in sight. */
  function driveTo(time) {
    goTo(time);
    const { x, y } = state.stage.placeAt(state.time);
    const place = plan.grid.toLatLng(x, y);
    if (!map.getBounds().pad(-0.02).contains(place)) map.panTo(place, { animate: false });
  }

  function pause() {
    cancelAnimationFrame(frame);
    frame = null;
    play.textContent = "Play";
  }

  function playOn() {
    const { stage } = state;
    const pace = (stage.to - stage.from) / (stage.metres || 1);
    if (state.time >= stage.to) goTo(stage.from);
    let before = performance.now();
    play.textContent = "Pause";
    frame = requestAnimationFrame(function advance(now) {
      const pixel = plan.grid.metres / plan.grid.pixels(map.getZoom());
      const elapsed = Math.min(Math.max(now - before, 0), 200) / 1000;
      driveTo(state.time + elapsed * PLAYED_PIXELS * pixel * pace);
      before = now;
      if (state.time < stage.to) frame = requestAnimationFrame(advance);
      else pause();
    });
  }

  function skip(turns) {
    const { stage, time } = state;
    pause();
    const at = stage.turnAt(time);
    // Going back from between two turns leads to the one that was just made.
    let target = at + (turns < 0 && time > stage.timeOfTurn(at) ? 0 : turns);
    while (turns < 0 && target > 0 && stage.timeOfTurn(target) >= time) target--;
    driveTo(stage.timeOfTurn(target));
  }

  function showStage() {
    pause();
    const { first, end } = route?.trips[trips.value] ?? { first: 0, end: route?.table.size };
    state.stage = route && new Stage(route, first, end, side);
    byId("page").classList.toggle("driving", Boolean(route));
    if (!route) return canvas.remove();
    byId("player").style.setProperty("--route", route.agent.colour);
    Object.assign(slider, { min: state.stage.from, max: state.stage.to });
    goTo(state.stage.from);
    map.invalidateSize();
    app.frame(state.stage.box);
    canvas.addTo(map);
  }

  async function showRoute(chosen) {
    zone = chosen;
    const data = each[chosen] && (await inflate(each[chosen]));
    if (zone !== chosen) return; // another was chosen in the meantime
    route = data ? new Route(data, plan.agents[zone], plan.grid) : null;
    chooser.value = route ? zone : "";
    const options = route?.trips.map(({ name }, k) => new Option(name, k)) ?? [];
    trips.replaceChildren(new Option("All trips", ""), ...options);
    trips.hidden = options.length < 2;
    showStage();
    if (route) app.refresh();
  }

  // Whatever singles a zone out, here or in the panel, shows its route.
  map.on("planchange", () => {
    if (state.zone !== zone) showRoute(state.zone);
    else if (route) canvas.redraw();
  });
  chooser.addEventListener("change", () => app.isolate(chooser.value ? Number(chooser.value) : null));
  trips.addEventListener("change", () => {
    showStage();
    app.refresh();
  });
  slider.addEventListener("input", () => driveTo(slider.valueAsNumber));
  slider.addEventListener("keydown", (event) => {
    const turns = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    if (!turns) return;
    event.preventDefault();
    skip(turns);
  });
  play.addEventListener("click", () => (frame === null ? playOn() : pause()));
  byId("back").addEventListener("click", () => skip(-1));
  byId("forward").addEventListener("click", () => skip(1));
}
