"Variant" use
{} () {} [
  v: (0 0.0) Variant;
  1 v.get _:;
] "main" exportFunction

# --- stderr variant-wrong-tag.mpl:4:
# --- stderr holds another alternative
# --- exit 1
