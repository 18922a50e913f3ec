"Array" use
{} () {} [
  a: 0 Array;
  1.5 @a.append
] "main" exportFunction

# --- error 4 expected an item of the schema Int32, found Real64
