"Array" use
{} () {} [
  a: 0 Array;
  1 @a.append
  5 -1 @a !
] "main" exportFunction

# --- stderr array-negative-ordinal.mpl:5:
# --- stderr ordinal out of range
# --- exit 1
