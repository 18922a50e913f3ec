"control" use
{} () {} [
  i
] "main" exportFunction

# --- error 3 only inside the body of `times`
