{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
{} () {} [
  k: 0 dynamic;
  ["counter.tick" use (tick) "%d\n" show k 1 + !k k 2 <] loop
  (LIMIT FLAG DEBUG) "%d %d %d\n" show
] "main" exportFunction

# --- flags -I $DIR/modules -D LIMIT=12 -D FLAG -ndebug
# --- compile
# tick loaded
# --- stdout
# 42
# 44
# 12 1 0
