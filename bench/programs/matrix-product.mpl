# Multiplies two square matrices of reals. The size is their side.
#
# ARGS: 9
# TIMING: 750

"Array" use
"String" use
"control" use
"format" use
"size" use

# (size -- matrix) All zeros, stored row by row.
Matrix: [
  matrix: {
    size: new;
    cells: Real64 Array;
    at: [row: column:;; row size * column + @cells.at];   # (row column -- ref)
  };
  matrix.size sqr @matrix.@cells.resize
  @matrix
];

# (size period -- matrix) Stripes of fractions.
patterned: [
  size: period:;;
  matrix: size Matrix;
  size [
    row: i;
    size [row 3 * i + period mod Real64 cast period Real64 cast / row i @matrix.at set] times
  ] times
  @matrix
];

# (a b -- product) In this order of the loops, the innermost one walks along rows.
multiply: [
  a: b:;;
  product: a.size Matrix;
  a.size [
    row: i;
    a.size [
      inner: i;
      factor: row inner a.at new;
      a.size [
        cell: row i @product.at;
        cell factor inner i b.at * + @cell set
      ] times
    ] times
  ] times
  @product
];

{argc: 0; argv: 0nx;} () {} [
  size: sizeArgument;
  a: size 7 patterned;
  b: size 11 patterned;
  product: a b multiply;
  sum: 0.0 product.cells [+] each;
  ("the cells add up to " sum 4 decimals LF) printList
] "main" exportFunction
