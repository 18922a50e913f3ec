# Each round mirrors a List of its own and lets a pointer loose before that.
{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
{} () {} [
  shared: (1 2);
  k: 0 dynamic;
  [
    k shared @ storageAddress _:;
    own: (3 4);
    (k own @) "%d\n" show
    k 1 + !k k 2 <
  ] loop
] "main" exportFunction

# --- stdout
# 3
# 4
