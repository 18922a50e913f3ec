# Every operation on every pair of edge values, folded and at run time.
{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
check: [known: unknown:;; known unknown = [] [failures 1 + !failures] if];
binary: [a b operation a new dynamic b new dynamic operation check];
unary: [operation:; a operation a new dynamic operation check];
both: [operation:; binary];
each: [table: body:;; k: 0; [k table @ @body call k 1 + !k k table fieldCount <] loop];
casts: [(0i8 0n16 0 0n32 0i64 0n64 0.0r32 0.0) [sample:; [sample cast] unary] each];
{} () {} [
  failures: 0;
  ((-128i8 127i8 9i8) (65535n16 17n16) (-7 2147483647) (0xFFFFFFFFFFFFFC01n64 65n64)) [
    values:;
    values [
      a:;
      casts [~] unary
      values [b:; ([+] [-] [*] [/] [mod] [<] [>] [xor] [lshift] [rshift]) [both] each] each
    ] each
  ] each
  (-2.5 3.0e9 1.0e19 1.0e30r32) [a:; casts [floor] unary [a mod] unary] each
  (failures) "%d\n" show
] "main" exportFunction

# --- stdout
# 0
