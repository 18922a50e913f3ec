// The source, and its syntax tree.
//
// A view has a `name`, its `children`, and the `focus` that takes the keys. `shows()` tells which
// part of the state it draws, `update()` draws that, and `reveal()` shows the selection.

function sourceView() {
  const tokensOf = (pieces) => pieces.map((piece) => piece.token).filter((token) => token != null);
  // Without a stack, a line is one instruction, and only one of its tokens has relatives.
  const select = (token, pieces) => selectTokens(data.steps.length ? [token] : tokensOf(pieces));
  const drawPiece = ({ text, kind, token }, _, pieces) => {
    if (token == null) return span(kind, text);
    return part(`${kind} ${state.tokens.has(token) ? "picked" : ""}`, text, () =>
      select(token, pieces),
    );
  };
  const rows = new Rows("Source", {
    draw: ({ number, pieces }) => [span("gutter", `${number}`), ...pieces.map(drawPiece)],
    glow: ({ pieces }) => (pieces.some((piece) => state.tokens.has(piece.token)) ? "lit" : ""),
    select: ({ pieces }) => selectTokens(tokensOf(pieces)),
  });
  return {
    name: "Source",
    children: [rows.element],
    focus: rows.element,
    shows: () => state.file,
    update: () =>
      rows.show(
        data.files[state.file].lines.map((pieces, index) => ({ number: index + 1, pieces })),
      ),
    reveal: () => rows.reveal(),
  };
}

/** Rows are indented no further than this. */
const DEEPEST_INDENT = 40;

function indent(depth, unit) {
  return unit.repeat(Math.min(depth, DEEPEST_INDENT));
}

function treeView() {
  const rows = new Rows("Syntax", {
    draw: ({ depth, kind, text }) => [span("faint", indent(depth, "  "), kind), " ", text],
    glow: ({ token }) => (state.tokens.has(token) ? "lit" : ""),
    select: ({ token }) => selectTokens([token]),
  });
  return {
    name: "Syntax",
    children: [rows.element],
    focus: rows.element,
    shows: () => "tree",
    update: () => rows.show(data.tree, "There is no syntax tree: the input is IR or C, or empty."),
    reveal: () => rows.reveal(),
  };
}
