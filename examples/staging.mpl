# One Block, three uses: what is known is computed now, and only the rest becomes code.
# `mplc -O0 --emit=ir` shows a constant, three multiplications, and a recursive function.

{format: "";} 0 {variadic: TRUE;} "printf" importFunction

# (base exponent -- result)
power: [
  base: exponent:;;
  exponent 0 = [1] [base exponent 1 - power base *] if
];

{} () {} [
  known: 2 10 power;
  known printStack _:;

  cube: 7 dynamic 3 power;
  general: 3 dynamic 4 dynamic power;
  (known cube general) "%d %d %d\n" printf _:;
] "main" exportFunction

# --- compile
# 1024 Cref
# --- stdout
# 1024 343 81
