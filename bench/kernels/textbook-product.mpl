# Multiplies matrices as the definition says, which walks down the columns of the second.
#
# ARGS: 20
# TIMING: 420

"Array" use
"String" use
"control" use
"../programs/size" use

{argc: 0; argv: 0nx;} () {} [
  size: sizeArgument;
  a: Real64 Array;
  b: Real64 Array;
  product: Real64 Array;
  size sqr [i 7 mod Real64 cast 7.0 / @a.append i 5 mod Real64 cast @b.append] times
  size sqr @product.resize
  size [
    row: i size *;
    size [
      column: i;
      cell: row column + @product @;
      0.0 @cell set
      size [cell row i + a @ i size * column + b @ * + @cell set] times
    ] times
  ] times
  (0.0 product [+] each LF) printList
] "main" exportFunction
