# The psABI aligns a global array of 16 bytes or more to 16, whatever its items are.
1n8 "before" exportVariable
0n8 17 array "bytes" exportVariable
2n8 "between" exportVariable
(1 2 3 4) "words" exportVariable

{} 0 {} [
  bytes storageAddress words storageAddress or 15nx and 0 cast
] "main" exportFunction

# --- exit 0
