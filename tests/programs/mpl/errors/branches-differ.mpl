{} () {} [
  TRUE dynamic [1 "one"] [2 TRUE] if
] "main" exportFunction

# --- error 2 the branches of this `if` leave different schemas
# --- error 2 Text "one"  | Cond TRUE
