// The IR after each pass, as a diff against the pass before.

/** How many unchanged lines stay around a change when the rest are hidden. */
const CONTEXT_LINES = 2;

/**
 * The lines that stay where they were. No line occurs twice in a stage, so these are a longest
 * increasing run of old positions, which patience sorting finds in O(n log n).
 */
function keptLines(before, after) {
  const positions = new Map(before.map((line, position) => [line, position]));
  const piles = [];
  for (const line of after.filter((it) => positions.has(it))) {
    const position = positions.get(line);
    const pile = partitionPoint(piles, (top) => top.position < position);
    piles[pile] = { line, position, previous: piles[pile - 1] };
  }
  const kept = new Set();
  for (let link = piles.at(-1); link; link = link.previous) kept.add(link.line);
  return kept;
}

/** The length of the start of `list` for which `holds` is true. */
function partitionPoint(list, holds) {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (holds(list[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

function diff(before, after) {
  const kept = keptLines(before, after);
  const rows = [];
  let old = 0;
  const takeRemoved = () => {
    while (old < before.length && !kept.has(before[old])) rows.push({ ...before[old++], change: "removed" });
  };
  for (const line of after) {
    takeRemoved();
    rows.push({ ...line, change: kept.has(line) ? "" : "added" });
    if (kept.has(line)) old++;
  }
  takeRemoved();
  return rows;
}

function onlyChanges(rows) {
  const isNear = (index) => rows.slice(Math.max(0, index - CONTEXT_LINES), index + CONTEXT_LINES + 1).some((row) => row.change);
  return rows.flatMap((row, index) => (isNear(index) ? row : index === 0 || isNear(index - 1) ? { text: "  ⋯", change: "" } : []));
}

/** A button for each stage, and between them the passes that changed nothing, folded. */
function stageButtons(fn) {
  const buttons = fn.stages.flatMap((stage, index) => {
    const button = Object.assign(element("button", "stage", stage.pass), { title: stage.summary, tabIndex: -1 });
    button.addEventListener("click", () => showStage(index));
    if (stage.idleAfter.length === 0) return button;
    const [folded, unfolded] = [`+${stage.idleAfter.length}`, `unchanged by ${stage.idleAfter.join(", ")}`];
    const idle = Object.assign(element("button", "idle", folded), { title: unfolded, ariaLabel: unfolded });
    idle.addEventListener("click", () => (idle.textContent = idle.textContent === folded ? unfolded : folded));
    return [button, idle];
  });
  return fn.removedBy ? [...buttons, span("faint", `removed by ${fn.removedBy}`)] : buttons;
}

/** The lines that each stage adds or removes. */
function touchedLines(fn) {
  return (fn.touched ??= fn.stages.map((_, stage) => {
    const rows = diff(stage ? linesOf(stage - 1, fn) : [], linesOf(stage, fn));
    return rows.filter((row) => row.change);
  }));
}

function checkbox(label, onChange) {
  const input = Object.assign(element("input"), { type: "checkbox" });
  input.addEventListener("change", onChange);
  return { input, element: element("label", "", input, label) };
}

function passesView() {
  const [strip, summary] = [element("div", "strip"), span("")];
  const brief = checkbox("Changes only", () => update());
  const rows = new Rows("IR", {
    draw: ({ text, change }) => [span("sign", { added: "+", removed: "−" }[change]), ...codePieces(text)],
    className: (row) => row.change,
    glow: (row) => glow(row),
    select: (row) => selectThings([row]),
  });
  let stripFunction;

  function update() {
    const { function: fn, stage } = state;
    if (!fn) return rows.show([], "The program has no functions.");
    if (stripFunction !== fn) strip.replaceChildren(...stageButtons((stripFunction = fn)));
    const buttons = strip.querySelectorAll(".stage");
    buttons.forEach((button, index) => (button.ariaPressed = `${index === stage}`));
    strip.scrollLeft += buttons[stage].getBoundingClientRect().left - strip.getBoundingClientRect().left - strip.clientWidth / 3;
    summary.textContent = `${fn.stages[stage].summary}.`;
    const all = diff(linesOf(Math.max(0, stage - 1)), linesOf(stage));
    rows.show(brief.input.checked && stage > 0 ? onlyChanges(all) : all);
    rows.scrollTo(Math.max(0, rows.items.findIndex((row) => row.change)), true);
  }

  return {
    name: "IR",
    children: [strip, element("div", "bar", summary, brief.element), rows.element],
    focus: rows.element,
    shows: () => `${state.function?.index}/${state.stage}`,
    update,
    reveal() {
      rows.reveal();
      strip.querySelectorAll(".stage").forEach((button, stage) => {
        button.classList.toggle("lit", touchedLines(state.function)[stage].some((line) => glow(line)));
      });
    },
  };
}
