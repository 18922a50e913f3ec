"Mref" use
{} () {} [
  m: [0] Mref;
  m.get _:;
] "main" exportFunction

# --- stderr mref-empty.mpl:4:
# --- stderr the Mref is empty
# --- exit 1
