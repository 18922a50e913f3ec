# Counts the points of a square grid that lie in the Mandelbrot set. The size is the grid's side.
#
# ARGS: 16
# TIMING: 1200

"String" use
"control" use
"size" use

virtual LIMIT: 200;

# (real imaginary -- steps) How long z -> z * z + c stays within 2 of the origin, up to LIMIT.
escapeTime: [
  real: imaginary:;;
  x: 0.0;
  y: 0.0;
  steps: 0 dynamic;
  [steps LIMIT < [x sqr y sqr + 4.0 <] &&] [
    x sqr y sqr - real +
    2.0 x * y * imaginary + !y !x
    steps 1 + !steps
  ] while
  steps
];

{argc: 0; argv: 0nx;} () {} [
  size: sizeArgument;
  pitch: 2.5 size Real64 cast /;
  inside: 0;
  total: 0i64;
  size [
    imaginary: i Real64 cast pitch * 1.25 -;
    size [
      steps: i Real64 cast pitch * 2.0 - imaginary escapeTime;
      steps LIMIT = [inside 1 + !inside] when
      total steps Int64 cast + !total
    ] times
  ] times
  (inside " points inside, " total " steps" LF) printList
] "main" exportFunction
