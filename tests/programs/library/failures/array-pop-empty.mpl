"Array" use
{} () {} [
  a: 0 Array;
  @a.popBack
] "main" exportFunction

# --- stderr array-pop-empty.mpl:4:
# --- stderr the container is empty
# --- exit 1
