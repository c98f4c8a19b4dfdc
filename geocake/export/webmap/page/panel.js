// The side panel: how fair the plan is, with one row per agent.

const SENTENCES_SHOWN = 2;

/** Say in a few words how the worst-off agent fares. Rounding never flatters the plan. */
function headline(plan) {
  if (!plan.valid) return ["bad", "This plan is not valid"];
  if (plan.agents.length === 1) return ["good", "One zone holds the whole network"];
  const loads = plan.agents.map((agent) => agent.load).filter(Number.isFinite);
  const chore = plan.mode === "chore";
  const worse = chore ? Math.max(...loads) - 1 : 1 - Math.min(...loads);
  if (worse < 1e-9) {
    return ["good", `Nobody ${chore ? "carries more" : "gets less"} than a fair part`];
  }
  const digits = worse < 0.001 ? 2 : 1;
  const percent = decimals(Math.ceil(worse * 10 ** (digits + 2) - 1e-6) / 10 ** digits, digits);
  const off = `${percent}% ${chore ? "over" : "under"} fair`;
  if (worse <= 0.01) return ["good", `Nobody is more than ${off}`];
  return ["uneven", `${chore ? "The heaviest load" : "The smallest part"} is ${off}`];
}

function fillVerdict(plan) {
  const [grade, words] = headline(plan);
  // Advice on the command line's flags is for the planner, so it starts folded away.
  const isPlain = (sentence, k) => k === 0 || (k < SENTENCES_SHOWN && !/\s--[a-z]/.test(sentence));
  byId("verdict").className = grade;
  byId("headline").textContent = words;
  plan.verdict.forEach((sentence, k) => {
    const rest = sentence.startsWith(`${words}.`) ? sentence.slice(words.length + 1) : sentence;
    byId(isPlain(sentence, k) ? "sentences" : "more").append(element("p", "", rest));
  });
  byId("more").hidden = plan.verdict.every(isPlain);
}

function fillNotes(plan) {
  const length = plan.agents.reduce((sum, agent) => sum + agent.length, 0);
  byId("title").textContent = plan.title;
  byId("subtitle").textContent = `${formatLength(length)} in ${counted(plan.agents.length, "zone")}`;
  byId("explanation").textContent =
    `Load is an agent’s ${plan.amountWord}, by its own measure, against its fair part: ` +
    `${plan.mode === "chore" ? "less" : "more"} is better for the agent.`;
  byId("credit").textContent = plan.credit ?? "";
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
    "The agents’ figures are exact, and zones.gpkg holds every line.";
}

function agentRow(plan, agent, fullScale) {
  const fill = element("span", "fill");
  const tick = element("span", "tick");
  fill.style.width = `${(100 * (agent.load ?? 0)) / fullScale}%`;
  fill.style.background = agent.colour;
  tick.style.left = `${100 / fullScale}%`;
  const unequal = plan.agents.some(({ target }) => Math.abs(target - agent.target) > 1e-9);
  const figures = [
    formatLength(agent.length),
    `${plan.amountWord} ${formatAmount(agent.amount)}`,
    unequal && `share ${formatPercent(agent.target)}`,
  ];
  const button = element("button", "agent",
    chip(agent),
    typed(agent.name, "name"),
    element("span", "load", formatPercent(agent.load)),
    element("span", "figures", figures.filter(Boolean).join(" · ")),
    element("span", "bar", fill, tick));
  button.type = "button";
  return button;
}

function addPanel({ map, plan, state, isolate }) {
  fillNotes(plan);
  fillVerdict(plan);
  fillGeneralised(plan);
  const fullScale = Math.max(1.25, ...plan.agents.map((agent) => agent.load ?? 0));
  const buttons = plan.agents.map((agent) => agentRow(plan, agent, fullScale));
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
