// Credits code from the library to the user's token that called for it, in each function's `callers`.

/** The files that have steps of their own are the user's. */
const usersFiles = new Set([
  0,
  ...data.steps.filter((step) => !step.title).map((step) => tokens[step.token]?.file),
]);

function isFromLibrary(line) {
  return line.value != null && line.token != null && !usersFiles.has(tokens[line.token].file);
}

/** A value of the front end belongs to the innermost token during which it was made. */
function creditFrontEnd() {
  const makers = data.functions.map(() => []);
  for (const { title, function: fn, values, token } of data.steps) {
    if (title || fn == null) continue;
    for (let value = values[0]; value < values[1]; value++) makers[fn][value] = token;
  }
  for (const fn of data.functions) {
    for (const { value } of linesOf(0, fn).filter(isFromLibrary))
      fn.callers.set(value, makers[fn.index][value]);
  }
}

/** Notes `caller` under `key`, or null once two differ. */
function noteCaller(callers, key, caller) {
  callers.set(key, callers.has(key) && callers.get(key) !== caller ? null : caller);
}

/**
 * A value that a pass made takes after the calls that it replaces, if it was inlined, and else after
 * the older values from the same place in the library. If those disagree, it has no caller.
 */
function creditPass(fn, stage) {
  const [before, isInlining] = [linesOf(stage - 1, fn), fn.stages[stage].pass.startsWith("inline")];
  const [ofPlace, ofStretch] = [new Map(), new Map()];
  before
    .filter(isFromLibrary)
    .forEach((line) => noteCaller(ofPlace, line.token, fn.callers.get(line.value)));
  for (const line of diff(before, linesOf(stage, fn))) {
    const key = isInlining ? "call" : line.token;
    if (!line.change) ofStretch.clear();
    else if (line.change === "removed") {
      if (!isInlining) noteCaller(ofStretch, key, fn.callers.get(line.value));
      else if (/^ +(v\d+ = )?call /.test(line.text)) noteCaller(ofStretch, key, tokenOf(line, fn));
    } else if (isFromLibrary(line) && !fn.callers.has(line.value)) {
      fn.callers.set(
        line.value,
        ofStretch.get(key) ?? (isInlining ? null : ofPlace.get(line.token)),
      );
    }
  }
}

creditFrontEnd();
for (const fn of data.functions.filter((it) => it.lines.some(isFromLibrary))) {
  for (let stage = 1; stage < fn.stages.length; stage++) creditPass(fn, stage);
}
