{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
{} () {} [
  () "before\n" show
  TRUE dynamic ["it broke" failProc] [] if
  () "after\n" show
] "main" exportFunction

# --- stdout
# before
# --- stderr fail-proc.mpl:5:28: it broke
# --- exit 1
