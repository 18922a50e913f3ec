{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
hanoi: [
  n: from: to: spare:;;;;
  n 0 > [
    n 1 - from spare to hanoi
    moves 1 + !moves
    to @arrivals @ arrival:;
    arrival 1 + @arrival set
    n 1 - spare to from hanoi
  ] [] if
];
deepest: [n: depth:;; n 1 > [n 2 / depth 1 + deepest] [depth new] if];
{} () {} [
  moves: 0;
  arrivals: (0 0 0);
  10 dynamic 0 2 1 hanoi
  (moves 0 arrivals @ 1 arrivals @ + 2 arrivals @ + 1000000 dynamic 0 deepest) "%d %d %d\n" show
] "main" exportFunction

# --- stdout
# 1023 1023 19
