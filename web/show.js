// Figures as words, and the parts that cards are made of. Whatever comes from the daemon goes in
// as text, and is never parsed as markup.

/** @param {string} id */
export const byId = (id) => document.getElementById(id);

/** @param {string} name @param {string} className @param {...(string|Node)} children */
export function element(name, className, ...children) {
  const made = document.createElement(name);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** @param {string} name @param {Object<string, string|number>} attributes @param {string} [text] */
export function shape(name, attributes, text) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  if (text) made.textContent = text;
  return made;
}

/** @param {number} value @param {[number, string][]} units in rising order */
function scaled(value, units) {
  const [factor, name] = units.findLast(([least]) => Math.abs(value) >= least) ?? units[0];
  const amount = value / factor;
  return `${Math.abs(amount) < 100 ? Number(amount.toPrecision(3)) : Math.round(amount)} ${name}`;
}

const TIME_UNITS = [[864e5, "d"], [36e5, "h"], [6e4, "min"], [1e3, "s"]];

/** @param {number} ms */
function time(ms) {
  if (Math.abs(ms) < 1000) return `${Math.round(ms)} ms`;
  if (ms < 6e4) return `${Number((ms / 1000).toFixed(ms < 1e4 ? 1 : 0))} s`;
  const at = TIME_UNITS.findIndex(([factor]) => ms >= factor);
  const [[large, largeName], [small, smallName]] = TIME_UNITS.slice(at);
  const rest = Math.floor(ms % large / small);
  return `${Math.floor(ms / large)} ${largeName}${rest ? ` ${rest} ${smallName}` : ""}`;
}

/** @type {Object<string, (value: ?number) => string>} */
export const format = {
  count: (value) => Math.round(value).toLocaleString("en"),
  percent: (share) => (share === null ? "–" : `${(100 * share).toFixed(1)}%`),
  roundPercent: (share) => `${Number((100 * share).toPrecision(3))}%`,
  points: (points) => (points === null ? "–" : points.toFixed(1)),
  bytes: (value) => scaled(value, ["B", "KB", "MB", "GB", "TB"].map((name, at) => [1024 ** at, name])),
  bits: (value) => scaled(value, [[1e3, "kbit/s"], [1e6, "Mbit/s"], [1e9, "Gbit/s"]]),
  time,
};

/** Leaves a text alone that has not changed, so that it stays selected and is not read out again.
 *  @param {string} id @param {string} text */
export function showText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/** @param {string} id @param {[string, number, string, string][]} parts tone, amount, name, meaning */
export function showBar(id, parts) {
  const whole = parts.reduce((sum, [, amount]) => sum + amount, 0);
  const pieces = parts.map(([tone, amount]) => {
    const piece = element("span", tone);
    piece.style.width = `${whole > 0 ? 100 * amount / whole : 0}%`;
    return piece;
  });
  const lines = parts.map(([tone, amount, name, meaning]) => element("li", tone, element("span", "dot"),
    `${format.count(amount)} ${name}`, element("span", "soft", `: ${meaning}`)));
  byId(id).replaceChildren(element("div", "bar", ...pieces), element("ul", "legend", ...lines));
}

/** @param {string} id @param {Object<string, string>} facts */
export function showFacts(id, facts) {
  byId(id).replaceChildren(...Object.entries(facts).flatMap(
    ([name, value]) => [element("dt", "", name), element("dd", "", value)]));
}

/** @param {string} id @param {string[]} titles @param {(string|Node)[][]} rows */
export function showTable(id, titles, rows) {
  const line = (name, cells) => element("tr", "", ...cells.map((cell) => element(name, "", cell)));
  byId(id).replaceChildren(line("th", rows.length ? titles : ["None yet."]),
    ...rows.map((row) => line("td", row)));
}

/** The daemon's answer. A refusal is thrown with its `status`.
 *  @param {string} path @param {RequestInit} [options] */
export async function ask(path, options) {
  const reply = await fetch(path, { ...options, signal: AbortSignal.timeout(10000) }).catch(() => {
    throw new Error("The daemon does not answer.");
  });
  const body = await reply.json().catch(() => ({ error: `The daemon has refused that (${reply.statusText}).` }));
  if (!reply.ok) throw Object.assign(new Error(body.error), { status: reply.status });
  return body;
}
