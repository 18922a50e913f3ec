# Counts the divisors of a large number up to the size, by trial.
#
# ARGS: 50
# TIMING: 8000000

"String" use
"control" use
"../programs/size" use

{argc: 0; argv: 0nx;} () {} [
  size: sizeArgument;
  number: 720720i64 size Int64 cast *;
  count: 0;
  size [number i Int64 cast 1i64 + mod 0i64 = [count 1 + !count] when] times
  (count LF) printList
] "main" exportFunction
