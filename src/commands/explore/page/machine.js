// The back end's work: live ranges beside the selected code, and the assembly with its bytes.

function whyNoCode() {
  const pass = state.function?.removedBy;
  return pass
    ? `This function has no code of its own: it was inlined or unused, and ${pass} removed it.`
    : "There is no code.";
}

function assemblyView() {
  const rows = new Rows("Assembly", {
    draw({ text, offset, bytes }) {
      if (!bytes) return span("label", text);
      return [
        span("gutter", offset.toString(16).padStart(4, "0")),
        span("bytes", `${bytes} `),
        text,
      ];
    },
    glow: (line) => glow(line),
    select: (line) => selectThings([line]),
  });
  return {
    name: "Assembly",
    children: [rows.element],
    focus: rows.element,
    shows: () => state.function?.index,
    update: () => rows.show(state.function?.machine?.assembly ?? [], whyNoCode()),
    reveal: () => rows.reveal(),
  };
}

/** The piece of one register's lane beside a line. A range is named where it begins, and at labels. */
function drawLane(ranges, { index, text }) {
  const range = ranges[partitionPoint(ranges, (it) => it.end <= index)];
  if (!range || range.start > index) return span("lane");
  const begins = range.start === index;
  const className = `lane live ${begins ? "begins" : ""} ${glow(range) ? "picked" : ""}`;
  const lane = part(className, begins || text.endsWith(":") ? range.name : "", () =>
    selectThings([range]),
  );
  return Object.assign(lane, { title: `${range.name} in ${range.place}` });
}

function registersView() {
  let lanes = [];
  const rows = new Rows("Registers", {
    heading: () => [
      span("selected faint", "selected code"),
      ...lanes.map((it) => span("lane", it[0].place.replace(/spill(\d+)/, "[$1]"))),
    ],
    draw(line) {
      const isMove = line.value == null && !line.text.endsWith(":");
      const code = span(
        isMove ? "selected faint" : "selected",
        line.text.endsWith(":") ? "" : "  ",
        codePieces(line.text),
      );
      return [
        Object.assign(code, { title: line.text }),
        ...lanes.map((ranges) => drawLane(ranges, line)),
      ];
    },
    glow: (line) => (glow(line) ? "lit" : ""),
    select: (line) => selectThings([line]),
  });
  return {
    name: "Registers",
    children: [
      element(
        "div",
        "bar",
        "A bar is a value that is still needed. ← is a move that the allocator added.",
      ),
      rows.element,
    ],
    focus: rows.element,
    shows: () => state.function?.index,
    update() {
      const { selected = [], ranges = [] } = state.function?.machine ?? {};
      lanes = [...Map.groupBy(ranges, (range) => range.place).values()];
      rows.show(
        selected.map((line, index) => ({ ...line, index })),
        whyNoCode(),
      );
    },
    reveal: () => rows.reveal(),
  };
}
