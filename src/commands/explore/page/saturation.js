// A run of saturation, one iteration at a time: a chart of the graph's growth, in which a bar
// selects a step, and the rows that say what happened in that step.

const TALLEST_BAR = 26;

function costText(cost) {
  return `${Math.round(cost * 10) / 10}`;
}

function saturationLabel({ instructions, costBefore, costAfter }) {
  const outcome =
    costAfter < costBefore ? `cost ${costText(costBefore)} → ${costText(costAfter)}` : "no gain";
  return `saturate v${instructions.at(-1).value}: ${outcome}`;
}

/** A rule's name, and its text on one line. `NAME:reversed` is a two-way rule read backwards. */
function rulePieces(applied) {
  const [name, direction] = applied.split(":");
  const text = Object.hasOwn(data.rules, name) ? data.rules[name].slice(name.length + 1) : "";
  const line = text.replace(/#.*/g, "").replace(/\s+/g, " ");
  return [span("label", direction ? `${name}, backwards` : name), span("faint rule", ` ${line}`)];
}

/** A button for each step. Its bar is as high as the graph is large, and it shows the cost. */
function growthChart({ steps }, current, choose) {
  const most = Math.max(...steps.map((step) => step.nodes));
  return steps.map(({ nodes, cost }, index) => {
    const bar = span("column");
    bar.style.height = `${Math.max(1, (TALLEST_BAR * nodes) / most)}px`;
    const made = button("iteration", () => choose(index), bar, costText(cost));
    const title = `${stepName(index)}: ${plural(nodes, "node")}, cost ${costText(cost)}`;
    return Object.assign(made, { title, ariaLabel: title, ariaPressed: `${index === current}` });
  });
}

function stepName(index) {
  return index === 0 ? "At the start" : `After iteration ${index}`;
}

function saturationRows({ steps, stop, extractorGaveUp }, index) {
  const { nodes, classes, cost, applied, graph } = steps[index];
  const isLast = index === steps.length - 1;
  const size = `${plural(nodes, "node")} in ${plural(classes, "class")}`;
  const titles = (...texts) => texts.filter(Boolean).map((title) => ({ title }));
  return [
    ...titles(
      `${stepName(index)}: ${size}, cost ${costText(cost)}${isLast ? `; ${stop}` : ""}`,
      isLast && extractorGaveUp && `The exact extractor gave up, since ${extractorGaveUp}`,
      !graph && "This graph is left out, to keep the page small",
    ),
    ...(graph?.instructions ?? []),
    ...titles(index > 0 && (applied.length ? "Rules that applied, how often" : "No rule applied")),
    ...applied.toSorted((a, b) => b[1] - a[1]).map(([rule, number]) => ({ rule, number })),
  ];
}
