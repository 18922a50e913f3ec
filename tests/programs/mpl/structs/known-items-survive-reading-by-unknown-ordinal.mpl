{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
{} () {} [
  sizes: (2 3 4);
  which: 1 dynamic;
  chosen: which sizes @;
  0 sizes @ printStack _:;
  8 1 @sizes !
  (chosen) "%d\n" show
  9 chosen unconst set
  (1 sizes @) "%d\n" show
] "main" exportFunction

# --- compile
# 2 Cref
# --- stdout
# 8
# 9
