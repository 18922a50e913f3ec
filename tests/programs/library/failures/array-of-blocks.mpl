"Array" use
{} () {} [
  [] Array
] "main" exportFunction

# --- error 3 has no storage
