spin: [c:; c [c spin] [c spin] if];
{} () {} [
  TRUE dynamic spin
] "main" exportFunction

# --- error 3 never returns
