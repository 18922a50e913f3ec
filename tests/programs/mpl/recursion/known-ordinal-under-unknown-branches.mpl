# Forgetting `k` would leave an unknown ordinal on a Tuple, so this has to unfold all the way.
{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
find: [
  key: k:;;
  k table fieldCount = [-1] [k table @ 0 cast key = [k new] [key k 1 + find] if] if
];
{} () {} [
  table: (0 1n8 6 7n8 9 10n8 12 13n8 15 16n8
    18 19n8 21 22n8 24 25n8 27 28n8 30 31n8 33 34n8 36 37n8 39 40n8 42 43n8 45 46n8 48 49n8);
  (49 dynamic 0 find 2 dynamic 0 find) "%d %d\n" show
] "main" exportFunction

# --- stdout
# 31 -1
