{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
even: [n:; n 0 = [TRUE] [n 1 - odd] if];
odd: [n:; n 0 = [FALSE] [n 1 - even] if];
{} () {} [
  (1001 dynamic even 1001 dynamic odd 10 dynamic even) "%d %d %d\n" show
] "main" exportFunction

# --- stdout
# 0 1 1
