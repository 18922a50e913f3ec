"Array" use
"Span" use
{} () {} [
  a: 0n8 Array;
  1n8 @a.append
  a.data 0x7FFFFFFF makeSpan @a.append
] "main" exportFunction

# --- stderr cannot hold more than
# --- exit 1
