{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
Named: [{name:; DIE: [(name) "%s dies\n" show];}];
first: "first" Named;
() "start\n" show
second: "second" Named;
{} () {} [
  guard: {DIE: [() "guard dies\n" show];};
  () "main\n" show
] "main" exportFunction

# --- stdout
# start
# main
# guard dies
# second dies
# first dies
