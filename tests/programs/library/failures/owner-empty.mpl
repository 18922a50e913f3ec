"Owner" use
{} () {} [
  o: 0 Owner;
  o.get _:;
] "main" exportFunction

# --- stderr owner-empty.mpl:4:
# --- stderr the Owner is empty
# --- exit 1
