// Stacked columns over time, with both axes. It is drawn at the size that it has on the page, so
// that its labels keep theirs.
import { byId, shape } from "./show.js";

const HEIGHT = 170;
const MARGIN = { top: 10, right: 14, bottom: 22, left: 44 };
const LETTER_WIDTH = 7;
const TIME_LABEL_WIDTH = 70;
const DAY_S = 86400;
const TIME_TICKS_S = [30, 60, 600, 900, 1800, 3 * 3600, 6 * 3600, 12 * 3600,
  DAY_S, 2 * DAY_S, 5 * DAY_S, 10 * DAY_S];

/** @typedef {{start: number, stepSeconds: number, tones: string[], names: string[],
 *             columns: ?number[][], label: (value: number) => string, leastTop: number,
 *             limit?: {value: number, name: string}}} Chart
 *  `start` is in Unix seconds. A column is null where nothing is known. */

/** 1, 2 or 5 times a power of ten, of which about four cover the range. @param {number} range */
function tickOf(range) {
  const power = 10 ** Math.floor(Math.log10(range / 4));
  return power * [1, 2, 5, 10].find((factor) => 4.001 * factor * power >= range);
}

/** @param {number} seconds @param {Intl.DateTimeFormatOptions} options */
const localTime = (seconds, options) => new Date(1000 * seconds).toLocaleString("en-GB", options);
const CLOCK = { hour: "2-digit", minute: "2-digit" };
const DATE = { day: "numeric", month: "short" };

/** Round local times within the span. @returns {[number, string][]} */
function timeTicks(start, span, most) {
  const every = TIME_TICKS_S.find((seconds) => span / seconds <= most) ?? TIME_TICKS_S.at(-1);
  const zone = 60 * new Date(1000 * (start + span)).getTimezoneOffset();
  const options = every >= DAY_S ? DATE : span > DAY_S ? { weekday: "short", ...CLOCK }
    : every < 60 ? { ...CLOCK, second: "2-digit" } : CLOCK;
  const ticks = [];
  for (let time = Math.ceil((start - zone) / every) * every + zone; time < start + span; time += every) {
    // Before a change of daylight saving time, the round hours lie elsewhere.
    const round = every > 3600 ? time + 60 * new Date(1000 * time).getTimezoneOffset() - zone : time;
    if (round >= start) ticks.push([round, localTime(round, options)]);
  }
  return ticks;
}

/** @param {string} id of an svg element @param {Chart} chart */
export function showChart(id, { start, stepSeconds, tones, names, columns, label, leastTop, limit }) {
  const drawing = byId(id);
  const width = drawing.clientWidth || 300;
  const sums = columns.map((column) => (column ?? []).reduce((sum, value) => sum + value, 0));
  const [least, most] = [Math.min(0, ...sums), Math.max(leastTop, limit?.value ?? 0, ...sums)];
  const tick = tickOf(most - least);
  const [first, last] = [Math.floor(least / tick), Math.ceil(most / tick - 1e-6)];
  const levels = Array.from({ length: last - first + 1 }, (_, at) => (first + at) * tick);
  const left = Math.max(MARGIN.left, ...levels.map((level) => 8 + LETTER_WIDTH * label(level).length));
  const span = columns.length * stepSeconds;
  const x = (time) => left + (width - left - MARGIN.right) * (time - start) / span;
  const y = (value) => MARGIN.top + (HEIGHT - MARGIN.top - MARGIN.bottom) * (last - value / tick) / (last - first);
  const rule = (className, value) =>
    shape("line", { class: className, x1: left, x2: x(start + span), y1: y(value), y2: y(value) });

  const parts = levels.flatMap((level) => [rule("grid", level),
    shape("text", { x: left - 6, y: y(level) + 4, "text-anchor": "end" }, label(level))]);
  for (const [time, text] of timeTicks(start, span, (width - left) / TIME_LABEL_WIDTH)) {
    const bottom = HEIGHT - MARGIN.bottom;
    parts.push(shape("line", { class: "tick", x1: x(time), x2: x(time), y1: bottom, y2: bottom + 4 }),
      shape("text", { x: Math.min(x(time), width - LETTER_WIDTH * text.length / 2), y: HEIGHT - 5,
        "text-anchor": "middle" }, text));
  }
  const columnWidth = x(start + stepSeconds) - left;
  columns.forEach((column, at) => {
    if (!column) return;
    const time = start + at * stepSeconds;
    const stack = shape("g", {});
    stack.append(shape("title", {}, [localTime(time, { ...DATE, ...CLOCK }),
      ...column.map((value, part) => `${names[part]}: ${label(value)}`)].join("\n")));
    let base = 0;
    column.forEach((value, part) => {
      stack.append(shape("rect", { class: tones[part], x: x(time), width: columnWidth * (columnWidth > 4 ? 0.85 : 1),
        y: y(Math.max(base, base + value)), height: Math.abs(y(value) - y(0)) }));
      base += value;
    });
    parts.push(stack);
  });
  if (limit)
    parts.push(rule("limit", limit.value),
      shape("text", { class: "limit", x: left + 4, y: y(limit.value) + (y(limit.value) < 24 ? 13 : -4) }, limit.name));
  drawing.setAttribute("viewBox", `0 0 ${width} ${HEIGHT}`);
  drawing.replaceChildren(...parts);
}
