// The data, and the one selection that every view shows.
//
// A *thing* is anything with a `token`, a `value` or both: a line of IR, a machine instruction, a
// live range. It is *picked* if it is a selected value, and *lit* if it comes from a selected token.

const data = JSON.parse(document.getElementById("data").textContent);

/** Makes an element. Strings among the children become text nodes, never markup. */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  for (const child of children.flat()) if (child != null) made.append(child);
  return made;
}

function span(className, ...children) {
  return element("span", className, ...children);
}

function plural(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : noun.endsWith("s") ? "es" : "s"}`;
}

/** Every token of every file. Each file also gets `lines`, which are lists of pieces. */
const tokens = [];
data.files.forEach((file, fileIndex) => {
  file.lines = [[]];
  const add = (text, kind, token) =>
    text.split("\n").forEach((piece, index) => {
      if (index > 0) file.lines.push([]);
      if (piece) file.lines.at(-1).push({ text: piece, kind, token });
    });
  for (const [gap, text, kind] of file.tokens) {
    add(gap, "comment");
    tokens.push({ text, file: fileIndex, line: file.lines.length - 1 });
    add(text, kind, tokens.length - 1);
  }
  add(file.rest, "comment");
});

data.functions.forEach((fn, index) => Object.assign(fn, { index, callers: new Map() }));

const state = {
  file: 0,
  function: data.functions[0],
  stage: 0,
  tokens: new Set(),
  /** Keys from `valueKey`. */
  values: new Set(),
};

function valueKey(value, fn = state.function) {
  return `${fn?.index}/${value}`;
}

/** The token that a thing is credited to. credit.js fills in the callers. */
function tokenOf(thing, fn = state.function) {
  return fn?.callers.get(thing.value) ?? thing.token;
}

/** "picked", "lit" or "". */
function glow(thing, fn = state.function) {
  if (thing.value != null && state.values.has(valueKey(thing.value, fn))) return "picked";
  return state.tokens.has(thing.token) || state.tokens.has(tokenOf(thing, fn)) ? "lit" : "";
}

function brightestGlow(things) {
  const glows = things.map((thing) => glow(thing));
  return glows.includes("picked") ? "picked" : glows.includes("lit") ? "lit" : "";
}

function linesOf(stage, fn = state.function) {
  return fn.stages[stage].lines.map((line) => fn.lines[line]);
}

/** The instruction that defines a value, or for a parameter just the value. */
function definition(value, fn = state.function) {
  fn.definitions ??= new Map(fn.lines.map((line) => [line.value, line]));
  return fn.definitions.get(value) ?? { value };
}

/** Selects some things of one function, and with them the tokens that they come from. */
function selectThings(things, fn = state.function) {
  state.tokens = new Set(
    things.map((thing) => tokenOf(thing, fn)).filter((token) => token != null),
  );
  state.values = new Set(
    things.filter((it) => it.value != null).map((it) => valueKey(it.value, fn)),
  );
  showSelection(fn);
}

/** Selects some tokens, and the values that they push without computing them. */
function selectTokens(list) {
  state.tokens = new Set(list);
  state.values = new Set();
  const heights = [];
  for (const step of data.steps) {
    const height = step.stack.length + step.below;
    const value = step.stack.at(-1)?.[2];
    const pushes = height > (heights[step.depth] ?? 0) && step.values[0] === step.values[1];
    if (
      list.length === 1 &&
      step.token === list[0] &&
      pushes &&
      value != null &&
      step.function != null
    ) {
      state.values.add(valueKey(value, data.functions[step.function]));
    }
    heights.length = step.depth;
    heights[step.depth] = height;
  }
  const hasRelatives = (fn) => fn.lines.some((line) => glow(line, fn));
  const candidates = [
    state.function,
    ...data.functions.filter((fn) => fn.machine),
    ...data.functions,
  ];
  showSelection(candidates.find((fn) => fn && hasRelatives(fn)) ?? state.function);
}
