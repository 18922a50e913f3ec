# Evaluating each loop's body twice would take a million evaluations here.
{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
nest: [
  depth:;
  depth 0 = [total 1 + !total] [
    k: 0;
    [depth 1 - @nest ucall k 1 + !k k bound <] loop
  ] if
];
{} () {} [
  total: 0; bound: 1 dynamic;
  20 @nest ucall
  (total) "%d\n" show
] "main" exportFunction

# --- stdout
# 1
