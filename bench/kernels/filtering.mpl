# Copies the small items of a random sequence to the front of another. The size counts the rounds.
#
# ARGS: 2
# TIMING: 150

"Array" use
"String" use
"control" use
"../programs/size" use

{argc: 0; argv: 0nx;} () {} [
  size: sizeArgument;
  items: Nat32 Array;
  kept: Nat32 Array;
  state: 1n32;
  size 400 * [state 1664525n32 * 1013904223n32 + !state state new @items.append] times
  items.size @kept.resize
  total: 0;
  size [
    count: 0;
    items [item:; item 2147483648n32 < [item new count @kept ! count 1 + !count] when] each
    total count + !total
  ] times
  (total " " 0n32 kept [+] each LF) printList
] "main" exportFunction
