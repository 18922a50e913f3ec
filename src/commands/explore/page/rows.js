// A list that draws only the rows in sight, so that its cost does not follow its length.
//
// Up and down select a row. Left and right select its *parts*, such as tokens and values.

const ROW_HEIGHT = 20;
const SPARE_ROWS = 10;

/** A piece of a row that can be selected on its own. */
function part(className, text, select) {
  return Object.assign(span(`part ${className}`, text), { select });
}

/** Code as pieces of a row, in which each value is a part. */
function codePieces(text) {
  return text.split(/(@"(?:[^"\\]|\\.)*"|@[\w.]+|\b[vb]\d+\b)/).map((piece, index) => {
    if (index % 2 === 0 || piece[0] === "@") return piece;
    if (piece[0] === "b") return span("label", piece);
    const value = Number(piece.slice(1));
    const isPicked = state.values.has(valueKey(value));
    return part(isPicked ? "value picked" : "value", piece, () =>
      selectThings([definition(value)]),
    );
  });
}

class Rows {
  /**
   * `draw(item)` gives the children of a row, `glow(item)` says how it is lit, and `select(item)`
   * selects it. `className(item)`, `seek(item)`, `enter(item)` and `heading()` are optional.
   */
  constructor(name, behaviour) {
    this.behaviour = { className: () => "", seek: behaviour.glow, ...behaviour };
    this.items = [];
    this.cursor = this.partIndex = -1;
    this.heading = element("div", "row heading");
    this.sheet = element("div", "sheet");
    this.element = element("div", "rows", behaviour.heading ? this.heading : null, this.sheet);
    Object.assign(this.element, { tabIndex: 0, role: "listbox", ariaLabel: name });
    this.id = name.toLowerCase().replaceAll(" ", "-");
    this.element.addEventListener("scroll", () => this.draw());
    this.element.addEventListener("click", (event) => this.click(event));
    this.element.addEventListener("keydown", (event) => this.key(event));
    new ResizeObserver(() => this.draw()).observe(this.element);
  }

  /** Replaces the items. `empty` is what to say if there are none. */
  show(items, empty = "") {
    this.items = items;
    this.cursor = this.partIndex = -1;
    this.element.dataset.empty = empty;
    this.element.classList.toggle("empty", items.length === 0);
    this.heading.hidden = items.length === 0;
    this.heading.replaceChildren(span("", this.behaviour.heading?.()));
    this.sheet.style.height = `${items.length * ROW_HEIGHT}px`;
    this.draw();
  }

  draw() {
    const top = Math.min(this.element.scrollTop / ROW_HEIGHT, this.items.length);
    this.first = Math.max(0, Math.floor(top) - SPARE_ROWS);
    const end = this.first + this.rowsInSight() + 2 * SPARE_ROWS;
    const rows = this.items
      .slice(this.first, end)
      .map((item, offset) => this.row(item, this.first + offset));
    this.sheet.style.paddingTop = `${this.first * ROW_HEIGHT}px`;
    this.sheet.replaceChildren(...rows);
    this.element.setAttribute("aria-activedescendant", `${this.id}-${this.cursor}`);
  }

  row(item, index) {
    const { className, glow, draw } = this.behaviour;
    const classes = `row ${className(item)} ${glow(item)} ${index === this.cursor ? "cursor" : ""}`;
    const row = element("div", classes, draw(item));
    return Object.assign(row, { index, id: `${this.id}-${index}`, role: "option" });
  }

  rowsInSight() {
    return Math.max(
      1,
      Math.floor(this.element.clientHeight / ROW_HEIGHT) - (this.behaviour.heading ? 1 : 0),
    );
  }

  parts(index) {
    return [...(this.sheet.children[index - this.first]?.querySelectorAll(".part") ?? [])];
  }

  /** Scrolls a row into sight: just so, or else with some rows above it. */
  scrollTo(index, withContext) {
    const [top, count] = [this.element.scrollTop / ROW_HEIGHT, this.rowsInSight()];
    if (index >= 0 && (index < top || index >= top + count - (withContext ? 2 : 0))) {
      const above = withContext ? Math.floor(count / 3) : index < top ? 0 : count - 1;
      this.element.scrollTop = (index - above) * ROW_HEIGHT;
    }
    this.draw();
  }

  /** Shows a new selection, and scrolls to it unless it was made here. */
  reveal() {
    if (this.isSelecting) return this.draw();
    const glows = this.items.map(this.behaviour.seek);
    const index = glows.includes("picked") ? glows.indexOf("picked") : glows.indexOf("lit");
    if (index >= 0) [this.cursor, this.partIndex] = [index, -1];
    this.scrollTo(index, true);
  }

  choose(index, partIndex = -1) {
    if (this.items.length === 0) return;
    this.cursor = Math.max(0, Math.min(index, this.items.length - 1));
    this.scrollTo(this.cursor);
    const chosen = this.parts(this.cursor)[partIndex];
    this.partIndex = chosen ? partIndex : -1;
    chosen?.scrollIntoView({ block: "nearest", inline: "nearest" });
    this.isSelecting = true;
    if (chosen) chosen.select();
    else this.behaviour.select(this.items[this.cursor]);
    this.isSelecting = false;
  }

  click({ target }) {
    const row = target.closest(".sheet .row");
    if (!row) return;
    this.element.focus({ preventScroll: true });
    if (target.matches(".fold")) this.enter(row.index);
    else this.choose(row.index, this.parts(row.index).indexOf(target.closest(".part")));
  }

  enter(index) {
    if (this.items[index]) this.behaviour.enter?.(this.items[index]);
    this.cursor = index;
    this.draw();
  }

  /** Moves to the next part, which may be in the next row. */
  stepAcross(direction) {
    this.scrollTo(this.cursor);
    const next = this.partIndex + direction;
    if (this.parts(this.cursor)[next]) return this.choose(this.cursor, next);
    const index = this.cursor + direction;
    if (!this.items[index]) return;
    this.scrollTo(index);
    this.choose(index, direction > 0 ? 0 : this.parts(index).length - 1);
  }

  stepToLit(direction) {
    let index = this.cursor + direction;
    while (this.items[index] && !this.behaviour.seek(this.items[index])) index += direction;
    if (!this.items[index]) return;
    [this.cursor, this.partIndex] = [index, -1];
    this.scrollTo(index, true);
  }

  key(event) {
    handleKey(event, {
      ArrowDown: () => this.choose(this.cursor + 1),
      ArrowUp: () => this.choose(this.cursor - 1),
      PageDown: () => this.choose(this.cursor + this.rowsInSight()),
      PageUp: () => this.choose(this.cursor - this.rowsInSight()),
      Home: () => this.choose(0),
      End: () => this.choose(this.items.length - 1),
      ArrowRight: () => this.stepAcross(1),
      ArrowLeft: () => this.stepAcross(-1),
      Enter: () => this.enter(this.cursor),
      n: () => this.stepToLit(1),
      p: () => this.stepToLit(-1),
    });
  }
}

/** Runs the action for a key, unless the key is one of the browser's shortcuts. */
function handleKey(event, actions) {
  const isShortcut =
    (event.ctrlKey || event.metaKey || event.altKey) && !event.getModifierState("AltGraph");
  if (isShortcut || !Object.hasOwn(actions, event.key)) return;
  event.preventDefault();
  actions[event.key]();
}
