"String" use
{} () {} [
  2 2 dynamic "abc" makeStringView.slice _:;
] "main" exportFunction

# --- stderr slice-range.mpl:3:
# --- stderr range out of bounds
# --- exit 1
