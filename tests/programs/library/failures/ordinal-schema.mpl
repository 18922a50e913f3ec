"Array" use
{} () {} [
  a: 0 Array;
  0nx a.at
] "main" exportFunction

# --- error 4 an ordinal must be an Int32
