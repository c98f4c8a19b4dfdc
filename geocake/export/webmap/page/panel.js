// The side panel: how fair the plan is and what it costs, with one row per agent.

const SENTENCES_SHOWN = 3; // who gets what, what it costs, and what needs attention

const winners = (plan) => plan.agents.filter((agent) => agent.length > 0).length;

const lotsOf = (agent) => agent.anchors.map(({ lot }) => lot).filter(Boolean)
  .sort((a, b) => a.localeCompare(b, "en", { numeric: true }));

/** Say in a few words how the worst-off agent fares. Rounding never flatters the plan. */
function headline(plan) {
  if (!plan.valid) return ["bad", "This plan is not valid"];
  if (plan.kind === "pack") return ["plain", "Your zone"];
  if (plan.kind === "lots") return ["plain", "The lots of this tender"];
  if (plan.kind === "tender") return ["plain", `The work goes to ${counted(winners(plan), "agent")}`];
  if (plan.agents.length === 1) return ["good", "One zone holds the whole network"];
  const loads = plan.agents.map((agent) => agent.load).filter(Number.isFinite)
    .concat(plan.workloads.flatMap((workload) => workload.loads));
  const chore = plan.mode === "chore";
  const worse = chore ? Math.max(...loads) - 1 : 1 - Math.min(...loads);
  if (worse < 1e-9) {
    return ["good", `Nobody ${chore ? "carries more" : "gets less"} than a fair part`];
  }
  const digits = worse < 0.001 ? 2 : 1;
  const percent = decimals(Math.ceil(worse * 10 ** (digits + 2) - 1e-6) / 10 ** digits, digits);
  const off = `${percent}% ${chore ? "over" : "under"} fair`;
  if (worse <= 0.01) return ["good", `Nobody is more than ${off}`];
  if (plan.byTime) return ["uneven", `The longest route is ${off}`];
  return ["uneven", `${chore ? "The heaviest load" : "The smallest part"} is ${off}`];
}

function fillVerdict(plan) {
  const [grade, words] = headline(plan);
  byId("verdict").className = grade;
  byId("headline").textContent = words;
  plan.verdict.forEach((sentence, k) => {
    const rest = sentence.startsWith(`${words}.`) ? sentence.slice(words.length + 1) : sentence;
    byId(k < SENTENCES_SHOWN ? "sentences" : "more").append(element("p", "", rest));
  });
  const remarks = plan.remarks ?? [];
  for (const remark of remarks) byId("more").append(element("p", "", remark));
  byId("more").hidden = plan.verdict.length <= SENTENCES_SHOWN && !remarks.length;
}

function fillNotes(plan) {
  const lots = plan.agents.flatMap(lotsOf).length;
  const zones = counted(plan.kind === "fair" ? plan.agents.length : winners(plan),
    plan.kind === "lots" ? "lot" : "zone");
  byId("title").textContent = plan.title;
  byId("subtitle").textContent =
    plan.subtitle ?? `${formatLength(plan.length)} in ${lots ? counted(lots, "lot") : zones}`;
  byId("credit").textContent = plan.credit ?? "";
  byId("measure").textContent =
    plan.kind === "fair" ? `${plan.byTime ? "Hours" : "Load"} against fair` : "Part of length";
  byId("legend-title").textContent = { fair: "Zones", lots: "Lots" }[plan.kind] ?? "Agents";
  byId("legend").hidden = plan.kind === "pack";
  byId("load-note").hidden = plan.kind !== "fair";
  const measure = plan.amountWord ? `${plan.amountWord}, by its own measure,` : "length";
  byId("explanation").textContent = plan.byTime ?
    "A bar is a crew’s time on the road, against its fair part of all the hours." :
    `Load is an agent’s ${measure} against its fair part: ` +
    `${plan.mode === "chore" ? "less" : "more"} is better for the agent.`;
}

function fillTotals({ total, cheapestSingle, amountWord }) {
  if (total === null) return;
  const row = (label, amount) => [element("dt", "", label), element("dd", "", formatTotal(amount))];
  byId("totals").hidden = false;
  byId("totals").append(...row(`Total ${amountWord}`, total));
  if (cheapestSingle !== null) byId("totals").append(...row("Cheapest single agent", cheapestSingle));
}

function fillGeneralised(plan) {
  const coarse = Object.entries(plan.tables).filter(([, table]) => table.strays > 0);
  if (!coarse.length) return;
  const steps = Math.max(...coarse.map(([, table]) => table.strays));
  const { pieces } = plan.tables;
  const subject = pieces.strays ? "This large network is" :
    `Some layers (${coarse.map(([name]) => name).join(", ")}) are`;
  const merged = pieces.size === pieces.total ? "" :
    `, and ${decimals(pieces.size, 0)} of its ${counted(pieces.total, "line")} stand for the rest`;
  byId("generalised").hidden = false;
  byId("generalised").textContent = `${subject} generalised for the map: positions are good to ` +
    `about ${formatLength(steps * plan.grid.metres)}${merged}. ` +
    "The figures are exact, and zones.gpkg holds every line.";
}

function figuresOf(plan, agent) {
  if (plan.kind === "tender" && !agent.length) return "Wins nothing";
  const unequal = plan.agents.some(({ target }) => Math.abs(target - agent.target) > 1e-9);
  const figures = [
    formatLength(agent.length),
    plan.byTime && `load ${formatPercent(agent.load)}`,
    plan.amountWord && `${plan.amountWord} ${formatAmount(agent.amount)}`,
    plan.kind === "fair" && unequal && `share ${formatPercent(agent.target)}`,
    ...(plan.workloads ?? []).map(({ name, loads }) =>
      `${name} ${formatPercent(loads[plan.agents.indexOf(agent)])}`),
    agent.approach > 0 && !agent.route && `${formatLength(agent.approach)} from its yard`,
    lotsOf(agent).join(", "),
  ];
  return figures.filter(Boolean).join(" · ");
}

function routeOf({ byTime }, { route }) {
  if (!route?.trips) return "";
  const trips = route.trips > 1 ? `, ${counted(route.trips, "trip")}` : "";
  return `Drives ${formatLength(route.length)}${byTime ? "" : ` in ${route.time}`}${trips}`;
}

/** Return an agent's load as a figure and a bar, or its part of the length where price decides. */
function gaugeOf(plan, agent, heaviest) {
  const fair = plan.kind === "fair";
  const value = fair ? agent.load : agent.length / plan.length;
  const fullScale = fair ? Math.max(1.25, heaviest) : 1;
  const fill = element("span", "fill");
  fill.style.width = `${(100 * (value ?? 0)) / fullScale}%`;
  fill.style.background = agent.colour;
  const tick = element("span", "tick");
  tick.style.left = `${100 / fullScale}%`;
  const figure = plan.byTime ? agent.route.time : formatPercent(value);
  return [element("span", "load", figure), element("span", "bar", fill, fair && tick)];
}

function agentRow(plan, agent, heaviest) {
  const [load, bar] = gaugeOf(plan, agent, heaviest);
  const route = routeOf(plan, agent);
  const figures = element("span", "figures", figuresOf(plan, agent), route && element("span", "drive", route));
  const button = element("button", "agent", chip(agent), typed(agent.name, "name"), load, figures, bar);
  button.type = "button";
  return button;
}

function addPanel({ map, plan, state, isolate }) {
  fillNotes(plan);
  fillTotals(plan);
  fillVerdict(plan);
  fillGeneralised(plan);
  if (plan.routesLeftOut) {
    byId("generalised").hidden = false;
    byId("generalised").append(" The routes are too large for this page. zones.gpkg has them" +
      (plan.kind === "pack" ? ", and so has directions.html." : ", and so has each agent’s pack."));
  }
  const heaviest = Math.max(...plan.agents.map((agent) => agent.load ?? 0));
  const buttons = plan.agents.map((agent) => agentRow(plan, agent, heaviest));
  byId("agents").append(...buttons.map((button) => element("li", "", button)));
  buttons.forEach((button, zone) => {
    button.addEventListener("click", () => isolate(state.zone === zone ? null : zone));
    button.addEventListener("keydown", (event) => {
      const next = { ArrowDown: zone + 1, ArrowUp: zone - 1, Home: 0, End: buttons.length - 1 };
      if (!(event.key in next)) return;
      event.preventDefault();
      buttons[next[event.key]]?.focus();
    });
  });
  map.on("planchange", () => {
    buttons.forEach((button, zone) => button.setAttribute("aria-pressed", zone === state.zone));
    if (!state.printing) buttons[state.zone]?.scrollIntoView({ block: "nearest" });
  });
}
