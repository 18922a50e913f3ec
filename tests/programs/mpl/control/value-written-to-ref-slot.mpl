# The parameters are Crefs, so each write re-points them and the caller's locals stay as they are.
{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
fibonacci: [
  a: b: n:;;;
  [
    sum: a b +;
    b !a
    sum 0 + !b
    n 1 - !n
    n 0 >
  ] loop
  a
];
absolute: [x:; x 0 < [x neg !x] [] if x];
{} () {} [
  zero: 0; one: 1; ten: 10 dynamic; low: -3 dynamic;
  (zero one ten fibonacci low absolute ten absolute zero one ten low) "%d %d %d %d %d %d %d\n" show
] "main" exportFunction

# --- stdout
# 55 3 10 0 1 10 -3
