// The result view. DataTables pages the rows and Plotly draws; _explorer.py packs what is shown.
// Users' text goes only into textContent, or through `escaped`.

const BLUE = "#0072B2", VERMILION = "#D55E00", GREY = "#B8B8B8", DARK = "#333333";
const GROUP_COLOURS = [BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", DARK];
const GRID = 130, LONGEST_CELL = 160;

const byId = (id) => document.getElementById(id);
const form = document.body.classList.contains("framed") ? frameElement.closest(".fp-explorer-box") : null;
const home = form?.parentElement ?? document;
const state = { texts: {}, place: 0, row: undefined, onlyListed: false };
let jQuery, features, part, listed, values;

// Unpacking.

const bytesOf = (base64) => {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
};
const blockIn = (parent, name) => parent.querySelector(`[data-block="${name}"]`)?.textContent;
const unpacked = (text) => new Response(new Blob([bytesOf(text)]).stream().pipeThrough(new DecompressionStream("gzip")));

async function library(name) {
  const code = await unpacked(blockIn(document, name)).arrayBuffer();
  return import(URL.createObjectURL(new Blob([code], { type: "text/javascript" })));
}

function doubles(upperHalves) {
  const halves = new Uint32Array(bytesOf(upperHalves).buffer), whole = new Uint32Array(2 * halves.length);
  halves.forEach((half, at) => (whole[2 * at + 1] = half));
  return new Float64Array(whole.buffer);
}

const cellsOf = (column) =>
  (column.cells ??= column.text ?? ("whole" in column ? new Float64Array(bytesOf(column.whole).buffer) : doubles(column.numbers)));
const cellsNamed = (name) => {
  const column = part.columns.findLast((each, at) => at > 0 && each.name === name);
  return column && cellsOf(column);
};

// Text.

const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const count = (number) => number?.toLocaleString("en-US") ?? "";
const isMissing = (cell) => cell === null || Number.isNaN(cell);
// Long names often differ only at their ends.
const shortened = (text, most) => (text.length <= most ? text : `${text.slice(0, most / 2)}…${text.slice(1 - most / 2)}`);

function written(column, row) {
  const cell = cellsOf(column)[row];
  if (isMissing(cell)) return "";
  if (column.text || "whole" in column || !cell) return String(cell);
  const size = Math.abs(cell);
  return size < 1e-3 || size >= 1e9 ? cell.toExponential(1) : size >= 999.5 ? count(Math.round(cell)) : cell.toPrecision(3);
}

function element(tag, content, className = "") {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...[content].flat());
  return made;
}

const nameOf = (row, most = 2) =>
  [...new Set(part.naming.map((at) => part.columns[at].text?.[row]).filter(Boolean))].slice(0, most).join(" · ");

// The comparisons.

function open(place) {
  const before = part, name = part?.columns[0].text[state.row];
  [state.place, part, values] = [place, state.rows[place], state.values[place]];
  listed = bytesOf(state.lists.listed[place]);
  for (const row of home.querySelectorAll(".fp-counts tr")) row.classList.toggle("current", row.dataset.place === String(place));
  byId("comparison").value = place;
  const held = listed.reduce((sum, flag) => sum + flag, 0), isWhole = part.size === part.total;
  byId("limits").textContent = [
    isWhole ? "" : `This view holds the best ${count(part.size)} of the ${count(part.total)} rows, with ${count(held)} of the ${count(state.lists.found[place])} discoveries. `,
    part.isWide ? "" : "To keep the file small, it holds only the main columns. ",
    isWhole && part.isWide ? "" : "The result's table has them all.",
  ].join("");
  if (part !== before) state.row = part.size ? Math.max(part.columns[0].text.indexOf(name), 0) : undefined;
  listFeatures();
  if (part !== before) state.view = undefined;
  choose(state.row);
  drawPoints();
}

// The table. It asks for one page at a time, so that no row needs an object of its own.

function matching(search, order) {
  let rows = Array.from({ length: part.size }, (_, row) => row);
  if (state.onlyListed) rows = rows.filter((row) => listed[row]);
  const terms = search.toLowerCase().split(",").map((term) => term.trim()).filter(Boolean);
  if (terms.length) {
    const searched = part.columns.filter((column, at) => part.naming.includes(at) || (column.text && column.name !== "direction"));
    part.words ??= Array.from({ length: part.size }, (_, row) => `\n${searched.map((each) => written(each, row)).join("\n")}\n`.toLowerCase());
    const has = (row, edge) => terms.some((term) => part.words[row].includes(edge + term + edge));
    rows = rows.filter((row) => has(row, ""));
    rows = [...rows.filter((row) => has(row, "\n")), ...rows.filter((row) => !has(row, "\n"))]; // whole names first
  }
  for (const { column, dir } of [...order].reverse()) {
    const shown = part.columns[[...part.naming, ...part.evidence][column]];
    const cells = shown ? cellsOf(shown) : listed, sign = dir === "asc" ? 1 : -1;
    const compare = shown?.text ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => a - b || 0;
    const known = rows.filter((row) => !isMissing(cells[row])).sort((a, b) => sign * compare(cells[a], cells[b]));
    rows = known.concat(rows.filter((row) => isMissing(cells[row])));
  }
  return rows;
}

function answer({ draw, start, length, search, order }, reply) {
  const asked = JSON.stringify([search.value, order, state.onlyListed]);
  if (asked !== state.asked) [state.asked, state.matches] = [asked, matching(search.value, order)];
  const rows = state.matches;
  if (search.value !== state.search && search.value && rows.length) choose(rows[0]);
  state.search = search.value;
  reply({ draw, recordsTotal: part.size, recordsFiltered: rows.length, data: rows.slice(start, start + length).map((row) => ({ row })) });
}

function listFeatures() {
  const shown = [...part.naming, ...part.evidence], headings = JSON.stringify(shown.map((at) => [at, part.columns[at].name]));
  state.asked = undefined;
  if (headings === state.headings) return features.draw();
  state.headings = headings;
  features?.destroy();
  const box = Object.assign(element("input", []), { type: "checkbox", checked: state.onlyListed });
  box.onchange = () => {
    state.onlyListed = box.checked;
    features.draw();
  };
  const table = Object.assign(element("table", [], "compact hover"), { id: "features" });
  byId("table").replaceChildren(table);
  const columns = shown.map((at) => ({
    title: escaped(part.columns[at].name),
    className: part.columns[at].text ? "text" : "",
    data: ({ row }) => escaped(shortened(written(part.columns[at], row), LONGEST_CELL)),
  }));
  const call = ({ row }) => (listed[row] ? "yes" : isMissing(cellsNamed("qvalue")[row]) ? "not tested" : "no");
  features = jQuery(table).DataTable({
    serverSide: true, ajax: answer, order: [], autoWidth: false, searchDelay: 120, search: { search: state.search ?? "" },
    columns: [...columns, { title: "discovery", data: call }],
    layout: { topStart: ["search", element("label", [box, " Discoveries only"])], topEnd: "pageLength" },
    language: { search: "", searchPlaceholder: "Search: a name, or several with commas", entries: { _: "rows", 1: "row" } },
    createdRow(line, { row }) {
      Object.assign(line, { tabIndex: 0, onclick: () => choose(row), onkeydown: (event) => event.key === "Enter" && choose(row) });
      line.dataset.row = row;
      line.classList.toggle("current", row === state.row);
    },
  });
}

function download() {
  const quoted = (text) => (text.includes('"') ? `"${text.replaceAll('"', '""')}"` : text).replace(/[\t\r\n]+/g, " ");
  const field = (column, cell) =>
    isMissing(cell) ? "NA" : column.text ? quoted(cell) : "whole" in column ? cell : Number(cell.toPrecision(6));
  const lines = [[...part.columns.map((column) => quoted(column.name)), "discovery"].join("\t")];
  for (let row = 0; row < part.size; row++) {
    lines.push([...part.columns.map((column) => field(column, cellsOf(column)[row])), listed[row] ? "True" : "False"].join("\t"));
  }
  const name = (state.lists.names[state.place] ?? document.title.replace(/ \(.*?\)/g, "")).replace(/[^\p{L}\p{N}.+-]+/gu, "_");
  const href = URL.createObjectURL(new Blob([`${lines.join("\n")}\n`], { type: "text/tab-separated-values" }));
  Object.assign(element("a", []), { href, download: `fdrplug_${name.slice(0, 100)}${part.size < part.total ? "_best_rows" : ""}.tsv` }).click();
}

// The plots.

function plot(id, traces, layout, buttons) {
  const axis = (own) => ({ automargin: true, zeroline: false, showline: true, showgrid: false, ticks: "outside", ...own });
  const look = { font: { family: "system-ui, sans-serif", size: 12 }, margin: { l: 50, r: 10, t: 28, b: 40 }, hovermode: "closest" };
  const config = { displaylogo: false, modeBarButtons: [buttons], toImageButtonOptions: { filename: "fdrplug", scale: 3 } };
  return Plotly.react(id, traces, { ...look, ...layout, xaxis: axis(layout.xaxis), yaxis: axis(layout.yaxis) }, config);
}

function coordinates() {
  const measure = part.evidence.map((at) => part.columns[at]).find(({ name }) => ["pvalue", "score", "qvalue"].includes(name));
  let y = cellsOf(measure);
  if (measure.name !== "score") {
    const least = y.reduce((low, p) => (p > 0 && p < low ? p : low), 1); // a p-value of 0 is drawn with the smallest
    y = y.map((p) => -Math.log10(Math.max(p, least)));
  }
  const x = part.effect ? cellsOf(part.columns[part.effect.column] ?? part.effect) : logRanks(y);
  return { x, y, label: measure.name === "score" ? "Score" : `−log₁₀ ${measure.name[0]}-value` };
}

function logRanks(y) {
  const rows = [...y.keys()].filter((row) => !Number.isNaN(y[row])).sort((a, b) => y[b] - y[a] || 0);
  if (y[0] < y[rows[rows.length >> 1]]) rows.reverse(); // lower scores are better
  const ranks = new Float64Array(y.length).fill(NaN);
  rows.forEach((row, rank) => (ranks[row] = Math.log10(rank + 1)));
  return ranks;
}

const extent = (numbers) =>
  numbers.reduce(([low, high], each) => (Number.isFinite(each) ? [Math.min(low, each), Math.max(high, each)] : [low, high]), [Infinity, -Infinity]);
const xOf = (row) => (part.effect ? part.points.x[row] : 10 ** part.points.x[row]);

// One point stands for all of its kind that it would cover: the best of them. Zooming brings the others out.
async function drawPoints() {
  if (!window.Plotly) return;
  const { x, y, label } = (part.points ??= coordinates()), directions = cellsNamed("direction");
  const [[left, right], [bottom, top]] = state.view ?? [extent(x), extent(y)];
  const kinds = [["Not called", GREY], ["Down", BLUE], ["Up", VERMILION], ["Called", directions ? DARK : VERMILION]];
  const members = kinds.map(() => []), taken = new Set();
  for (let row = 0; row < part.size; row++) {
    const [across, up] = [(x[row] - left) / (right - left || 1), (y[row] - bottom) / (top - bottom || 1)];
    if (!(across >= 0 && across <= 1 && up >= 0 && up <= 1)) continue;
    const kind = listed[row] && ({ down: 1, up: 2 }[directions?.[row]] ?? 3);
    const cell = (Math.round(across * GRID) * (GRID + 1) + Math.round(up * GRID)) * kinds.length + kind;
    if (!taken.has(cell)) members[kind].push(row);
    taken.add(cell);
  }
  const traces = kinds.map(([name, color], kind) => {
    const rows = members[kind], text = rows.map((row) => escaped(shortened(nameOf(row), 60)));
    return { name, x: rows.map(xOf), y: rows.map((row) => y[row]), customdata: rows, text, mode: "markers", marker: { color, size: 5 }, hoverinfo: "text" };
  });
  const range = (at) => (state.view ? { range: [...state.view[at]] } : { autorange: true });
  const across = part.effect ? { title: { text: part.effect.name } } : { title: { text: "Rank" }, type: "log", dtick: 1 };
  const legend = { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemsizing: "constant" };
  const layout = { xaxis: { ...across, ...range(0) }, yaxis: { title: { text: label }, ...range(1) }, legend, showlegend: true, annotations: pointer() };
  const drawn = await plot("points", traces, layout, ["toImage", "zoom2d", "pan2d", "autoScale2d"]);
  drawn.removeAllListeners("plotly_click").removeAllListeners("plotly_relayout");
  drawn.on("plotly_click", ({ points }) => choose(points[0].customdata));
  drawn.on("plotly_relayout", (change) => {
    if (!Object.keys(change).some((key) => key.includes("range"))) return;
    const { xaxis, yaxis } = drawn.layout;
    state.view = xaxis.autorange && yaxis.autorange ? undefined : [xaxis.range, yaxis.range];
    drawPoints();
  });
}

function pointer() {
  const [x, y] = [part.points?.x[state.row], part.points?.y[state.row]];
  if (!Number.isFinite(x + y)) return [];
  const name = part.naming.map((at) => part.columns[at].text?.[state.row]).filter(Boolean).slice(0, 2).at(-1) ?? "";
  const [left, right] = extent(part.points.x), ax = x > (left + right) / 2 ? -35 : 35;
  return [{ x, y, ax, ay: -16, xanchor: ax > 0 ? "left" : "right", text: escaped(shortened(name, 24)), arrowwidth: 1, arrowhead: 0, bgcolor: "#FFFFFFCC" }];
}

function choose(row) {
  state.row = row;
  for (const line of document.querySelectorAll("#features tr")) line.classList.toggle("current", line.dataset.row === String(row));
  const filled = row === undefined ? [] : part.columns.slice(1).filter((column) => written(column, row));
  byId("chosen").textContent = row === undefined ? "" : shortened(nameOf(row), 160);
  byId("details").replaceChildren(...filled.map((column) => element("div", [element("dt", column.name), element("dd", written(column, row))])));
  drawSamples(row);
  if (byId("points").layout) Plotly.relayout("points", { annotations: pointer() });
}

function drawSamples(row) {
  const pack = values && (values.unpacked ??= {
    low: doubles(values.low), step: doubles(values.step), steps: new (values.missing > 255 ? Uint16Array : Uint8Array)(bytesOf(values.steps).buffer),
  });
  const isHeld = row < pack?.low.length;
  byId("samples").hidden = !isHeld;
  byId("no-samples").textContent = pack && !isHeld ? `The samples' values are held for the best ${count(pack.low.length)} rows only.` : "";
  if (!isHeld || !window.Plotly) return;
  const { names, groups, levels, blocks, blockName } = values, ticks = [];
  const traces = levels.map((level, place) => {
    const members = names.map((_, sample) => sample).filter((sample) => groups[sample] === level);
    const stepOf = (sample) => pack.steps[row * names.length + sample], seen = members.filter((sample) => stepOf(sample) !== values.missing);
    const y = seen.map((sample) => pack.low[row] + stepOf(sample) * pack.step[row]);
    ticks.push(escaped(shortened(level, 24)) + (seen.length < members.length ? `<br>${members.length - seen.length} of ${members.length} missing` : ""));
    return {
      x: seen.map((_, at) => place + 0.4 * ((at + 0.5) / seen.length - 0.5)), y, mode: "markers", hoverinfo: "text",
      text: seen.map((sample, at) => `${escaped(names[sample] + (blocks.length ? ` (${blockName} ${blocks[sample]})` : ""))}: ${Number(y[at].toPrecision(3))}`),
      marker: { color: GROUP_COLOURS[place % GROUP_COLOURS.length], size: names.length > 60 ? 5 : 9, opacity: 0.85 },
    };
  });
  const shapes = traces.flatMap(({ y }, place) => {
    const mean = y.reduce((sum, each) => sum + each, 0) / y.length;
    return y.length ? [{ type: "line", x0: place - 0.3, x1: place + 0.3, y0: mean, y1: mean, line: { color: DARK, width: 1.5 }, layer: "below" }] : [];
  });
  const xaxis = { tickvals: levels.map((_, place) => place), ticktext: ticks, range: [-0.6, levels.length - 0.4], fixedrange: true };
  plot("samples", traces, { xaxis, yaxis: { title: { text: escaped(values.label) }, fixedrange: true }, shapes, showlegend: false }, ["toImage"]);
}

// Starting. A form keeps this page, and swaps the blocks when alpha or the result changes.

async function load() {
  const texts = Object.fromEntries(["rows", "values", "lists"].map((name) => [name, blockIn(form ?? document, name)]));
  const changed = Object.keys(texts).filter((name) => texts[name] !== state.texts[name]);
  if (!changed.length || !Object.values(texts).every(Boolean)) return;
  const blocks = await Promise.all(changed.map(async (name) => [name, await unpacked(texts[name]).json()]));
  const fresh = Object.fromEntries(blocks), lists = fresh.lists ?? state.lists;
  if (lists.seal !== texts.rows.slice(-24) + texts.values.slice(-24)) return; // the form has yet to send the rest
  Object.assign(state, fresh, { texts });
  byId("explorer").hidden = false;
  byId("comparison").replaceChildren(...lists.names.map((name, place) => new Option(name, place)));
  byId("among").hidden = !lists.names.length;
  open(state.place < lists.found.length ? state.place : 0);
}

byId("download").onclick = download;
byId("comparison").onchange = ({ target }) => open(Number(target.value));
home.addEventListener("click", ({ target }) => {
  const place = target.closest(".fp-counts [data-place]")?.dataset.place;
  if (!place || !part) return;
  open(Number(place));
  (form ?? byId("explorer")).scrollIntoView({ behavior: "smooth", block: "start" });
});
byId("style").before(element("style", await unpacked(blockIn(document, "datatables-style")).text()));
({ jQuery } = await library("datatables"));
let loading = load();
if (form) {
  new MutationObserver(() => (loading = loading.finally(load))).observe(form, { childList: true, subtree: true });
  new ResizeObserver(() => (frameElement.style.height = `${document.body.offsetHeight + 4}px`)).observe(document.body);
}
await loading;
await library("plotly");
for (const pane of document.querySelectorAll(".plot")) {
  new ResizeObserver(() => pane.layout && pane.offsetWidth && Plotly.Plots.resize(pane)).observe(pane);
}
if (part) {
  drawSamples(state.row);
  drawPoints();
}
