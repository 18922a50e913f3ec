// The IR after each pass, as a diff against the pass before.

/** How many unchanged lines stay around a change when the rest are hidden. */
const CONTEXT_LINES = 2;

function onlyChanges(rows) {
  const isNear = (index) =>
    rows
      .slice(Math.max(0, index - CONTEXT_LINES), index + CONTEXT_LINES + 1)
      .some((row) => row.change);
  return rows.flatMap((row, index) =>
    isNear(index) ? row : index === 0 || isNear(index - 1) ? { text: "  ⋯", change: "" } : [],
  );
}

/** A button for each stage, and between them the passes that changed nothing, folded. */
function stageButtons(fn) {
  const buttons = fn.stages.flatMap((stage, index) => {
    const button = Object.assign(element("button", "stage", stage.pass), {
      title: stage.summary,
      tabIndex: -1,
    });
    button.addEventListener("click", () => showStage(index));
    if (stage.idleAfter.length === 0) return button;
    const [folded, unfolded] = [
      `+${stage.idleAfter.length}`,
      `unchanged by ${stage.idleAfter.join(", ")}`,
    ];
    const idle = Object.assign(element("button", "idle", folded), {
      title: unfolded,
      ariaLabel: unfolded,
    });
    idle.addEventListener(
      "click",
      () => (idle.textContent = idle.textContent === folded ? unfolded : folded),
    );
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
    draw: ({ text, change }) => [
      span("sign", { added: "+", removed: "−" }[change]),
      ...codePieces(text),
    ],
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
    strip.scrollLeft +=
      buttons[stage].getBoundingClientRect().left -
      strip.getBoundingClientRect().left -
      strip.clientWidth / 3;
    summary.textContent = `${fn.stages[stage].summary}.`;
    const all = diff(linesOf(Math.max(0, stage - 1)), linesOf(stage));
    rows.show(brief.input.checked && stage > 0 ? onlyChanges(all) : all);
    rows.scrollTo(
      Math.max(
        0,
        rows.items.findIndex((row) => row.change),
      ),
      true,
    );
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
        button.classList.toggle(
          "lit",
          touchedLines(state.function)[stage].some((line) => glow(line)),
        );
      });
    },
  };
}
