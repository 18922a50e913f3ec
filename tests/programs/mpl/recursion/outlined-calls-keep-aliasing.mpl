# `bump` is large and is called from several places, with and without its two Refs being one.
{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
step: [a b + 3 * 1 + 1000 mod @a set b a xor @b set];
bump: [a: b:;; step step step step step step step step step step step step step step];
{} () {} [
  x: 1 dynamic; y: 2 dynamic; z: 1 dynamic; known: 1; other: 2; alone: 1;
  @x @y bump  @z @z bump  @known @other bump  @alone @alone bump
  @y @x bump  @other @known bump
  known printStack _:;
  (x known = y other = z alone =) "%d %d %d\n" show
] "main" exportFunction

# --- compile
# 706 Cref
# --- stdout
# 1 1 1
