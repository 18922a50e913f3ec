# Adds each of two matrices to the other's transpose, so that one is always walked by columns.
#
# ARGS: 40
# TIMING: 1024

"Array" use
"String" use
"control" use
"../programs/size" use

# (source target size --)
addTransposed: [
  source: target: size:;;;
  size [
    row: i;
    size [
      cell: row size * i + @target @;
      cell i size * row + source @ + @cell set
    ] times
  ] times
];

{argc: 0; argv: 0nx;} () {} [
  size: sizeArgument;
  a: Int64 Array;
  b: Int64 Array;
  size sqr [i Int64 cast @a.append] times
  size sqr @b.resize
  4 dynamic [a @b size addTransposed b @a size addTransposed] times
  (0i64 a [+] each LF) printList
] "main" exportFunction
