# Which start below 10,000 takes the most steps to reach 1?
# Try `mplc -O0 --emit=ir` on this file to see the phis that `if` and `loop` make.

{format: "";} 0 {variadic: TRUE;} "printf" importFunction

# (start -- count)
steps: [
  n: 0i64 cast;
  count: 0;
  [
    n 2i64 mod 0i64 = [n 2i64 /] [n 3i64 * 1i64 +] if !n
    count 1 + !count
    n 1i64 >
  ] loop
  count
];

{} () {} [
  best: 1;
  most: 0;
  start: 2 dynamic; # Left known, it would make the compiler run the search itself.
  [
    count: start steps;
    count most > [start !best count !most] [] if
    start 1 + !start
    start 10000 <
  ] loop
  (best most) "%d takes %d steps\n" printf _:;
] "main" exportFunction

# --- stdout
# 6171 takes 261 steps
