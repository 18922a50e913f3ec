// Scenarios that use a page as a reader does: through clicks and keys, and by what is drawn.

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const view = (name) => document.querySelector(`[data-view="${name}"]`);
const texts = (name, selector) => all(selector, view(name)).map((it) => it.textContent);
const shown = (name, selector) => texts(name, selector).join("\n");
const LIT = ".lit, .picked";

function check(holds, what) {
  if (!holds) throw new Error(what);
}

function press(...keys) {
  for (const key of keys)
    document.activeElement.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
}

function click(name, selector, text) {
  const target = all(selector, view(name)).find((it) => it.textContent.includes(text));
  check(target, `${name} shows ${text}`);
  target.dispatchEvent(new MouseEvent("click", { bubbles: true }));
}

function run(...scenarios) {
  const errors = [];
  window.addEventListener("error", (event) => errors.push(event.message));
  try {
    scenarios.forEach((scenario) => scenario());
  } catch (error) {
    errors.push(error.stack);
  }
  document.documentElement.dataset.verdict = errors.join("; ") || "passed";
}

function selection() {
  click("Source", ".part", "*");
  check(
    texts("IR", ".row.lit").length === 1 && shown("IR", ".row.lit").includes("mul"),
    "a token lights its instruction",
  );
  check(shown("Evaluation", ".row.lit").includes("*"), "a token lights its step");
  check(shown("E-graph", ".row.lit").includes("mul-power-of-two"), "a token lights its rule");
  check(shown("E-graph", ".chosen").includes("shl"), "the chosen form is drawn");
  check(texts("Control flow", ".box.lit").length === 1, "a token lights its block");
  check(shown("IR", ".strip .lit").includes("egraph"), "a token lights the pass that changed it");

  click("IR", ".stage", "egraph");
  check(
    shown("IR", ".removed").includes("mul") && shown("IR", ".added").includes("shl"),
    "a pass is a diff",
  );
  const instruction = texts("Assembly", ".row.lit")[0];
  press("Escape");
  check(all(LIT).length === 0, "Escape selects nothing");
  click("Assembly", ".row", instruction);
  check(shown("Source", ".part.picked") === "*", "a machine instruction leads back to its token");
  press("9");
  check(texts("Registers", ".lane.picked").length > 0, "a value lights its live range");
  press("8", "Escape");
}

function keyboard() {
  press("1", "Home", "ArrowDown", "ArrowDown");
  check(
    shown("Source", ".row.lit").includes("loop") && shown("IR", ".row.lit").includes("add"),
    "arrows select a line",
  );
  press("ArrowRight", "ArrowRight", "ArrowRight");
  check(shown("Source", ".part.picked") === "new", "arrows select a token");

  const pass = () => shown("IR", '[aria-pressed="true"]');
  press("4", ...Array(50).fill("["));
  check(pass() === "front end", "[ goes back to the first stage");
  press("]");
  check(
    pass() !== "front end" && texts("IR", ".added, .removed").length > 0,
    "] goes to the next pass",
  );

  press("2", "Home");
  for (let row = 0; row < 50 && !shown("Evaluation", ".cursor").includes("round 1"); row++)
    press("ArrowDown");
  check(
    shown("Evaluation", ".cursor.discarded").includes("a phi for b"),
    "a discarded round says why",
  );
  const height = () => view("Evaluation").querySelector(".sheet").offsetHeight;
  const folded = height();
  press("Enter");
  check(height() > folded, "Enter unfolds a round");

  press("6", "Home", "ArrowDown");
  check(texts("IR", ".row.picked").length > 0, "arrows select a block");
  const width = view("Control flow").offsetWidth;
  press("z");
  check(view("Control flow").offsetWidth > 2 * width, "z enlarges a view");
  press("z");
}

function saturation() {
  const rows = () => shown("E-graph", ".row");
  check(/v\d+ = \(mul v[12] v[12]\)/.test(rows()), "the last step shows the chosen term");
  press("5", ...Array(50).fill(","));
  check(/At the start.*cost \d+\n.* = \(\w+ \(/.test(rows()), ", goes back to the old term");
  press(".");
  check(rows().includes("After iteration 1"), ". goes to the next iteration");
  check(shown("E-graph", ".rule").includes("=>"), "a rule is shown with its text");
  check(texts("E-graph", ".enode:not(.chosen)").length > 0, "the new forms are drawn");
  const bars = all(".iteration", view("E-graph"));
  const height = (bar) => bar.firstChild.offsetHeight;
  check(height(bars.at(-1)) > height(bars[0]), "the bars show the growth");
  bars[2].click();
  check(rows().includes("After iteration 2"), "a bar selects its iteration");
}

function markup() {
  check(
    all("img").length === 0 && document.title.startsWith("<\/script><img"),
    "a file's name stays text",
  );
  check(
    shown("Source", ".text").includes("<\/script><img src=x><\!-- /* data */"),
    "a Text stays text",
  );
}

function library() {
  click("Source", ".part", "printList");
  check(
    texts("IR", ".row.lit").length > 0 && texts("Assembly", ".row.lit").length > 0,
    "a library call lights its code",
  );
}

function large() {
  const rowCount = (name) => view(name).querySelector(".sheet").offsetHeight / 20;
  check(rowCount("Assembly") > 2000, "the program is large");
  press("1", "End", "ArrowUp");
  check(shown("Assembly", ".row.lit") !== "", "the last lines light their machine code");
  const [frame, box] = [view("Control flow"), view("Control flow").querySelector(".box.lit")].map(
    (it) => it.getBoundingClientRect(),
  );
  check(box.top >= frame.top && box.bottom <= frame.bottom, "the lit block is scrolled into sight");
  check(rowCount("IR") > 2000 && all(".row").length < 500, "only the rows in sight are drawn");
}

/** Opens every view and uses it. No box may lie on another. */
function tour() {
  for (const key of "123456789") press(key, "End", "ArrowUp", "ArrowRight", "n", "p");
  for (const graph of all(".graph")) {
    const boxes = all(".box > rect", graph).map((it) => it.getBoundingClientRect());
    const overlap = (a, b) =>
      a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    check(!boxes.some((a) => boxes.some((b) => overlap(a, b))), "boxes do not overlap");
  }
}
