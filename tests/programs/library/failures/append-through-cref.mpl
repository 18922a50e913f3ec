"Array" use
{} () {} [
  a: 0 Array;
  1 a.append
] "main" exportFunction

# --- error 4 Cref
