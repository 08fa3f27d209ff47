// What needs the admin token: whatever shows URLs or hosts, and pausing.
import { drawCluster } from "./clusters.js";
import { jobOrder, showJobs } from "./jobs.js";
import { ask, byId, element, format, showFacts, showTable, showText } from "./show.js";

const OUTCOMES_EVERY_MS = 4000;
const GRAPH_EVERY_MS = 30000;
const MOST_CLUSTERS = 12;
const RECENT_SHOWN = 20;
const TONES = { used: "ours", late: "base", unused: "waste", failed: "bad" };

/** @param {boolean} unlocked */
function showUnlocked(unlocked) {
  byId("lock").hidden = unlocked;
  byId("unlocked").hidden = byId("pause").hidden = byId("lock-again").hidden = !unlocked;
}

/** Makes an action that runs only with a token, and whose failure is shown in `noteId`.
 *  @param {string} noteId @param {(call: (path: string, method?: string) => Promise<any>) => Promise<void>} action */
const withToken = (noteId, action) => async () => {
  const token = sessionStorage.getItem("token");
  if (!token) return;
  const headers = { Authorization: `Bearer ${encodeURIComponent(token)}` };
  try {
    await action((path, method = "GET", more = {}, body = undefined) => ask(path, { method, body, headers: { ...headers, ...more } }));
  } catch (error) {
    if (error.status !== 401) return showText(noteId, error.message);
    // The refusal of an earlier token may arrive after the right one has been given.
    if (sessionStorage.getItem("token") !== token) return;
    sessionStorage.removeItem("token");
    showUnlocked(false);
    showText("lock-note", "That is not the token.");
    byId("lock").scrollIntoView({ block: "center" });
  }
};

const showOutcomes = withToken("lock-note", async (call) => {
  const { gaining, wasting, recent } = await call("outcomes");
  if (!sessionStorage.getItem("token")) return;
  showUnlocked(true);
  showText("lock-note", "");
  showTable("gaining", ["site", "used", "their size", "waiting saved"], gaining.map((site) =>
    [site.host, format.count(site.used), format.bytes(site.used_bytes), format.time(site.saved_ms)]));
  showTable("wasting", ["site", "wasted", "their size"], wasting.map((site) =>
    [site.host, format.count(site.wasted), format.bytes(site.wasted_bytes)]));
  // Rows must not move while one is being chosen.
  if (byId("recent").matches(":hover, :focus-within")) return;
  showTable("recent", ["URL", "outcome", "source", "size", "ended"], recent.slice(0, RECENT_SHOWN).map((one) => [
    element("button", "link", one.url), element("span", TONES[one.outcome], element("span", "dot"), one.outcome),
    one.source, format.bytes(one.bytes), `${format.time(1000 * Math.max(one.seconds_ago, 1))} ago`]));
});

const showRepositories = withToken("lock-note", async (call) => {
  const { repositories } = await call("updates");
  byId("repositories-card").hidden = !repositories.length;
  showTable("repositories", ["repository", "packages", "waiting", "ready", "served"], repositories.map((one) => [
    one.squid ? `${one.url} at ${one.squid}` : one.url, format.count(one.packages),
    ...[one.waiting, one.ready, one.served].map(({ bytes }) => format.bytes(bytes))]));
});

const explain = withToken("explain-note", async (call) => {
  showFacts("explanation", {});
  const squid = byId("squids").value;
  const { url, lines } = await call(`explain?url=${encodeURIComponent(byId("url").value)}`, "GET",
    squid ? { "X-Inkling-Squid": squid } : {});
  showFacts("explanation", { URL: url, ...Object.fromEntries(lines.map(({ title, text }) => [title, text])) });
  showText("explain-note", "");
});

const refreshJobs = withToken("job-note", async (call) => showJobs((await call("jobs")).jobs));

const addJob = withToken("job-note", async (call) => {
  const squid = byId("job-squid").value;
  const { id } = await call("jobs", "POST", squid ? { "X-Inkling-Squid": squid } : {}, JSON.stringify(jobOrder()));
  byId("job-list").value = "";
  showText("job-note", `Job ${id} has begun.`);
  await refreshJobs();
});

/** @param {string} id */
const cancelJob = (id) => withToken("job-note", async (call) => {
  await call(`jobs?id=${id}`, "DELETE");
  showText("job-note", `Job ${id} was removed. What it has fetched stays in Squid until it is pushed out.`);
  await refreshJobs();
})();

/** @param {{id: string, name: ?string, requests: number}[]} groups */
function showGroups(groups) {
  const chooser = byId("groups");
  if (document.activeElement === chooser) return;
  const chosen = chooser.value;
  chooser.replaceChildren(...groups.map(({ id, name, requests }) =>
    new Option(`${name ?? id} (${format.count(requests)} requests)`, id, false, id === chosen)));
}

const showGraph = withToken("graph-note", async (call) => {
  showGroups((await call("groups")).groups);
  const clusters = (await call(`graph?group=${byId("groups").value}`)).clusters.filter(({ nodes }) => nodes.length);
  byId("clusters").replaceChildren(...clusters.slice(0, MOST_CLUSTERS).map(drawCluster));
  showText("graph-note", !clusters.length
    ? "No cluster yet. One forms when a path has been taken twice, at the next model.recluster_every."
    : clusters.length > MOST_CLUSTERS ? `The ${MOST_CLUSTERS} busiest clusters. inkling graph prints more.` : "");
});

/** @param {string} token */
function unlock(token) {
  sessionStorage.setItem("token", token.trim());
  showOutcomes();
  showRepositories();
  refreshJobs();
  showGraph();
}

/** @param {string} id of a form @param {() => void} action */
function onSubmit(id, action) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    action();
  });
}

/** Brings the controls in line with /status. */
export function followStatus({ prefetch, squids }) {
  byId("pause").value = prefetch.state === "paused" ? "resume" : "pause";
  showText("pause", prefetch.state === "paused" ? "Resume" : "Pause");
  for (const chooser of [byId("squids"), byId("job-squid")]) {
    chooser.hidden = !Object.keys(squids).length;
    if (!chooser.length) chooser.append(...Object.keys(squids).map((name) => new Option(name)));
  }
}

/** @param {() => Promise<void>} refresh shows the daemon's state anew */
export function startUnlocked(refresh) {
  onSubmit("unlock", () => unlock(byId("token").value));
  onSubmit("explain", explain);
  onSubmit("new-job", addJob);
  byId("jobs").addEventListener("click", ({ target }) => target.matches("button") && cancelJob(target.value));
  byId("groups").addEventListener("change", showGraph);
  byId("pause").addEventListener("click", withToken("pause-note", async (call) => {
    showText("pause-note", "Waiting for the daemon…");
    await call(byId("pause").value, "POST");
    showText("pause-note", "");
    await refresh();
  }));
  byId("lock-again").addEventListener("click", () => {
    sessionStorage.removeItem("token");
    showUnlocked(false);
    byId("token").value = "";
    for (const part of byId("unlocked").querySelectorAll("table, dl, #jobs, #clusters, #groups")) part.replaceChildren();
  });
  byId("recent").addEventListener("click", ({ target }) => {
    if (!target.matches("button")) return;
    byId("url").value = target.textContent;
    byId("url").focus();
    explain();
  });

  // A fragment is never sent to a server, so a link may carry the token.
  const followLink = () => {
    const linked = new URLSearchParams(location.hash.slice(1)).get("token");
    if (linked) history.replaceState(null, "", location.pathname + location.search);
    unlock(linked ?? sessionStorage.getItem("token") ?? "");
  };
  addEventListener("hashchange", followLink);
  followLink();
  setInterval(showOutcomes, OUTCOMES_EVERY_MS);
  setInterval(showRepositories, OUTCOMES_EVERY_MS);
  setInterval(() => document.hidden || refreshJobs(), OUTCOMES_EVERY_MS);
  setInterval(() => document.hidden || showGraph(), GRAPH_EVERY_MS);
}
