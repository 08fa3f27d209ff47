// The jobs of `inkling prefetch`: each one's report, and the form for a new one.
import { byId, element, format } from "./show.js";

/** @param {number} seconds Unix time */
const when = (seconds) => new Date(1000 * seconds).toLocaleString(
  "en-GB", { weekday: "short", day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" });

const drawProblem = ({ count, outcome, reason, help, examples }) => element("li", "",
  `${format.count(count)} ${outcome.replaceAll("_", " ")}: ${reason} ${help}`,
  element("div", "soft", examples.join("  ")));

function drawJob(job) {
  const over = job.state === "done";
  const button = Object.assign(element("button", "", over ? "Remove" : "Cancel"), { value: job.id });
  const progress = Object.assign(element("progress"), { max: job.urls || 1, value: job.urls - job.pending });
  const facts = [
    `Squid ${over ? "held" : "holds"} ${format.count(job.held)} of ${format.count(job.urls)} URLs (${
      format.bytes(job.held_bytes)}; the limit is ${format.bytes(job.max_size)}).`,
    job.by && `Ready by ${when(job.by)}.`,
    job.fresh_until && `Fresh until ${when(job.fresh_until)}.`,
    job.kept && `${format.count(job.kept)} kept until ${when(job.kept_until)}.`,
    ...job.variants.map((variant) => `Some replies vary, and are hits only for clients that send: ${
      Object.entries(variant).map(([name, value]) => `${name} "${value}"`).join(" ")}.`),
    job.waiting && `Waiting: ${job.waiting}`,
  ];
  return element("div", "job", button, element("b", "", `${job.id}. ${job.name}`),
    element("span", "soft", ` ${job.state} ${job.squid && `at ${job.squid}`}`), job.finished ? "" : progress,
    element("p", "", facts.filter(Boolean).join(" ")),
    job.late ? element("p", "bad", element("span", "dot"), `It will not be done in time. ${job.late}`) : "",
    element("ul", "", ...job.problems.map(drawProblem)));
}

let shown;

/** Leaves the list alone if nothing has changed, so that focus and selection stay. */
export function showJobs(jobs) {
  if (shown === (shown = JSON.stringify(jobs))) return;
  byId("jobs").replaceChildren(...(jobs.length ? jobs.map(drawJob) : [element("p", "soft", "None yet.")]));
}

/** What the form says, as POST /jobs takes it. */
export const jobOrder = () => ({
  list: byId("job-list").value,
  by: Math.floor(new Date(byId("job-by").value) / 1000),
  keep: byId("job-keep").value.trim() || null,
  rendition: byId("job-rendition").value.trim(),
  max_size: byId("job-size").value.trim() || null,
  follow: byId("job-follow").checked,
});
