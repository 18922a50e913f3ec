{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
virtual squares: (0 1 4 9);
{} () {} [
  grid: {cells: 7n8 100000 array; count: 3;};
  pairs: {a: 1; b: 2i64;} 20000 array;
  at: 19999 dynamic;
  copy: grid new;
  1n8 at @grid.@cells !
  grid.count printStack _:;
  (at grid.cells @ 0 cast at copy.cells @ 0 cast at pairs @ .b 1 dynamic squares @)
  "%d %d %ld %d\n" show
] "main" exportFunction

# --- compile
# 3 Cref
# --- stdout
# 1 7 2 1
