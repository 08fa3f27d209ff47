// Draws a cluster as a column of URLs in walking order, with an arc for each edge.
// URLs are users' text, so they only ever go into textContent.
import { shape } from "./show.js";

const MOST_ROWS = 12;
const ROW = 22;
const AXIS = 56;
const LABEL_LETTERS = 36;

/** @typedef {{nodes: {url: string, requests: number}[],
 *             edges: {from: number, to: number, support: number, confidence: number}[]}} Cluster */

/** Depth first along the strongest edges, from where visitors enter.
 *  @param {Cluster} cluster @returns {number[]} */
function walkingOrder({ nodes, edges }) {
  const entering = nodes.map((node) => node.requests);
  for (const edge of edges) entering[edge.to] -= edge.support;
  const strongest = [...edges].sort((a, b) => b.support - a.support);
  const order = [];
  const visit = (index) => {
    if (order.length === MOST_ROWS || order.includes(index)) return;
    order.push(index);
    for (const edge of strongest) if (edge.from === index) visit(edge.to);
  };
  [...nodes.keys()].sort((a, b) => entering[b] - entering[a]).forEach(visit);
  return order;
}

/** @param {string} url */
const originOf = (url) => url.split("/", 3).join("/");

/** @param {string} url @param {string} origin */
function labelOf(url, origin) {
  const text = originOf(url) === origin ? url.slice(origin.length) : url.replace(/^\w+:\/\//, "");
  return text.length > LABEL_LETTERS ? `…${text.slice(1 - LABEL_LETTERS)}` : text;
}

/** @param {Cluster} cluster @param {number} number @returns {HTMLElement} */
export function drawCluster(cluster, number) {
  const order = walkingOrder(cluster);
  const origin = originOf(cluster.nodes[order[0]].url);
  const busiest = Math.max(...cluster.nodes.map((node) => node.requests), 1);
  const heightOf = (index) => ROW * (order.indexOf(index) + 0.6);

  const drawing = shape("svg", { viewBox: `0 0 340 ${ROW * (order.length + 0.2)}`, role: "img" });
  const arrow = shape("marker", { id: `arrow${number}`, viewBox: "0 0 6 6", refX: 5, refY: 3,
    markerWidth: 6, markerHeight: 6, markerUnits: "userSpaceOnUse", orient: "auto" });
  arrow.append(shape("path", { d: "M0 0L6 3L0 6z" }));
  drawing.append(arrow);

  for (const edge of cluster.edges) {
    if (!order.includes(edge.from) || !order.includes(edge.to)) continue;
    const [start, end] = [heightOf(edge.from) + 2, heightOf(edge.to) - 2];
    const bulge = AXIS - Math.min(20 + Math.abs(end - start) / 3, 68);
    const arc = shape("path", { d: `M${AXIS - 8} ${start}C${bulge} ${start} ${bulge} ${end} ${AXIS - 8} ${end}`,
      "stroke-width": 0.5 + 1.5 * edge.confidence, "marker-end": `url(#arrow${number})` });
    arc.append(shape("title", {},
      `taken ${Math.round(edge.support)} times, by ${Math.round(100 * edge.confidence)}% of requests`));
    drawing.append(arc);
  }
  for (const index of order) {
    const { url, requests } = cluster.nodes[index];
    const row = shape("g", {});
    row.append(shape("title", {}, `${url}\n${Math.round(requests)} requests`),
      shape("circle", { cx: AXIS, cy: heightOf(index), r: 2.5 + 4 * Math.sqrt(requests / busiest) }),
      shape("text", { x: AXIS + 13, y: heightOf(index) + 4 }, labelOf(url, origin)));
    drawing.append(row);
  }

  const figure = document.createElement("figure");
  const caption = document.createElement("figcaption");
  const shown = order.length < cluster.nodes.length ? `${order.length} of ` : "";
  caption.textContent = `${shown}${cluster.nodes.length} URLs at ${origin}`;
  figure.append(caption, drawing);
  return figure;
}
