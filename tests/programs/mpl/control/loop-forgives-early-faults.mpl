# The first round knows that `count` is 0. The loop that is kept does not.
{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
{} () {} [
  table: (5 6 7);
  count: 0; total: 0;
  n: 0 dynamic;
  [
    n 0 > [total 12 count / + count 1 - table @ + !total] [] if
    count 1 + !count
    n 1 + !n n 4 <
  ] loop
  (total) "%d\n" show

  size: 4000; rounds: 0;
  [
    k: 0;
    [k 1 + !k rounds 1 + !rounds k size <] loop
    size 10 / !size
    size n >
  ] loop
  (rounds) "%d\n" show
] "main" exportFunction

# --- stdout
# 40
# 4440
