"control" use
{} () {} [
  [FALSE] "skipped" assert
  [FALSE] "kept" ensure
] "main" exportFunction

# --- flags -ndebug
# --- stderr ensure-without-debug.mpl:4:
# --- stderr kept
# --- exit 1
