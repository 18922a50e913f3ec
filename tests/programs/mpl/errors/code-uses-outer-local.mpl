{} () {} [
  n: 1;
  callback: {} 0 {} codeRef;
  [n new] !callback
] "main" exportFunction

# --- error 4 cannot use a local of the function around it
