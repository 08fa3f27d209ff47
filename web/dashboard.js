// Shows /status, and with the admin token /groups and /graph. Nothing from the daemon is ever
// parsed as markup.
import { drawCluster } from "./clusters.js";

const STATUS_EVERY_MS = 2000;
const GRAPH_EVERY_MS = 15000;
const MOST_CLUSTERS = 12;

/** @param {string} id */
const byId = (id) => document.getElementById(id);

/** @param {string} name @param {string} className @param {...(string|Node)} children */
function element(name, className, ...children) {
  const made = document.createElement(name);
  made.className = className;
  made.append(...children);
  return made;
}

/** @param {number} value @param {[number, string][]} units in rising order */
function scaled(value, units) {
  const [factor, name] = units.findLast(([least]) => value >= least) ?? units[0];
  return `${Number((value / factor).toPrecision(3))} ${name}`;
}

/** @type {Object<string, (value: number, whole?: number) => string>} */
const format = {
  count: (value) => value.toLocaleString("en"),
  percent: (part, whole) => (whole > 0 ? `${(100 * part / whole).toFixed(1)}%` : "–"),
  bytes: (value) => scaled(value, ["B", "KB", "MB", "GB", "TB"].map((name, at) => [1024 ** at, name])),
  rate: (value) => scaled(8 * value, [[1e3, "kbit/s"], [1e6, "Mbit/s"], [1e9, "Gbit/s"]]),
  time: (ms) => scaled(ms, [[1e3, "s"], [6e4, "min"], [36e5, "h"], [864e5, "days"]]),
};

/** @param {string} id @param {number} whole @param {[string, number, string][]} parts */
function showBar(id, whole, parts) {
  const pieces = parts.map(([tone, value]) => {
    const piece = element("span", tone);
    piece.style.width = `${whole > 0 ? 100 * value / whole : 0}%`;
    return piece;
  });
  const legend = parts.map(([tone, , label]) => element("span", tone, element("span", "dot"), label));
  byId(id).replaceChildren(element("div", "bar", ...pieces), element("p", "legend", ...legend));
}

/** @param {string} id @param {Object<string, string>} facts */
function showFacts(id, facts) {
  byId(id).replaceChildren(...Object.entries(facts).flatMap(
    ([name, value]) => [element("dt", "", name), element("dd", "", value)]));
}

/** @param {string} id @param {string[]} titles @param {string[][]} rows */
function showTable(id, titles, rows) {
  const line = (name, cells) => element("tr", "", ...cells.map((cell) => element(name, "", cell)));
  byId(id).replaceChildren(line("th", rows.length ? titles : ["None yet."]),
    ...rows.map((row) => line("td", row)));
}

/** @param {string} tone @param {string} name @param {string} reason */
function showState(tone, name, reason) {
  byId("state").className = `card wide ${tone}`;
  byId("state-name").textContent = name;
  byId("state-reason").textContent = reason;
}

function showPrefetching({ prefetch, store }) {
  const [tone, name] = prefetch.hint ? ["waste", "Not prefetching"] : {
    active: ["ours", "Prefetching"],
    ready: ["ours", "Ready"],
    paced: ["ours", "Prefetching"],
    rate_cap: ["ours", "Prefetching"],
    fallback: ["waste", "Prefetching slowly"],
    unreachable: ["bad", "Not prefetching"],
  }[prefetch.state] ?? ["waste", "Not prefetching"];
  const reason = prefetch.hint ?? prefetch.reason;
  showState(store.error ? "bad" : tone, name, store.error ? `${reason} Also: ${store.error}.` : reason);
}

function showGains({ traffic, prefetch, budget, sources }) {
  const used = Math.min(prefetch.used, traffic.hits);
  byId("hit-rate").textContent = format.percent(traffic.hits, traffic.replies);
  showBar("hit-bar", traffic.replies, [
    ["base", traffic.hits - used, `${format.percent(traffic.hits - used, traffic.replies)} cached`],
    ["ours", used, `${format.percent(used, traffic.replies)} prefetched`]]);

  byId("saved").textContent = format.time(prefetch.saved_ms);
  const outcomes = [["ours", "used"], ["base", "late"], ["waste", "unused"], ["bad", "failed"], ["rest", "open"]];
  showBar("outcome-bar", prefetch.asked - prefetch.held, outcomes.map(
    ([tone, name]) => [tone, prefetch[name], `${format.count(prefetch[name])} ${name}`]));

  const wasted = Object.values(sources).reduce((sum, source) => sum + source.wasted_bytes, 0);
  const waiting = Math.max(prefetch.bytes - prefetch.used_bytes - wasted, 0);
  byId("extra").textContent = format.percent(budget.extra_bytes, budget.alone_bytes);
  byId("budget").textContent = budget.extra_traffic === null ? "with no budget"
    : `of ${format.percent(budget.extra_traffic, 1)}, plus ${format.bytes(budget.allowance_bytes)} to start`;
  showBar("bytes-bar", prefetch.bytes, [
    ["ours", prefetch.used_bytes, `${format.bytes(prefetch.used_bytes)} used`],
    ["waste", wasted, `${format.bytes(wasted)} wasted`],
    ["rest", waiting, `${format.bytes(waiting)} not used yet`]]);
}

function showLink({ link }) {
  const loads = link.recent.length > 1 ? link.recent : [[0, 0], [0, 0]];
  const top = Math.max(link.capacity_bytes_per_second, ...loads.map(([users, ours]) => users + ours), 1);
  const area = (height) => `0,60 ${loads.map((load, at) =>
    `${300 * at / (loads.length - 1)},${60 - 58 * height(load) / top}`).join(" ")} 300,60`;
  byId("load-all").setAttribute("points", area(([users, ours]) => users + ours));
  byId("load-users").setAttribute("points", area(([users]) => users));
  showFacts("link", {
    "Users": link.unreadable ? "cannot be read" : format.rate(link.load_bytes_per_second),
    "Prefetching": format.rate(link.own_bytes_per_second),
    "Capacity": link.capacity_bytes_per_second
      ? `${format.rate(link.capacity_bytes_per_second)}, ${link.capacity_source}` : "not reached yet",
    "Idle": `${link.idle_percent}% of the time`,
  });
}

function showTiers({ tier, classifier }) {
  showBar("tier-bar", tier.capacity_bytes, [["ours", tier.bytes, tier.capacity_bytes
    ? `Long term: ${format.bytes(tier.bytes)} of ${format.bytes(tier.capacity_bytes)}` : "The long term is off"]]);
  showFacts("tiers", {
    "Cache, as estimated": format.bytes(tier.estimated_cache_bytes),
    "Long-term objects": format.count(tier.objects),
    "Their hits": format.count(tier.hits),
    "Touches, refreshes": `${format.count(tier.touches)}, ${format.count(tier.refreshes)}`,
    "SVM right, rule right": classifier.judged
      ? [classifier.svm_right, classifier.rule_right].map((right) => format.percent(right, classifier.judged)).join(", ")
      : "no history yet",
  });
}

function showDetails(status) {
  showFacts("model", {
    "Requests": format.count(status.requests),
    "Groups": format.count(status.groups),
    "URLs": format.count(status.urls),
    "Edges": format.count(status.edges),
    "Clusters": format.count(status.clusters),
    "Memory": `${format.bytes(status.model.bytes)} of ${format.bytes(status.model.limit_bytes)}`,
  });
  showTable("sources", ["source", "fetched", "used", "wasted", "trust"],
    Object.entries(status.sources).filter(([, source]) => source.fetched).map(([name, source]) => [
      name, ...[source.fetched, source.used, source.wasted].map(format.count), `${source.trust_percent}%`]));
  showTable("skipped", ["reason", "candidates"],
    Object.entries(status.skipped).filter(([, count]) => count).sort((a, b) => b[1] - a[1]).slice(0, 5)
      .map(([name, count]) => [name.replaceAll("_", " "), format.count(count)]));
}

/** @param {string} path @param {Object<string, string>} [headers] */
async function get(path, headers) {
  const reply = await fetch(path, { headers, signal: AbortSignal.timeout(10000) });
  const body = await reply.json();
  if (!reply.ok) throw Object.assign(new Error(body.error), { status: reply.status });
  return body;
}

async function pollStatus() {
  try {
    const status = await get("status");
    byId("about").textContent =
      `version ${status.version}, predictor ${status.predictor}, up ${format.time(1000 * status.uptime_seconds)}`;
    const empty = !status.requests && !status.urls;
    document.body.className = empty ? "empty" : "";
    byId("welcome").hidden = status.requests > 0;
    for (const show of [showPrefetching, showGains, showLink, showTiers, showDetails]) show(status);
  } catch (error) {
    document.body.classList.add("stale");
    showState("bad", "The daemon does not answer", `See systemctl status inkling. (${error.message})`);
  }
  setTimeout(pollStatus, STATUS_EVERY_MS);
}

/** @param {{id: string, name: ?string, requests: number}[]} groups */
function showGroups(groups) {
  const chooser = byId("groups");
  if (document.activeElement === chooser) return;
  const chosen = chooser.value;
  chooser.replaceChildren(...groups.map(({ id, name, requests }) =>
    new Option(`${name ?? id} (${format.count(requests)} requests)`, id, false, id === chosen)));
}

async function showGraph() {
  const token = sessionStorage.getItem("token");
  if (!token) return;
  try {
    const headers = { Authorization: `Bearer ${token}` };
    showGroups((await get("groups", headers)).groups);
    byId("unlock").hidden = true;
    byId("chooser").hidden = false;
    const { clusters } = await get(`graph?group=${byId("groups").value}`, headers);
    byId("clusters").replaceChildren(...clusters.slice(0, MOST_CLUSTERS).map(drawCluster));
    byId("graph-note").textContent = !clusters.length
      ? "No cluster yet. One forms when a path has been taken twice, at the next model.recluster_every."
      : clusters.length > MOST_CLUSTERS ? `The ${MOST_CLUSTERS} busiest clusters. inkling graph prints more.` : "";
  } catch (error) {
    if (error.status === 401) {
      sessionStorage.removeItem("token");
      byId("unlock").hidden = false;
    }
    byId("graph-note").textContent = error.status === 401 ? "That is not the token." : error.message;
  }
}

/** @param {string} token */
function unlock(token) {
  sessionStorage.setItem("token", token.trim());
  showGraph();
}

byId("unlock").addEventListener("submit", (event) => {
  event.preventDefault();
  unlock(byId("token").value);
});
byId("groups").addEventListener("change", showGraph);

// A fragment is never sent to a server, so a link may carry the token.
const linked = new URLSearchParams(location.hash.slice(1)).get("token");
if (linked) history.replaceState(null, "", location.pathname);
unlock(linked ?? sessionStorage.getItem("token") ?? "");
setInterval(showGraph, GRAPH_EVERY_MS);
pollStatus();
