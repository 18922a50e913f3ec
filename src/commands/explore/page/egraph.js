// The e-graphs of a function: the rules that fired, the term chosen for each instruction, and a
// drawing of the classes under the selected one. saturation.js has the steps of a saturation.

const MOST_DRAWN_CLASSES = 12;
const DEEPEST_TERM = 6;

/** The term of a node. An operand that is itself an instruction goes by that one's name. */
function termText(egraph, node, depth = 0) {
  if (node.children.length === 0) return node.text;
  if (depth > DEEPEST_TERM) return "…";
  const operand = (child) => {
    const { nodes, chosen, things } = egraph.classes[child];
    const isNamed = nodes[chosen].children.length > 0 && things.length > 0;
    return isNamed ? `v${things[0].value}` : termText(egraph, nodes[chosen], depth + 1);
  };
  return `(${node.text} ${node.children.map(operand).join(" ")})`;
}

/** Gives each class its `things`: the instructions and the opaque values that it stands for. */
function linkClasses(egraph) {
  egraph.classes.forEach((eclass) => (eclass.things = []));
  egraph.instructions.forEach((root) => egraph.classes[root.class].things.push(root));
  for (const { nodes, things } of egraph.classes) {
    things.push(
      ...nodes.filter((node) => node.value != null).map((node) => definition(node.value)),
    );
  }
}

/** The classes nearest to `root`, in reverse postorder. What lies under another instruction is left out. */
function classesUnder(egraph, root) {
  const childrenOf = (id) => egraph.classes[id].nodes.flatMap((node) => node.children);
  const near = new Set([root, ...childrenOf(root)]);
  for (const id of near) {
    if (egraph.classes[id].things.length > 0) continue;
    for (const child of childrenOf(id)) if (near.size < MOST_DRAWN_CLASSES) near.add(child);
  }
  const order = [];
  const visit = (id) => {
    if (!near.delete(id)) return;
    childrenOf(id).reverse().forEach(visit);
    order.unshift(id);
  };
  visit(root);
  return order;
}

/** A dashed box around the nodes of a class. `ports` are their centres, from the box's own. */
function classBox({ nodes, chosen, things, more }) {
  const name =
    nodes.some((node) => node.value != null) || !things.length ? "" : `v${things[0].value}`;
  const contents = [svg("text", { class: "name", x: 6, y: 19 }, name)];
  const centres = [];
  let x = name ? 11 + name.length * CHARACTER_WIDTH : 5;
  nodes.forEach(({ text, cost, children }, index) => {
    const price = children.length > 0 ? ` ${cost}` : "";
    const width = 12 + (text + price).length * CHARACTER_WIDTH;
    const shape = [
      svg("rect", { x, y: 5, width, height: 20, rx: 4 }),
      svg("text", { x: x + 6, y: 19 }, text, svg("tspan", { class: "note" }, price)),
    ];
    contents.push(svg("g", { class: index === chosen ? "enode chosen" : "enode" }, shape));
    centres.push(x + width / 2);
    x += width + 5;
  });
  if (more) {
    contents.push(svg("text", { class: "note", x, y: 19 }, `+${more}`));
    x += 5 + `+${more}`.length * CHARACTER_WIDTH;
  }
  return {
    className: "class",
    things,
    contents,
    width: x,
    height: 30,
    ports: centres.map((centre) => centre - x / 2),
  };
}

function drawClasses(graph, egraph, root) {
  const ids = classesUnder(egraph, root);
  const boxes = ids.map((id) => classBox(egraph.classes[id]));
  const edges = ids.flatMap((id, from) =>
    egraph.classes[id].nodes.flatMap(({ children }, node) =>
      children.map((child, operand) => ({
        from,
        to: ids.indexOf(child),
        port: boxes[from].ports[node] + 8 * (operand - (children.length - 1) / 2),
        className: node === egraph.classes[id].chosen ? "taken" : "spare",
      })),
    ),
  );
  graph.show(
    boxes,
    edges.filter((edge) => edge.to >= 0),
  );
}

/** The firings, and then the instructions, those that had a choice first. */
function egraphRows(egraph) {
  const choices = (root) => Math.min(2, egraph.classes[root.class].nodes.length);
  return [
    { title: egraph.firings.length ? "Rules that fired, in order" : "No rule fired" },
    ...egraph.firings.map((firing, index) => ({ ...firing, number: index + 1 })),
    { title: "Terms chosen" },
    ...egraph.instructions.toSorted((a, b) => choices(b) - choices(a)),
  ];
}

function drawEGraphRow(egraph, row) {
  if (row.title) return span("remark", row.title);
  if (row.rule) {
    const [name, text] = rulePieces(row.rule);
    const place = row.value == null ? [] : codePieces(` at v${row.value}`);
    return [span("gutter", `${row.number}`), name, ...place, text];
  }
  const { nodes, chosen, more = 0 } = egraph.classes[row.class];
  const forms = nodes.length + more;
  const choice = forms > 1 ? span("faint", `  best of ${forms}`) : null;
  return [...codePieces(`  v${row.value} = ${termText(egraph, nodes[chosen])}`), choice];
}

function egraphView() {
  const [graph, menu] = [
    new Graph("Classes"),
    Object.assign(element("select"), { ariaLabel: "E-graph" }),
  ];
  const legend = element("div", "legend");
  const bar = element("div", "bar", menu, legend);
  /** The graphs of the sweep and then the runs of saturation, as in the menu. */
  let entries = [];
  let step = 0;
  const entry = () => entries[menu.selectedIndex];
  const current = () => (entry()?.steps ? entry().steps[step].graph : entry());
  const rows = new Rows("E-graph", {
    draw: (row) => drawEGraphRow(current(), row),
    glow: (row) => glow(row),
    select: (row) => (row.value == null ? rows.draw() : selectThings([row])),
  });

  function showGraph() {
    const [egraph, run] = [current(), entry()?.steps && entry()];
    bar.hidden = !entry();
    if (egraph) linkClasses(egraph);
    const items = run ? saturationRows(run, step) : egraph ? egraphRows(egraph) : [];
    rows.show(items, "No e-graph was built for this function.");
    legend.replaceChildren(
      ...(run ? growthChart(run, step, showStep) : ["Each box holds equal forms, with costs."]),
    );
    graph.show([], []);
  }

  function showEntry(index) {
    menu.selectedIndex = index;
    step = (entry()?.steps?.length ?? 1) - 1;
    showGraph();
  }

  function showStep(index) {
    if (!entry()?.steps?.[index]) return;
    step = index;
    showGraph();
    revealHere();
    rows.element.focus({ preventScroll: true });
  }

  function reveal() {
    const hasRelatives = ({ instructions }) => instructions.some((root) => glow(root));
    const other = entries.findIndex(hasRelatives);
    if (other >= 0 && !hasRelatives(entry())) showEntry(other);
    revealHere();
  }

  function revealHere() {
    rows.reveal();
    const root = [rows.items[rows.cursor], ...rows.items].find((row) => row?.class != null);
    if (root && !graph.isSelecting) drawClasses(graph, current(), root.class);
    graph.reveal();
  }

  menu.addEventListener("change", () => {
    showEntry(menu.selectedIndex);
    revealHere();
  });
  const split = element("div", "split", rows.element, graph.element);
  split.addEventListener("keydown", (event) =>
    handleKey(event, { ",": () => showStep(step - 1), ".": () => showStep(step + 1) }),
  );
  return {
    name: "E-graph",
    children: [bar, split],
    focus: rows.element,
    shows: () => state.function?.index,
    update() {
      const { egraphs = [], saturations = [], stages } = state.function ?? {};
      const label = ({ stage, firings }) =>
        `after ${stages[stage].pass}: ${plural(firings.length, "firing")}`;
      const labels = [...egraphs.map(label), ...saturations.map(saturationLabel)];
      entries = [...egraphs, ...saturations];
      menu.replaceChildren(...labels.map((text) => element("option", "", text)));
      const gain = entries.findIndex((run) => run.costAfter < run.costBefore);
      const firing = egraphs.findIndex((egraph) => egraph.firings.length);
      showEntry(gain >= 0 ? gain : Math.max(0, firing));
    },
    reveal,
  };
}
