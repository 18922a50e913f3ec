"control" use
{} () {} [
  5 [] each
] "main" exportFunction

# --- error 3 cannot walk Int32
