// The table of samples. Only one page of it is ever in the document, so its size does not matter.

const PAGE_ROWS = 15;

// A column's `value` sorts it, and `cell` shows it.
function tableColumns(data, view) {
  const group = (sample) => (sample.group === null ? null : element("small", {}, sample.group));
  const name = (sample) => [
    element("button", { type: "button" }, sample.name),
    element("span", { class: "under" }, group(sample), flagBadges(sample)),
  ];
  const focus = view.signature;
  const bar = (sample) => stackedBar(pieces(data, sample.shares, focus));
  const lead = (sample) => (sample.total ? sample.parts[0].j : null);
  return [
    { title: "Sample", kind: "name", value: (sample) => sample.name, cell: name },
    { title: "Mutations", kind: "number", value: (sample) => sample.mutations, cell: (sample) => amount(sample.mutations) },
    { title: "Cosine", kind: "number", value: (sample) => sample.cosine, cell: (sample) => cosineText(sample.cosine) },
    focus === null
      ? {
          title: "Largest",
          kind: "shares",
          value: (sample) => data.signatures[lead(sample)]?.name ?? null,
          cell: (sample) => (sample.total ? [`${data.signatures[lead(sample)].name} ${percent(sample.shares[lead(sample)])}`, bar(sample)] : "–"),
        }
      : {
          title: data.signatures[focus].name,
          kind: "shares",
          value: (sample) => (sample.total ? sample.shares[focus] : null),
          cell: (sample) => (sample.total ? [percent(sample.shares[focus]), bar(sample)] : "–"),
        },
  ];
}

// Samples with no value come last, whichever the direction.
function sortedBy(samples, value, direction) {
  const compare = (a, b) => (typeof a === "string" ? naturally(a, b) : a - b);
  return samples
    .map((sample) => [value(sample), sample])
    .sort(([a], [b]) => (a === null || b === null ? (a === null) - (b === null) : direction * compare(a, b)))
    .map(([, sample]) => sample);
}

class SampleTable {
  // The worst fits come first, as they are the ones to look at.
  column = 2;
  direction = 1;
  page = 0;

  constructor(data, view) {
    Object.assign(this, { data, view, node: byId("table") });
    this.setUpControls();
    view.watch(["signature"], () => {
      if (view.signature !== null) Object.assign(this, { column: 3, direction: -1 });
      this.columns = tableColumns(data, view);
      this.drawHead();
      this.sort();
    });
    view.watch(["group"], () => {
      byId("group").selectedIndex = data.groups.indexOf(view.group) + 1;
      this.filter();
    });
    view.set({ sample: this.rows[0] });
    view.watch(["sample"], () => this.markChosen());
  }

  setUpControls() {
    const { groups, samples } = this.data;
    const select = byId("group");
    select.hidden = !groups.length;
    select.append(...["All groups", ...groups].map((name) => element("option", {}, name)));
    select.addEventListener("change", () => this.view.set({ group: groups[select.selectedIndex - 1] ?? null }));
    const flagged = samples.filter((sample) => sample.flags.length).length;
    byId("flagged-label").append(` (${WHOLE.format(flagged)})`);
    byId("flagged").disabled = !flagged;
    for (const id of ["search", "flagged"]) byId(id).addEventListener("input", () => this.filter());
    byId("previous").addEventListener("click", () => this.turnTo(this.page - 1));
    byId("next").addEventListener("click", () => this.turnTo(this.page + 1));
  }

  drawHead() {
    const heads = this.columns.map(({ title, kind }, column) => {
      const choose = () => {
        Object.assign(this, { column, direction: column === this.column ? -this.direction : 1 });
        this.sort();
      };
      return element("th", { class: kind }, element("button", { type: "button", onclick: choose }, title));
    });
    this.node.tHead.replaceChildren(element("tr", {}, heads));
  }

  sort() {
    this.node.querySelectorAll("thead th").forEach((head, column) => {
      head.setAttribute("aria-sort", column !== this.column ? "none" : this.direction > 0 ? "ascending" : "descending");
    });
    this.sorted = sortedBy(this.data.samples, this.columns[this.column].value, this.direction);
    this.filter();
  }

  filter() {
    const words = byId("search").value.toLowerCase().split(/\s+/);
    const [group, onlyFlagged] = [this.view.group, byId("flagged").checked];
    this.rows = this.sorted.filter(
      (sample) =>
        (group === null || sample.group === group) &&
        (!onlyFlagged || sample.flags.length) &&
        words.every((word) => sample.text.includes(word)),
    );
    this.turnTo(0);
  }

  turnTo(page) {
    const [first, total] = [page * PAGE_ROWS, this.rows.length];
    Object.assign(this, { page, visible: this.rows.slice(first, first + PAGE_ROWS) });
    const row = (sample) => {
      const cells = this.columns.map(({ kind, cell }) => element("td", { class: kind }, cell(sample)));
      return element("tr", { onclick: () => showSample(this.view, sample) }, cells);
    };
    this.node.tBodies[0].replaceChildren(...this.visible.map(row));
    this.markChosen();
    const range = `${WHOLE.format(first + 1)}–${WHOLE.format(first + this.visible.length)}`;
    byId("count").textContent = total ? `${range} of ${counted(total, "sample")}` : "No sample matches";
    byId("previous").disabled = page === 0;
    byId("next").disabled = first + PAGE_ROWS >= total;
  }

  markChosen() {
    this.visible.forEach((sample, i) => this.node.tBodies[0].rows[i].setAttribute("aria-current", sample === this.view.sample));
  }
}
