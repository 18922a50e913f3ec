# Counts the numbers of so many digits that a modulus divides, in two bases that the calls name.
#
# ARGS: 4
# TIMING: 14

"String" use
"control" use
"../programs/size" use

# (prefix digits base modulus -- count)
completions: [
  prefix: digits: base: modulus:;;;;
  digits 0 = [prefix 0 = [1] [0] if] [
    0 base [prefix base * i + modulus mod digits 1 - base modulus completions +] times
  ] if
];

{argc: 0; argv: 0nx;} () {} [
  size: sizeArgument;
  (0 dynamic size 3 dynamic 7 dynamic completions " ") printList
  (0 dynamic size 8 + 2 dynamic 11 dynamic completions LF) printList
] "main" exportFunction
