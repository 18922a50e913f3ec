"String" use
{} () {} [
  [] print
] "main" exportFunction

# --- error 3 cannot format
