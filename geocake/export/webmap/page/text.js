// Elements and numbers. Text from the plan only ever enters the page as text nodes.

const byId = (id) => document.getElementById(id);

/** Make an element. Strings among the children become text, never markup. */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter(Boolean));
  return made;
}

/** Text as someone typed it, kept from reordering its surroundings if it runs right to left. */
const typed = (text, className = "") => element("bdi", className, text);

/** A zone's number on its colour, in black or white, whichever shows better. */
function chip(agent) {
  const made = element("span", "chip", agent.tag);
  const [red, green, blue] = [1, 3, 5].map((at) => parseInt(agent.colour.slice(at, at + 2), 16));
  const light = [red, green, blue].map((channel) => (channel / 255) ** 2.2);
  const luminance = 0.2126 * light[0] + 0.7152 * light[1] + 0.0722 * light[2];
  made.style.background = agent.colour;
  made.style.color = luminance > 0.19 ? "#000" : "#fff";
  return made;
}

const named = (agent) => element("span", "named", chip(agent), typed(agent.name));

const formats = new Map();

function decimals(value, digits) {
  if (!formats.has(digits)) {
    const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
    formats.set(digits, new Intl.NumberFormat("en", options));
  }
  return formats.get(digits).format(value);
}

function formatAmount(value) {
  if (!Number.isFinite(value)) return "–";
  if (value === 0 || value >= 1000) return decimals(value, 0);
  return value >= 1 ? decimals(value, value >= 100 ? 1 : 2) : value.toPrecision(3);
}

const METRES_IN = { km: 1000, m: 1, mi: 1609.344, ft: 0.3048 };
const SMALL_UNIT = { km: "m", mi: "ft" };
let largeUnit = "km"; // `readPlan` sets it

function formatLength(metres) {
  if (!Number.isFinite(metres)) return "–";
  const short = metres / METRES_IN[SMALL_UNIT[largeUnit]];
  if (short < 999.5) return `${decimals(short, short < 10 ? 1 : 0)} ${SMALL_UNIT[largeUnit]}`;
  const long = metres / METRES_IN[largeUnit];
  return `${decimals(long, long >= 10 ? 1 : 2)} ${largeUnit}`;
}

/** Write a total as the verdict does. */
const formatTotal = (value) =>
  value >= 1 ? decimals(value, value >= 10000 ? 0 : 2) : formatAmount(value);

const formatPercent = (fraction) =>
  Number.isFinite(fraction) ? `${decimals(fraction * 100, 1)}%` : "–";

const counted = (count, noun) => `${decimals(count, 0)} ${noun}${count === 1 ? "" : "s"}`;

const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
