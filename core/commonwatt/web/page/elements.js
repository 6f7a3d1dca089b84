// Builds the page's parts. Text only ever enters as text nodes, never as markup.

export function el(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat().filter(Boolean));
  return node;
}

export function number(value, largest = Math.abs(value)) {
  const digits = largest >= 100 ? 0 : largest >= 10 ? 1 : 2;
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" };
  return value.toLocaleString("en", options);
}

export const sentence = (text) => text[0].toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");

export function figures(labelled) {
  const tile = ([label, text]) => el("div", {}, el("dt", { textContent: label }), el("dd", { textContent: text }));
  return el("dl", { className: "figures" }, Object.entries(labelled).map(tile));
}

export function table({ title, columns, rows, bars }) {
  const largest = columns.map((_, at) => Math.max(...rows.map((row) => Math.abs(row[at]) || 0)));
  const cell = (value, at) => {
    if (at === 0) return el("th", { scope: "row" }, el("bdi", { textContent: value }));
    const node = el("td", { textContent: typeof value === "number" ? number(value, largest[at]) : (value ?? "–") });
    if (at === bars && largest[at] >= 0.005) {
      node.className = value < 0 ? "bar loss" : "bar";
      node.style.setProperty("--share", `${(100 * Math.abs(value)) / largest[at]}%`);
    }
    return node;
  };
  const head = el("thead", {}, el("tr", {}, columns.map((name) => el("th", { scope: "col", textContent: name }))));
  const body = el("tbody", {}, rows.map((row) => el("tr", {}, row.map(cell))));
  const box = el("div", { className: "scroll", tabIndex: 0, role: "region", ariaLabel: title }, el("table", {}, head, body));
  return el("div", {}, el("h3", { textContent: title }), box);
}

function svg(tag, attributes) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

// A bar for each row of [label, value]. A missing value leaves a hole.
export function chart({ title, columns: [, unit], rows }) {
  const high = rows.reduce((most, [, value]) => Math.max(most, value), 1e-9);
  const low = rows.reduce((least, [, value]) => Math.min(least, value), 0);
  const width = rows.length > 100 ? 1 : 0.8;
  const bar = ([, value], at) => (value === null ? "" : `M${at} 0v${-value}h${width}V0z`);
  const range = `up to ${number(high)} ${unit}`;
  const picture = svg("svg", {
    viewBox: `0 ${-high} ${rows.length} ${high - low}`,
    preserveAspectRatio: "none",
    role: "img",
    "aria-label": `${title}, ${range}`,
  });
  picture.append(svg("path", { d: rows.map(bar).join("") }));
  const readout = el("small", { textContent: range });
  picture.onpointermove = ({ clientX }) => {
    const { left, width } = picture.getBoundingClientRect();
    const [label, value] = rows[Math.floor(((clientX - left) / width) * rows.length)] ?? rows.at(-1);
    readout.textContent = `${label}: ${value === null ? "no readings" : `${number(value)} ${unit}`}`;
  };
  picture.onpointerleave = () => (readout.textContent = range);
  const ends = [rows[0], rows.at(-1)].map(([label]) => el("small", { textContent: label }));
  return el("figure", {}, el("figcaption", {}, el("b", { textContent: title }), readout), picture, el("p", {}, ends));
}
