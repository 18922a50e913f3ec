# Stack items, outer locals, Texts, Structs and Refs, each differing between the arms.
{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
try: [
  c:;
  same: 7; changed: 1; a: 10; b: 20;
  c [2 !changed 5 "yes" {x: 1; y: 2.5;}] [7 !same 5 "no" {x: 3; y: 2.5;}] if
  five: text: point:;;;
  same five point.y printStack _:; _:; _:;
  c [a] [b] if pick:;
  a printStack _:;
  c [a] [99] if mixed:;
  c [@a] [@b] if target:;
  0 @target set
  (changed text point.x mixed pick a b) "%d %s %d %d %d %d %d\n" show
];
{} () {} [
  TRUE dynamic try
  FALSE dynamic try
] "main" exportFunction

# --- compile
# 7 Cref
# 5 Cref
# 2.5 Cref
# 10 Cref
# 7 Cref
# 5 Cref
# 2.5 Cref
# 10 Cref
# --- stdout
# 2 yes 1 10 0 0 20
# 1 no 3 99 0 10 0
