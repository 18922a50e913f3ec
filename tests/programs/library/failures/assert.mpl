"control" use
{} () {} [
  [TRUE] "first" assert
  [FALSE dynamic] "second" assert
] "main" exportFunction

# --- stderr assert.mpl:4:
# --- stderr second
# --- exit 1
