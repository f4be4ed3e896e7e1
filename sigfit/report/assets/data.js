// The result's numbers, and what the reader has chosen to see of them.

const OTHER_COLOUR = "#c9ced6";
const naturally = new Intl.Collator("en", { numeric: true }).compare;

async function readData() {
  const bytes = Uint8Array.from(atob(byId("data").textContent), (letter) => letter.charCodeAt(0));
  const data = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  for (const sample of data.samples) {
    sample.parts = sample.parts.map(([j, loading, presence, lower, upper]) => ({ j, loading, presence, lower, upper }));
    sample.parts.sort((a, b) => b.loading - a.loading || b.presence - a.presence);
    sample.total = sample.parts.reduce((sum, part) => sum + part.loading, 0);
    sample.shares = new Float64Array(data.signatures.length);
    for (const { j, loading } of sample.parts) sample.shares[j] = loading / (sample.total || 1);
    sample.text = `${sample.name}\n${sample.group ?? ""}`.toLowerCase();
  }
  data.groups = [...new Set(data.samples.map((sample) => sample.group))].filter((name) => name !== null).sort(naturally);
  return data;
}

function meanShares(samples, length) {
  const used = samples.filter((sample) => sample.total > 0);
  const means = new Float64Array(length);
  for (const { parts, shares } of used) for (const { j } of parts) means[j] += shares[j] / used.length;
  return means;
}

// The pieces of a stacked bar, as { name, colour, share }. Signatures that are small in every sample make one piece.
function pieces(data, shares, focus) {
  const piece = (j) => ({ name: data.signatures[j].name, colour: data.signatures[j].colour, share: shares[j] });
  if (focus !== null) return [piece(focus)];
  const rest = data.order.slice(data.named).reduce((sum, j) => sum + shares[j], 0);
  const all = [...data.order.slice(0, data.named).map(piece), { name: "Other", colour: OTHER_COLOUR, share: rest }];
  return all.filter(({ share }) => share > 0);
}

function stackedBar(parts) {
  const bar = parts.map(({ name, colour, share }) =>
    element("span", { title: `${name} ${percent(share)}`, style: { width: `${100 * share}%`, background: colour } }),
  );
  return element("span", { class: "stack" }, bar);
}

// What is chosen. Each part of the page watches the keys that it shows.
class View {
  signature = null;
  group = null;
  sample = null;
  #watchers = [];

  watch(keys, update) {
    this.#watchers.push([keys, update]);
    update();
  }

  set(changes) {
    Object.assign(this, changes);
    for (const [keys, update] of this.#watchers) if (keys.some((key) => key in changes)) update();
  }
}
