// Puts the views into panels, and keeps those in sight up to date with the state.

const panels = [
  [sourceView()],
  data.steps.length || !data.tree.length ? [stepsView(), treeView()] : [treeView(), stepsView()],
  [passesView()],
  [egraphView()],
  [flowView(), dominatorsView()],
  [assemblyView(), registersView()],
];
const views = panels.flat();
const [fileMenu, functionMenu, statusLine, keysDialog] = ["file", "function", "status", "keys"].map(
  (id) => document.getElementById(id),
);

function button(className, onClick, ...children) {
  const made = element("button", className, ...children);
  made.addEventListener("click", onClick);
  return made;
}

function makePanel(siblings) {
  const panel = element("section", "panel");
  for (const view of siblings) {
    view.siblings = siblings;
    view.tab = button(
      "",
      () => openView(view),
      element("kbd", "", `${views.indexOf(view) + 1}`),
      view.name,
    );
    view.element = element("div", "view", view.children);
    view.element.dataset.view = view.name;
  }
  const enlarge = Object.assign(
    button("enlarge", () => toggleEnlarged(panel), "⤢"),
    { title: "Enlarge (z)", ariaLabel: "Enlarge" },
  );
  panel.append(
    element(
      "div",
      "tabs",
      siblings.map((view) => view.tab),
      enlarge,
    ),
    ...siblings.map((view) => view.element),
  );
  bringForward(siblings[0]);
  return panel;
}

function bringForward(view) {
  for (const sibling of view.siblings) {
    sibling.element.hidden = sibling !== view;
    sibling.tab.ariaPressed = `${sibling === view}`;
  }
}

function openView(view) {
  const [enlarged, panel] = [document.querySelector(".enlarged"), view.element.parentElement];
  if (enlarged && enlarged !== panel)
    [enlarged, panel].forEach((it) => it.classList.toggle("enlarged"));
  bringForward(view);
  refreshView(view);
  view.focus.focus();
}

function toggleEnlarged(panel) {
  panel?.classList.toggle("enlarged");
}

function refreshView(view) {
  const shows = `${view.shows()}`;
  if (view.shown !== shows) view.update();
  view.shown = shows;
  view.reveal();
}

function refresh() {
  fileMenu.selectedIndex = state.file;
  functionMenu.selectedIndex = state.function?.index ?? -1;
  statusLine.textContent = describeSelection();
  views.filter((view) => !view.element.hidden).forEach(refreshView);
}

function describeSelection() {
  if (state.tokens.size + state.values.size === 0)
    return "Select a token, a line, a value or an instruction to follow it through every view.";
  const token = tokens[[...state.tokens][0]];
  const what =
    state.tokens.size === 1 ? `“${token.text.slice(0, 30)}”` : plural(state.tokens.size, "token");
  const count = (things = []) => things.filter((thing) => glow(thing)).length;
  const counts = [
    plural(state.function ? count(linesOf(state.stage)) : 0, "IR instruction"),
    plural(count(state.function?.machine?.assembly), "machine instruction"),
  ];
  return `${token ? `${what} at line ${token.line + 1}` : "No source token"}: ${counts.join(", ")}`;
}

/** Turns to a function, a stage and a file in which the new selection can be seen. */
function showSelection(fn) {
  if (fn !== state.function) [state.function, state.stage] = [fn, 0];
  const hasRelatives = (_, stage) => linesOf(stage).some((line) => glow(line));
  const isInStage = document.activeElement.closest('[data-view="IR"]');
  if (fn && !isInStage && !hasRelatives(null, state.stage)) {
    const first = fn.stages.findIndex(hasRelatives);
    if (first >= 0) state.stage = first;
  }
  const files = [...state.tokens].map((token) => tokens[token]?.file);
  if (files[0] != null && !files.includes(state.file)) state.file = files[0];
  refresh();
}

function showStage(stage) {
  if (!state.function?.stages[stage]) return;
  state.stage = stage;
  refresh();
}

function toggleTheme() {
  const { style } = document.documentElement;
  const isDark = style.colorScheme
    ? style.colorScheme === "dark"
    : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
}

/** The function in which the most machine code comes from the input file. */
function mainFunction() {
  const weight = (fn) =>
    fn.machine?.assembly.filter((line) => tokens[tokenOf(line, fn)]?.file === 0).length ?? -1;
  return data.functions.reduce(
    (best, fn) => (weight(fn) > weight(best) ? fn : best),
    data.functions[0],
  );
}

/** The first stage with much of the input's code. A `main` may begin as a mere wrapper. */
function openingStage(fn) {
  const weights = (fn?.stages ?? []).map(
    (_, stage) => new Set(linesOf(stage, fn).map((line) => line.token)).size,
  );
  const last = weights.at(-1);
  return data.steps.length
    ? 0
    : Math.max(
        0,
        weights.findIndex((weight) => 2 * weight >= last),
      );
}

function fillMenu(menu, labels, choose) {
  labels.forEach((label) => menu.append(element("option", "", label)));
  menu.addEventListener("change", () => {
    choose(menu.selectedIndex);
    refresh();
  });
}

document.title = `${data.files[0].name} · mplc explore`;
document.querySelector("main").append(...panels.map(makePanel));
fillMenu(
  fileMenu,
  data.files.map((file) => file.name),
  (index) => (state.file = index),
);
fillMenu(
  functionMenu,
  data.functions.map((fn) => (fn.machine ? fn.name : `${fn.name} (removed)`)),
  (index) => {
    [state.function, state.stage] = [data.functions[index], 0];
  },
);
document.getElementById("theme").addEventListener("click", toggleTheme);
document.getElementById("show-keys").addEventListener("click", () => keysDialog.showModal());
document.addEventListener("keydown", (event) => {
  if (keysDialog.open || event.target.matches?.("select")) return;
  handleKey(event, {
    ...Object.fromEntries(views.map((view, index) => [index + 1, () => openView(view)])),
    "[": () => showStage(state.stage - 1),
    "]": () => showStage(state.stage + 1),
    "?": () => keysDialog.showModal(),
    z: () =>
      toggleEnlarged(
        document.querySelector(".enlarged") ?? document.activeElement.closest(".panel"),
      ),
    Escape: () => selectTokens([]),
  });
});
state.function = mainFunction();
state.stage = openingStage(state.function);
refresh();
views[0].focus.focus({ focusVisible: false });
