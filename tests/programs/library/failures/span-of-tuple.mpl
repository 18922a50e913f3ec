"Span" use
{} () {} [
  (1 TRUE) toSpan
] "main" exportFunction

# --- error 3 items of one schema
