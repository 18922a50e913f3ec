"Array" use
{} () {} [
  a: 0 Array;
  -1 @a.resize
] "main" exportFunction

# --- stderr array-negative-size.mpl:4:
# --- stderr the new size is out of range
# --- exit 1
