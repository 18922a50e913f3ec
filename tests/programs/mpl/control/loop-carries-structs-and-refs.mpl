{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
{} () {} [
  k: 5 dynamic;
  {v: 1;} {v: 100;} [
    a: b:;;
    a.v 1 + @a.!v
    k 1 - !k
    @b @a k 0 >
  ] loop
  second:; first:;
  (first.v second.v) "%d %d\n" show

  x: 0; y: 0;
  here: @x; there: @y;
  [
    here k + @here set
    old: @here; @there !here @old !there
    k 1 + !k k 6 <
  ] loop
  (x y) "%d %d\n" show
] "main" exportFunction

# --- stdout
# 102 4
# 6 9
