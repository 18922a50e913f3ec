"HashTable" use
{} () {} [
  t: 0.0 0 HashTable;
  1.0 2 @t.insert
] "main" exportFunction

# --- error 4 cannot hash Real64
