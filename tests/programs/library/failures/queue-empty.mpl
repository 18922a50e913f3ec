"PriorityQueue" use
{} () {} [
  q: 0 PriorityQueue;
  @q.pop
] "main" exportFunction

# --- stderr queue-empty.mpl:4:
# --- stderr the container is empty
# --- exit 1
