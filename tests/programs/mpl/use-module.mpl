{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
"modules/counter" use
"modules\\counter.tick" use
{} () {} [
  count: 7;
  [count 1 + !count] twice
  tick _:;
  (tick count STEP "a" "b" + 1 2 +) "%d %d %d %s %d\n" show
] "main" exportFunction

# --- compile
# tick loaded
# --- stdout
# 44 9 2 ab 3
