// The layers that can be turned on and off: how each looks, and what it says under the pointer.
// Lines are a `band` beneath the zones' own lines. Points are a `mark` above them.

const INK = "#1c2430";
const SOFT = "#5a6472";
const PAPER = "#fbfaf7";

function listOverlays(plan) {
  const { pieces, depots, handovers, through, excluded } = plan.tables;
  const { changes, faults, borders, scraps, unserved } = plan.tables;
  const agentOf = (table, shape) => plan.agentOf(table.columns.zone[shape]);
  const byName = (name) => {
    const agent = plan.agents.find((candidate) => candidate.name === name);
    return agent ? named(agent) : typed(name);
  };
  const length = (table, shape) => table.columns.length?.[shape] > 0 &&
    ["Length", formatLength(table.columns.length[shape])];

  const isYard = (shape) => depots.columns.rule?.[shape] === "drive";
  const yards = depots.where(isYard).length;
  let depotsLabel = "Depots";
  if (yards) depotsLabel = yards === depots.size ? "Yards" : "Depots and yards";
  const crewAt = (shape) => {
    const agent = agentOf(depots, shape);
    const drive = isYard(shape) && agent.approach > 0 && ` drives ${formatLength(agent.approach)}`;
    return ["Of", element("span", "", named(agent), drive)];
  };
  const inPack = plan.kind === "pack";

  const overlays = [
    {
      id: "depots", label: depotsLabel, table: depots, on: true, mark: { size: 7, square: true },
      describe: (shape) => {
        const { x, y } = depots.vertex(depots.starts[shape]);
        const here = depots.within([x, y, x, y]);
        return { title: isYard(shape) ? "Yard" : "Depot", rows: here.map(crewAt) };
      },
    },
    {
      id: "handovers", label: "Handovers", table: handovers, mark: { size: 3.2, fill: "#fff" },
      describe: (shape) => ({
        title: "Handover",
        rows: JSON.parse(handovers.columns.agents[shape])
          .map((name, k) => [k ? "and" : "Between", byName(name)]),
      }),
    },
    {
      id: "through", label: inPack ? "Other lines" : "Through lines", table: through, on: true,
      band: { colour: "#c9cdd3", extra: 0, slim: true },
      describe: (shape) => ({
        title: through.columns.street?.[shape] || "Unnamed line",
        rows: [
          ["Agent", inPack ? "Not in this zone" : "Nobody. All may drive on it"],
          length(through, shape),
        ],
      }),
    },
    {
      id: "split", label: "Split lines", table: pieces, only: pieces.columns.split,
      band: { colour: "#f0a8dc", extra: 9 },
    },
    {
      id: "detached", label: "Detached lines", table: pieces, only: pieces.columns.detached,
      band: { colour: "#8fdde7", extra: 9 },
    },
    {
      id: "excluded", label: "Excluded lines", table: excluded, on: true,
      band: { colour: "#9aa1ab", extra: 0.3, dashed: true },
      describe: (shape) => ({
        title: "Excluded",
        rows: [["Reason", typed(excluded.columns.reason[shape])], length(excluded, shape)],
      }),
    },
    {
      id: "changes", label: "Changed hands", table: changes, on: true, urgent: true,
      band: { colour: "#ffe14d", extra: 9 },
      describe: (shape) => ({
        rows: [["Was with", byName(changes.columns.previous[shape] || "Nobody")]],
      }),
    },
    {
      id: "borders", label: "On a border", table: borders, urgent: true,
      band: { colour: "#9be08a", extra: 9 },
      describe: () => ({ rows: [["Border", "Lies on a border, and is given whole to one side"]] }),
    },
    {
      id: "scraps", label: "Scraps", table: scraps, on: true, urgent: true,
      band: { colour: "#ffb454", extra: 12 },
      describe: (shape) => ({ rows: [["Scrap beside", byName(scraps.columns.neighbour[shape])]] }),
    },
    {
      id: "unserved", label: "On no route", table: unserved, on: true, urgent: true,
      band: { colour: "#ff9d94", extra: 9 },
      describe: (shape) => ({
        rows: [
          ["On no route", typed(capitalised(unserved.columns.reason[shape]))],
          ["Mend at", typed(unserved.columns.place[shape])],
        ],
      }),
    },
    {
      id: "faults", label: "Faults", table: faults, on: true, urgent: true,
      band: { colour: "#ff7a70", extra: 10 }, mark: { size: 6, fill: "#ff7a70" },
      describe: (shape) => ({
        title: `Fault: ${faults.columns.kind[shape]}`,
        rows: [["Note", typed(faults.columns.note[shape])], length(faults, shape)],
      }),
    },
  ];
  for (const overlay of overlays) {
    overlay.has = (shape) => !overlay.only || overlay.only[shape] === 1;
    overlay.count = overlay.only ? pieces.where(overlay.has).length : overlay.table.total;
    const metres = plan.lengths[overlay.id];
    if (metres !== undefined) overlay.tally = formatLength(metres);
    else if (overlay.mark) overlay.tally = decimals(overlay.count, 0);
  }
  return overlays.filter((overlay) => overlay.count > 0);
}
