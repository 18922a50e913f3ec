# The towers of Hanoi, for as many discs as the argument says. That number is unknown while
# compiling, so `move` becomes a recursive function: look for it with `mplc -O0 --emit=ir`.

"String" use
"arguments" use
"control" use

# (discs from to spare --)
move: [
  discs: from: to: spare:;;;;
  discs 0 > [
    discs 1 - from spare to move
    ("disc " discs ": " from " to " to LF) printList
    discs 1 - spare to from move
  ] when
];

{argc: 0; argv: 0nx;} () {} [
  discs: arguments 1 3 numberArgument;
  discs "left" "right" "middle" move
] "main" exportFunction

# --- args 2
# --- stdout
# disc 1: left to middle
# disc 2: left to right
# disc 1: middle to right
