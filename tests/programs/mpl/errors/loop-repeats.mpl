{} () {} [
  side: 1;
  [side neg !side TRUE] loop
] "main" exportFunction

# --- error 3 returns to a state
# --- error 3 `dynamic`
