# For each number up to the size, sums the squares below it and counts its bits many times over.
#
# ARGS: 50
# TIMING: 12000

"String" use
"control" use
"../programs/size" use

sumOfSquares: [limit:; 0i64 limit [i Int64 cast sqr +] times];

countBits: [
  bits: Nat32 cast;
  count: 0;
  [bits 0n32 >] [bits bits 1n32 - and !bits count 1 + !count] while
  count
];

{argc: 0; argv: 0nx;} () {} [
  squares: 0i64;
  bits: 0;
  sizeArgument [
    number: i;
    squares number sumOfSquares + !squares
    200 dynamic [bits number 40503 * i xor countBits + !bits] times
  ] times
  (squares " " bits LF) printList
] "main" exportFunction
