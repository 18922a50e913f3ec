{} () {} [
  zero: 0;
  [6 zero / 1 dynamic >] loop
] "main" exportFunction

# --- error 3 division by zero
