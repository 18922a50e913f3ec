// Layered graph layout, after Sugiyama: rank the boxes, give a long edge a waypoint in each layer
// that it crosses, order each layer to avoid crossings, and pull neighbours into line.
//
// The boxes come in reverse postorder, so an edge to an earlier box is a back edge. It is laid out
// as if it pointed down. The cost is linear in boxes and waypoints, apart from sorting the layers.

const GAP = { x: 16, y: 28, waypoint: 6, margin: 12 };
const SWEEPS = 6;
/** An edge across more layers gets no waypoints, which could be quadratic in number. */
const LONGEST_ROUTED = 40;

/** Gives each box a centre `x` and a `top`, and each edge a `path`. Returns the size of it all. */
function layOut(boxes, edges) {
  const layers = makeLayers(boxes, edges);
  for (let sweep = 0; sweep < SWEEPS; sweep++) sweepLayers(layers, sweep, orderLayer);
  layers.forEach((layer) => alignLayer(layer, "none"));
  for (let sweep = 0; sweep <= 2 * SWEEPS; sweep++) sweepLayers(layers, sweep, alignLayer);

  const all = layers.flat();
  const left = all.reduce((least, box) => Math.min(least, box.x - box.width / 2), Infinity);
  let [top, width] = [GAP.margin, 0];
  for (const layer of layers) {
    const height = layer.reduce((most, box) => Math.max(most, box.height), 0);
    for (const box of layer) {
      Object.assign(box, { x: box.x - left + GAP.margin, top, layerBottom: top + height });
      width = Math.max(width, box.x + box.width / 2);
    }
    top += height + GAP.y;
  }
  edges.forEach((edge) => (edge.path = edge.chain ? route(edge) : selfLoop(boxes[edge.from])));
  return { width: width + GAP.margin + GAP.x, height: top - GAP.y + GAP.margin };
}

function makeLayers(boxes, edges) {
  const linked = (box) => Object.assign(box, { above: [], below: [], x: 0 });
  boxes.forEach((box) => (linked(box).rank = 0));
  const ends = (edge) => [Math.min(edge.from, edge.to), Math.max(edge.from, edge.to)];
  const downward = edges
    .filter((edge) => edge.from !== edge.to)
    .sort((a, b) => ends(a)[0] - ends(b)[0]);
  for (const [upper, lower] of downward.map(ends)) {
    boxes[lower].rank = Math.max(boxes[lower].rank, boxes[upper].rank + 1);
  }
  const layers = [];
  const place = (box) => (box.order = (layers[box.rank] ??= []).push(box));
  boxes.forEach(place);
  for (const edge of downward) {
    const [upper, lower] = ends(edge).map((index) => boxes[index]);
    edge.isFar = lower.rank - upper.rank > LONGEST_ROUTED;
    edge.chain = [upper];
    for (let rank = upper.rank + 1; rank < lower.rank && !edge.isFar; rank++) {
      edge.chain.push(linked({ rank, width: 0, height: 0, isWaypoint: true }));
      place(edge.chain.at(-1));
    }
    edge.chain.push(lower);
    for (let index = 1; index < edge.chain.length && !edge.isFar; index++) {
      edge.chain[index - 1].below.push(edge.chain[index]);
      edge.chain[index].above.push(edge.chain[index - 1]);
    }
  }
  return layers;
}

/** Even sweeps go down and look at the layer above; odd ones do the opposite. */
function sweepLayers(layers, sweep, visit) {
  if (sweep % 2 === 0) layers.forEach((layer) => visit(layer, "above"));
  else layers.toReversed().forEach((layer) => visit(layer, "below"));
}

function mean(boxes, property) {
  return boxes?.length ? boxes.reduce((sum, box) => sum + box[property], 0) / boxes.length : null;
}

function orderLayer(layer, side) {
  layer.forEach((box) => (box.pull = mean(box[side], "order") ?? box.order));
  layer.sort((a, b) => a.pull - b.pull).forEach((box, order) => (box.order = order));
}

/** Puts each box as near to its neighbours as the others allow: boxes that collide move as one. */
function alignLayer(layer, side) {
  const clumps = [];
  let offset = 0;
  layer.forEach((box, index) => {
    const previous = layer[index - 1];
    const gap = box.isWaypoint && previous?.isWaypoint ? GAP.waypoint : GAP.x;
    box.offset = offset += previous ? (previous.width + box.width) / 2 + gap : 0;
    const clump = { first: index, count: 1, sum: (mean(box[side], "x") ?? box.x) - offset };
    while (clumps.length && clumps.at(-1).sum / clumps.at(-1).count > clump.sum / clump.count) {
      const { first, count, sum } = clumps.pop();
      Object.assign(clump, { first, count: clump.count + count, sum: clump.sum + sum });
    }
    clumps.push(clump);
  });
  for (const { first, count, sum } of clumps) {
    layer.slice(first, first + count).forEach((box) => (box.x = sum / count + box.offset));
  }
}

/** Where an edge meets a box: a little toward where it goes, and a back edge off to the side. */
function port(box, toward, edge) {
  const reach = box.width / 2 - 6;
  const shift = (toward.x - box.x) / 4 + (edge.from > edge.to ? 12 : 0);
  return box.x + Math.max(-reach, Math.min(reach, shift));
}

function route(edge) {
  const { chain } = edge;
  const [upper, lower] = [chain[0], chain.at(-1)];
  const start =
    edge.port == null || edge.from > edge.to ? port(upper, chain[1], edge) : upper.x + edge.port;
  const points = [[start, upper.top + upper.height]];
  if (upper.layerBottom > points[0][1]) points.push([start, upper.layerBottom]);
  for (const { x, top, layerBottom } of chain.slice(1, -1)) points.push([x, top], [x, layerBottom]);
  points.push([port(lower, chain.at(-2), edge), lower.top]);
  if (edge.from > edge.to) points.reverse();
  const curves = points.slice(1).map(([x, y], index) => {
    const [fromX, fromY] = points[index];
    return `C${fromX},${(fromY + y) / 2} ${x},${(fromY + y) / 2} ${x},${y}`;
  });
  return `M${points[0]} ${curves.join(" ")}`;
}

function selfLoop({ x, top, width, height }) {
  const [right, middle] = [x + width / 2, top + height / 2];
  return `M${right},${middle + 7} c22,12 22,-26 0,-14`;
}
