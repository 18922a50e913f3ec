{} () {} [
  [7 TRUE dynamic] loop
] "main" exportFunction

# --- error 2 before the body | after it
# --- error 2 (nothing)       | Int32 7
