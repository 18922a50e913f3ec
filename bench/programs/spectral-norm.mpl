# The largest singular value of a matrix A, found by multiplying a vector by A and by its
# transpose, over and over. The size is the number of rows, which are computed and not stored.
#
# ARGS: 12
# TIMING: 1500

"Array" use
"String" use
"control" use
"format" use
"size" use

# (row column -- real) The fractions 1/1, 1/2, 1/3... laid out along the antidiagonals.
entry: [
  row: column:;;
  diagonal: row column +;
  1.0 diagonal diagonal 1 + * 2 / row + 1 + Real64 cast /
];

transposedEntry: [swap entry];

# (source target matrix --) `matrix` is a Block like `entry`.
multiply: [
  source: target: matrix:;;;
  source.size [
    row: i;
    sum: 0.0;
    source.size [sum row i matrix i source @ * + !sum] times
    sum row @target !
  ] times
];

# (a b -- real) The running sum stays on the stack.
dot: [a: b:;; 0.0 a.size [i a @ i b @ * +] times];

# (size -- vector)
ones: [
  vector: Real64 Array;
  [1.0 @vector.append] times
  @vector
];

{argc: 0; argv: 0nx;} () {} [
  size: sizeArgument;
  vector: size ones;
  image: size ones;
  20 dynamic [ # A known count would make 20 copies of the loops.
    vector @image @entry multiply
    image @vector @transposedEntry multiply
  ] times
  vector @image @entry multiply
  (image image dot vector vector dot / sqrt 9 decimals LF) printList
] "main" exportFunction
