{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
poke: [address: storageAddress; 9 address 0 addressToReference set];
try: [
  c:;
  n: 4; list: (1 2 3);
  c [@n poke] [n 1 + !n] if
  c [] [7 1 dynamic @list !] if
  (n 0 list @ 1 list @) "%d %d %d\n" show
];
{} () {} [
  TRUE dynamic try
  FALSE dynamic try
] "main" exportFunction

# --- stdout
# 9 1 2
# 5 1 7
