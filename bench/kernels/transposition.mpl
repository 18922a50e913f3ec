# Adds a matrix to the transpose of another, so that one of them is always walked by columns.
#
# ARGS: 40
# TIMING: 1024

"Array" use
"String" use
"control" use
"../programs/size" use

{argc: 0; argv: 0nx;} () {} [
  size: sizeArgument;
  source: Int64 Array;
  target: Int64 Array;
  size sqr [i Int64 cast @source.append] times
  size sqr @target.resize
  8 dynamic [
    size [
      row: i;
      size [
        cell: row size * i + @target @;
        cell 3i64 * i size * row + source @ + @cell set
      ] times
    ] times
  ] times
  (0i64 target [+] each LF) printList
] "main" exportFunction
