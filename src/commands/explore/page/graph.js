// A drawing of boxes and arrows, in which a box can be selected.

/** The width of one character of a graph's text. */
const CHARACTER_WIDTH = 6.7;
/** A drawing shrinks to fit its panel, but no further than this. */
const LEAST_SCALE = 0.75;

function svg(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  for (const child of children.flat()) made.append(child);
  return made;
}

class Graph {
  constructor(name) {
    this.boxes = [];
    this.marker = `arrow-${name.replace(/\W/g, "")}`;
    this.element = element("div", "graph");
    Object.assign(this.element, { tabIndex: 0, role: "group", ariaLabel: name });
    this.element.addEventListener("keydown", (event) => this.key(event));
    new ResizeObserver(() => this.fit()).observe(this.element);
  }

  /** A box has a `width`, a `height`, `contents` and `things`. An edge has `from` and `to`. */
  show(boxes, edges) {
    this.boxes = boxes;
    this.cursor = -1;
    this.drawing = null;
    if (boxes.length === 0) return this.element.replaceChildren();
    this.size = layOut(boxes, edges);
    const arrow = {
      id: this.marker,
      viewBox: "0 0 8 8",
      refX: 7,
      refY: 4,
      markerWidth: 5,
      markerHeight: 5,
      orient: "auto",
    };
    this.drawing = svg(
      "svg",
      { viewBox: `0 0 ${this.size.width} ${this.size.height}` },
      svg("marker", arrow, svg("path", { class: "arrow", d: "M0,0 L8,4 L0,8 z" })),
      edges.map((edge) => this.drawEdge(edge)),
      boxes.map((box, index) => this.drawBox(box, index)),
    );
    this.element.replaceChildren(this.drawing);
    this.fit();
    this.scrollTo(boxes[0]);
  }

  drawEdge({ from, to, isFar, path, className = "" }) {
    const classes = `edge ${className} ${to <= from ? "back" : ""} ${isFar ? "far" : ""}`;
    return svg("path", { class: classes, d: path, "marker-end": `url(#${this.marker})` });
  }

  drawBox(box, index) {
    const { x, top, width, height, contents, className = "" } = box;
    const attributes = {
      class: `box ${className}`,
      transform: `translate(${x - width / 2},${top})`,
    };
    box.element = svg("g", attributes, svg("rect", { width, height, rx: 5 }), contents);
    box.element.addEventListener("click", () => this.choose(index));
    return box.element;
  }

  fit() {
    if (!this.drawing) return;
    const { width, height } = this.size;
    const room = Math.min(
      (this.element.offsetWidth - 4) / width,
      (this.element.offsetHeight - 4) / height,
    );
    this.scale = Math.max(LEAST_SCALE, Math.min(1.15, room));
    this.drawing.setAttribute("width", width * this.scale);
    this.drawing.setAttribute("height", height * this.scale);
  }

  scrollTo({ x, top, height }) {
    const { clientWidth, clientHeight } = this.element;
    this.element.scrollTo(
      x * this.scale - clientWidth / 2,
      (top + height / 2) * this.scale - clientHeight / 2,
    );
  }

  reveal() {
    const glows = this.boxes.map((box) => brightestGlow(box.things));
    const first = glows.includes("picked") ? glows.indexOf("picked") : glows.indexOf("lit");
    if (first >= 0 && !this.isSelecting) this.scrollTo(this.boxes[(this.cursor = first)]);
    this.boxes.forEach(({ element: { classList } }, index) => {
      classList.toggle("lit", glows[index] === "lit");
      classList.toggle("picked", glows[index] === "picked");
      classList.toggle("cursor", index === this.cursor);
    });
  }

  choose(index) {
    if (!this.boxes[index]) return;
    this.cursor = index;
    this.boxes[index].element.scrollIntoView({ block: "nearest", inline: "nearest" });
    this.isSelecting = true;
    selectThings(this.boxes[index].things);
    this.isSelecting = false;
  }

  key(event) {
    const [next, previous] = [1, -1].map((step) => () => this.choose(this.cursor + step));
    handleKey(event, {
      ArrowDown: next,
      ArrowRight: next,
      ArrowUp: previous,
      ArrowLeft: previous,
      Home: () => this.choose(0),
      End: () => this.choose(this.boxes.length - 1),
    });
  }
}
