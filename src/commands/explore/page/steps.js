// The evaluator's stack after each token, as a tree that folds.

/** Gives each step its `parent`. Discarded parts and later iterations start folded. */
function linkSteps() {
  const open = [];
  for (const step of data.steps) {
    while (open.length && open.at(-1).depth >= step.depth) open.pop();
    step.parent = open.at(-1);
    step.level = open.length;
    const isLater = step.title?.startsWith("iteration") && step.title !== "iteration 1";
    step.isOpen = !(step.title && step.isDiscarded) && !isLater;
    if (step.parent) step.parent.hasChildren = true;
    open.push(step);
  }
}

function visibleSteps() {
  for (const step of data.steps)
    step.isVisible = !step.parent || (step.parent.isVisible && step.parent.isOpen);
  return data.steps.filter((step) => step.isVisible);
}

function drawStackItem([text, isKnown, value], step) {
  const className = `item ${isKnown ? "known" : "unknown"}`;
  const fn = data.functions[step.function];
  if (value == null || !fn) return span(className, text);
  const isPicked = state.values.has(valueKey(value, fn));
  const select = () => selectThings([definition(value, fn)], fn);
  return part(`${className} ${isPicked ? "picked" : ""}`, `v${value} ${text}`, select);
}

function drawStep(step) {
  const fold = [
    indent(step.level, " "),
    step.hasChildren ? span("fold", step.isOpen ? "▾" : "▸") : "  ",
  ];
  if (step.title) {
    const remark = [step.isDiscarded && "discarded", step.remark].filter(Boolean).join(": ");
    return [
      ...fold,
      span(step.isDiscarded ? "struck" : "label", step.title),
      " ",
      span("remark", remark),
    ];
  }
  const text = tokens[step.token]?.text.replaceAll("\n", " ") ?? "";
  const word =
    { "[": "[…]", "(": "(…)", "{": "{…}" }[text] ??
    (text.length > 16 ? `${text.slice(0, 15)}…` : text);
  return [
    span("step", fold, span("word", word)),
    step.below ? span("faint", `${step.below} more `) : null,
    ...step.stack.map((item) => drawStackItem(item, step)),
  ];
}

function stepsView() {
  linkSteps();
  const isLit = (step) => !step.title && state.tokens.has(step.token);
  const refold = () => rows.show(visibleSteps(), "This input has no stack to trace.");
  const rows = new Rows("Evaluation", {
    draw: drawStep,
    className: (step) => (step.isDiscarded ? "discarded" : ""),
    glow: (step) => (isLit(step) ? "lit" : ""),
    seek: (step) => (!isLit(step) ? "" : step.isDiscarded ? "lit" : "picked"),
    select: (step) => selectTokens([step.token]),
    enter(step) {
      step.isOpen = !step.isOpen;
      refold();
    },
  });
  const abridged = data.isAbridged ? "Late repeats are left out." : null;
  const legend = [
    "The stack after each token:",
    span("item known", "known"),
    span("item unknown", "unknown"),
    abridged,
  ];
  return {
    name: "Evaluation",
    children: [data.steps.length ? element("div", "bar", legend) : null, rows.element],
    focus: rows.element,
    shows: () => "steps",
    update: refold,
    reveal() {
      const lit = data.steps.filter(isLit);
      if (lit.length && !lit.some((step) => step.isVisible)) {
        const wanted = lit.find((step) => !step.isDiscarded) ?? lit[0];
        for (let step = wanted.parent; step; step = step.parent) step.isOpen = true;
        refold();
      }
      rows.reveal();
    },
  };
}
