// Building elements and writing numbers. Labels only ever become text nodes.

const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    // The page's policy forbids style attributes, but not the style object.
    if (name === "style") Object.assign(node.style, value);
    else if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== null) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child !== null));
  return node;
}

const element = (name, attributes = {}, ...children) => fill(document.createElement(name), attributes, children);
const shape = (name, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);

const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const SMALL = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 2 });
const SHORT = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });
const amount = (value) => (Math.abs(value) < 10 ? SMALL : WHOLE).format(value);
const counted = (number, noun) => `${WHOLE.format(number)} ${noun}${number === 1 ? "" : "s"}`;
const cosineText = (value) => value?.toFixed(3) ?? "–";

// Rounding never turns a little into nothing, or most into all.
function percent(share) {
  if (share > 0 && share < 0.01) return "<1%";
  return share > 0.99 && share < 1 - 1e-9 ? ">99%" : `${Math.round(100 * share)}%`;
}

// A few hundred draws cannot show certainty.
const probability = (value) => (value > 0.99 ? ">0.99" : value < 0.01 ? "<0.01" : value.toFixed(2));

// Calls `draw` with the node's width, now or once it has one, and whenever that changes.
function drawToWidth(node, draw) {
  let drawn = node.clientWidth;
  if (drawn) draw(drawn);
  const observer = new ResizeObserver(() => {
    if (!node.isConnected) return observer.disconnect();
    const width = node.clientWidth;
    if (!width || width === drawn) return;
    drawn = width;
    // Drawing changes the node's height, which an observer must not do itself.
    setTimeout(() => draw(width));
  });
  observer.observe(node);
}

const tooltip = element("div", { class: "tooltip", hidden: "" });

// `describe` gets the pointer's distance from the node's left edge, and gives text or null.
function explainOnHover(node, describe) {
  node.addEventListener("pointerleave", () => (tooltip.hidden = true));
  node.addEventListener("pointermove", (event) => {
    const text = describe(event.clientX - node.getBoundingClientRect().left);
    tooltip.hidden = text === null;
    tooltip.textContent = text;
    const room = document.documentElement.clientWidth - tooltip.offsetWidth - 8;
    tooltip.style.left = `${Math.max(0, Math.min(event.clientX + 12, room))}px`;
    tooltip.style.top = `${event.clientY + 16}px`;
  });
}
