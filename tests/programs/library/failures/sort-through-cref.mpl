"algorithm" use
{} () {} [
  list: (2 1);
  list sort
] "main" exportFunction

# --- error 4 pass it as `@name`
