"Array" use
{} () {} [
  a: 0 Array;
  1 @a.append
  1 a @ _:;
] "main" exportFunction

# --- stderr array-ordinal.mpl:5:
# --- stderr ordinal out of range
# --- exit 1
