# `live` counts objects that hold something, through unknown branches, loops, Lists and recursion.
{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
live: 0;
Token: [{
  held: TRUE;
  live 1 + !live
  INIT: [FALSE !held];
  ASSIGN: [other:; other.held held ~ and [live 1 + !live TRUE !held] [] if];
  DIE: [held [live 1 - !live] [] if];
}];
pass: [token: n:;; n 0 = [@token] [spare: Token; @token new n 1 - pass] if];
try: [
  c:;
  kept: Token;
  c [moved: @kept new;] [] if
  c [Token] [kept] if merged:;
  k: 0 dynamic;
  Token [old:; k 1 + !k k 2 mod 0 = [@old] [Token] if k 5 <] loop last:;
  many: Token 40 array;
  Token k @many !
  deep: Token k pass;
  (live) "%d alive\n" show
];
{} () {} [
  TRUE dynamic try
  FALSE dynamic try
  (live) "%d alive\n" show
] "main" exportFunction

# --- stdout
# 44 alive
# 45 alive
# 0 alive
