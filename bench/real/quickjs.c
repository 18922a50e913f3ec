/* Runs JavaScript that uses classes, closures, maps, sorting, JSON and regular expressions. */
#include <stdio.h>
#include <string.h>
#include "quickjs.h"

static const char *script =
    "let seed = 1; const random = n => (seed = seed * 48271 % 2147483647) % n;\n"
    "class Tree {\n"
    "  constructor(key) { this.key = key; this.left = this.right = null; }\n"
    "  add(key) { const side = key < this.key ? 'left' : 'right';\n"
    "    if (this[side]) this[side].add(key); else this[side] = new Tree(key); }\n"
    "  *keys() { if (this.left) yield* this.left.keys(); yield this.key;\n"
    "    if (this.right) yield* this.right.keys(); } }\n"
    "const tree = new Tree(50000); for (let i = 0; i < 15000; i++) tree.add(random(100000));\n"
    "const rows = [...tree.keys()].map(key => ({key, name: 'n' + random(5000).toString(36)}));\n"
    "rows.sort((a, b) => a.name < b.name ? -1 : a.name > b.name ? 1 : a.key - b.key);\n"
    "const text = JSON.stringify(rows), counts = new Map();\n"
    "for (const {name} of JSON.parse(text)) counts.set(name, (counts.get(name) || 0) + 1);\n"
    "const doubled = text.match(/(\\w)\\1+/g).length;\n"
    "const sieve = new Uint8Array(600000); let primes = 0;\n"
    "for (let i = 2; i < sieve.length; i++)\n"
    "  if (!sieve[i]) { primes++; for (let j = 2 * i; j < sieve.length; j += i) sieve[j] = 1; }\n"
    "[text.length, counts.size, rows[999].key, doubled, primes].join(' ')\n";

int main(void) {
  JSContext *context = JS_NewContext(JS_NewRuntime());
  JSValue result = JS_Eval(context, script, strlen(script), "script", JS_EVAL_TYPE_GLOBAL);
  int failed = JS_IsException(result);
  puts(JS_ToCString(context, failed ? JS_GetException(context) : result));
  return failed;
}
