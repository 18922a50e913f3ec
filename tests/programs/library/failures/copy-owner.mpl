"Owner" use
{} () {} [
  o: 1 owner;
  o new
] "main" exportFunction

# --- error 4 cannot be copied
