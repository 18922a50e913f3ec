# The middle binomial coefficient, by the recursion of Pascal's triangle.
#
# ARGS: 10
# TIMING: 28

"String" use
"control" use
"../programs/size" use

choose: [
  n: k:;;
  k 0 = k n = or [1i64] [n 1 - k 1 - choose n 1 - k choose +] if
];

{argc: 0; argv: 0nx;} () {} [
  size: sizeArgument;
  (size size 2 / choose LF) printList
] "main" exportFunction
