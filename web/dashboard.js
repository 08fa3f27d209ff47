// Shows /history for the chosen period, and /status for the present.
import { showChart } from "./chart.js";
import { ask, byId, element, format, showBar, showFacts, showTable, showText } from "./show.js";
import { followStatus, startUnlocked } from "./unlocked.js";

const REFRESH_EVERY_MS = 3000;
const LOAD_READINGS = 120;
const SKIP_REASONS_SHOWN = 6;

let period = new URLSearchParams(location.search).get("period");
let meanings;
let latest;

/** @param {string} id @param {string} tone @param {string} name @param {string} reason */
function showBanner(id, tone, name, reason) {
  byId(id).className = `card half ${tone}`;
  showText(`${id}-name`, name);
  showText(`${id}-reason`, reason);
}

function showState({ headline }) {
  showBanner("state", { ok: "ours", notice: "waste", fault: "bad" }[headline.level], headline.title, headline.text);
}

function showGains({ experiment, headline, sentences, dry_run: dryRun, traffic }, { summary, verdict }) {
  const tone = { worth_keeping: "ours", small_gain: "base", gains_little: "waste" }[verdict.name];
  // The verdict is on the past, and must not look like good news of the present.
  showBanner("verdict", headline.level === "fault" ? "rest" : tone ?? "rest", verdict.answer, sentences.dry_run ?? verdict.reason);
  showText("gain-title", dryRun.enabled ? "Hits that would have been gained" : "Hits gained");
  showText("gain", format.points(dryRun.enabled ? 100 * dryRun.wanted / Math.max(traffic.replies, 1) : summary.gain_points));
  showText("dns", sentences.dns ?? "");
  showText("hit-rate", format.percent(summary.hit_rate));
  showText("replies", format.count(summary.replies));
  showText("replies-word", summary.replies === 1 ? "request" : "requests");
  showText("saved", format.time(summary.saved_ms_per_request ?? 0));
  showText("saved-in-all", format.time(summary.saved_ms));

  const lacking = { off: "turned off", too_little_data: "too little data" }[experiment.state];
  const measured = (write, mean, low, high) => lacking ?? `${write(mean)} (${write(low)} to ${write(high)})`;
  showText("measured-gain", measured(format.points, experiment.gain_points, experiment.low_points, experiment.high_points));
  showText("measured-saved", measured(format.time, experiment.wait_saved_ms, experiment.low_wait_saved_ms,
    experiment.high_wait_saved_ms));
  showBar("outcome-bar", [
    ["ours", summary.used, "used", "a user had a hit on it"],
    ["base", summary.late, "late", "asked for before it arrived"],
    ["waste", summary.unused, "unused", "nobody came in time"],
    ["bad", summary.failed, "failed", "an error, or not storable"]]);
}

function showCosts({ budget }, { summary }) {
  showText("extra", format.percent(summary.extra_traffic));
  showText("prefetched", format.bytes(summary.prefetched_bytes));
  showText("used-bytes", format.bytes(summary.used_bytes));
  showText("budget", budget.extra_traffic === null ? "No budget is set."
    : `The budget is ${format.roundPercent(budget.extra_traffic)}. A short period can pass it by the starting ${
      format.bytes(budget.allowance_bytes)}, by savings, and by bytes fetched ahead for users who are on their way.`);
  showText("squid-requests", format.percent(summary.extra_squid_requests));
  showText("origin-requests", format.percent(summary.extra_origin_requests));
  showText("tunnelled", format.percent(summary.tunnelled_bytes));
  showText("tunnelled-requests", format.percent(summary.tunnelled_requests));
}

function showHistory({ budget }, { start, step_seconds: stepSeconds, steps }) {
  const columns = (parts) => steps.map((step) => (step?.replies ? parts(step) : null));
  showChart("hit-chart", { start, stepSeconds, tones: ["base", "ours"], names: ["other hits", "prefetched"],
    columns: columns((step) => [step.hit_rate - step.gain_points / 100, step.gain_points / 100]),
    label: format.roundPercent, leastTop: 0.04 });
  showChart("extra-chart", { start, stepSeconds, tones: ["waste"], names: ["extra traffic"],
    columns: columns((step) => [step.extra_traffic ?? 0]), label: format.roundPercent, leastTop: 0.04,
    limit: budget.extra_traffic === null ? undefined : { value: budget.extra_traffic, name: "budget" } });
}

function showLink({ link, sentences }) {
  const capacity = 8 * link.capacity_bytes_per_second;
  showChart("load-chart", { start: Date.now() / 1000 - LOAD_READINGS, stepSeconds: 1, tones: ["base", "ours"],
    names: ["users", "prefetches"], label: format.bits, leastTop: 4000,
    columns: [...Array(LOAD_READINGS).fill(null), ...link.recent.map((loads) => loads.map((load) => 8 * load))]
      .slice(-LOAD_READINGS),
    limit: capacity ? { value: capacity, name: "capacity" } : undefined });
  showText("link-note", sentences.uplink);
}

function showUpdates({ updates }) {
  const files = (name) => `${format.count(updates[name])} (${format.bytes(updates[`${name}_bytes`])})`;
  byId("updates-card").hidden = !updates.packages;
  showFacts("updates", {
    "Repositories in use": format.count(updates.repositories),
    "Packages still to be fetched": files("waiting"),
    "Packages in the cache that no machine has taken yet": files("ready"),
    "Packages that were in the cache when the first machine asked": files("served"),
  });
}

function showModel(status) {
  const { tier, model } = status;
  showFacts("model", {
    "URLs known": format.count(status.urls),
    "Links from one URL to the next": format.count(status.edges),
    "Groups of clients": format.count(status.groups),
    "Clusters of URLs that go together": format.count(status.clusters),
    "Memory that this takes": format.bytes(model.bytes),
    "Memory that it may take": format.bytes(model.limit_bytes),
    "Squid's cache, as estimated": tier.estimated_cache_bytes ? format.bytes(tier.estimated_cache_bytes) : "not known yet",
    "Popular objects kept in it": tier.capacity_bytes
      ? `${format.count(tier.objects)} (${format.bytes(tier.bytes)})` : "none",
  });
}

function showReasons({ sources, skipped }) {
  const explained = (name, meaning) => element("span", "", name, element("span", "soft", `: ${meaning}`));
  showTable("sources", ["source", "fetched", "used", "wasted"],
    Object.entries(sources).filter(([, source]) => source.fetched).map(([name, source]) => [
      explained(name, meanings[`sources.${name}`]), ...[source.fetched, source.used, source.wasted].map(format.count)]));
  showTable("skipped", ["reason", "times"],
    Object.entries(skipped).filter(([, count]) => count).sort((a, b) => b[1] - a[1]).slice(0, SKIP_REASONS_SHOWN)
      .map(([name, count]) => [
        explained(name.replaceAll("_", " "), meanings[`skipped.${name}`].replace(/^Skipped: |\.$/g, "")),
        format.count(count)]));
}

function show(status, past) {
  showText("about", `version ${status.version}, running for ${format.time(1000 * status.uptime_seconds)}`);
  document.body.className = status.requests || status.urls || past.summary.replies ? "" : "empty";
  byId("welcome").hidden = status.requests > 0 || status.headline.level === "fault";
  for (const button of byId("periods").children) button.setAttribute("aria-pressed", button.value === past.period);
  for (const name of document.querySelectorAll(".period")) name.textContent = past.period;
  for (const part of [showState, showGains, showCosts, showHistory, showLink, showModel, showUpdates, showReasons, followStatus])
    part(status, past);
}

/** The day, unless all that it holds lies in the last hour. */
async function fittingPeriod() {
  const { steps, step_seconds: stepSeconds } = await ask("history?period=day");
  return steps.slice(0, -3600 / stepSeconds).some((step) => step?.replies) ? "day" : "hour";
}

async function refresh() {
  try {
    meanings ??= await ask("meanings");
    if (![...byId("periods").children].some(({ value }) => value === period)) period = await fittingPeriod();
    const answers = await Promise.all([ask("status"), ask(`history?period=${period}`)]);
    if (answers[1].period === period) latest = answers;
  } catch (error) {
    meanings = latest = undefined;
    document.body.classList.add("stale");
    showBanner("state", "bad", "The daemon does not answer", error.status ? error.message : "See systemctl status inkling.");
  }
  if (latest) show(...latest);
}

async function poll() {
  if (!document.hidden || !latest) await refresh();
  setTimeout(poll, REFRESH_EVERY_MS);
}

byId("periods").addEventListener("click", ({ target }) => {
  if (!target.value) return;
  period = target.value;
  history.replaceState(null, "", `?period=${period}`);
  refresh();
});
addEventListener("resize", () => latest && show(...latest));
startUnlocked(refresh);
poll();
