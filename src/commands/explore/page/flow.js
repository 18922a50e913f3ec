// The control-flow graph and the dominator tree of the stage that is shown.

const BLOCK_TEXT = { lines: 10, characters: 34, lineHeight: 14 };

/** The instructions of each block, by its number. */
function instructionsByBlock() {
  const blocks = new Map();
  let current = [];
  for (const line of linesOf(state.stage)) {
    const label = /^b(\d+):$/.exec(line.text);
    if (label) blocks.set(Number(label[1]), (current = []));
    else if (line.value != null) current.push(line);
  }
  return blocks;
}

function blockBox(id, things, withCode) {
  const { lines, characters, lineHeight } = BLOCK_TEXT;
  const shorten = (text) => (text.length > characters ? `${text.slice(0, characters - 1)}…` : text);
  const code = withCode ? things.map((line) => shorten(line.text.trim())) : [];
  if (code.length > lines) code.splice(lines - 2, code.length - lines + 1, "⋯");
  const [name, note] = [`b${id}`, withCode ? "" : ` ${things.length}`];
  const line = (index, ...children) => svg("text", { x: 8, y: 16 + index * lineHeight }, children);
  return {
    things,
    width: 16 + CHARACTER_WIDTH * Math.max(...[name + note, ...code].map((text) => text.length)),
    height: 24 + code.length * lineHeight,
    contents: [
      svg("title", {}, `${name}: ${plural(things.length, "instruction")}`),
      line(0, svg("tspan", { class: "name" }, name), svg("tspan", { class: "note" }, note)),
      ...code.map((text, index) => line(index + 1, text)),
    ],
  };
}

/** A view of the blocks, with the edges that `edgesOf(block, index)` gives. */
function blocksView(name, legend, edgesOf) {
  const [graph, caption] = [new Graph(name), span("")];
  const withCode = checkbox("Code", () => {
    update();
    graph.reveal();
  });

  function update() {
    if (!state.function) return;
    const { blocks, pass } = state.function.stages[state.stage];
    const instructions = instructionsByBlock();
    caption.textContent = `After ${pass}. ${legend}`;
    graph.show(
      blocks.map(({ id }) => blockBox(id, instructions.get(id), withCode.input.checked)),
      blocks.flatMap(edgesOf),
    );
  }

  return {
    name,
    children: [element("div", "bar", caption, withCode.element), graph.element],
    focus: graph.element,
    shows: () => `${state.function?.index}/${state.stage}`,
    update,
    reveal: () => graph.reveal(),
  };
}

function flowView() {
  return blocksView(
    "Control flow",
    "Green is true, red is false, dashed goes back.",
    ({ successors }, from) => {
      const classes = successors.length === 2 ? ["taken", "untaken"] : [];
      return [...new Set(successors)].map((to, index) => ({ from, to, className: classes[index] }));
    },
  );
}

function dominatorsView() {
  return blocksView(
    "Dominators",
    "Every path to a block passes those above it.",
    ({ dominator }, to) => (dominator == null || dominator === to ? [] : { from: dominator, to }),
  );
}
