{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
spread: [
  n:;
  n 0 = [1 2 3 4 5 6 7.5 TRUE 0 50 array dynamic] [
    a: b: c: d: e: f: g: h: list: n 1 - spread;;;;;;;;;
    n n @list !
    b new c new d new e new f new a new g 1.0 + h ~ @list
  ] if
];
{} () {} [
  list: 3 dynamic spread;
  (a: b: c: d: e: f: g: h:;;;;;;;; a b c d e f g h 2 list @) "%d %d %d %d %d %d %.1f %d %d\n" show
] "main" exportFunction

# --- stdout
# 4 5 6 1 2 3 10.5 0 2
