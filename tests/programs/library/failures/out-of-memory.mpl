"String" use
"memory" use
{} () {} [
  0x7FFFFFFFFFFFFFFFnx allocate print
] "main" exportFunction

# --- stderr out of memory
# --- exit 1
