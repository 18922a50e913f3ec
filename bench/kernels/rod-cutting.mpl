# The best price for a rod of this length, by trying every first cut.
#
# ARGS: 8
# TIMING: 25

"String" use
"control" use
"../programs/size" use

bestPrice: [
  length:;
  best: 0;
  length [i 1 + 7 * 11 mod i + length i - 1 - bestPrice + best max !best] times
  best
];

{argc: 0; argv: 0nx;} () {} [
  (sizeArgument bestPrice LF) printList
] "main" exportFunction
