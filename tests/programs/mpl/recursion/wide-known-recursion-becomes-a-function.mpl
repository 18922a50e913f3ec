# Unfolding this would make a function for each of 200,000 ranges.
{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
visit: [
  low: high:;;
  high low - 1 > [
    middle: low high + 2 /;
    low middle visit
    middle high visit
  ] [total low xor 3 * !total] if
];
{} () {} [
  total: 0 dynamic;
  0 100000 visit
  other: total new;
  0 !total
  0 4 visit
  total printStack _:;
  k: 0 dynamic; check: 0;
  [check k xor 3 * !check k 1 + !k k 100000 <] loop
  (other check =) "%d\n" show
] "main" exportFunction

# --- compile
# 0 Cref
# --- stdout
# 1
