"Deque" use
{} () {} [
  d: 0 Deque;
  d.front _:;
] "main" exportFunction

# --- stderr deque-empty.mpl:4:
# --- stderr the container is empty
# --- exit 1
