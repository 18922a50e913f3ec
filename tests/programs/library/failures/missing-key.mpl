"HashTable" use
{} () {} [
  t: 0 0 HashTable;
  1 2 @t.insert
  1 t.get _:;
  2 t.get _:;
] "main" exportFunction

# --- stderr missing-key.mpl:6:
# --- stderr the key is not in the HashTable
# --- exit 1
