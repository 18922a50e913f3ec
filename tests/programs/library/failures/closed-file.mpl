"file" use
{} () {} [
  f: File;
  f.readByte _:;
] "main" exportFunction

# --- stderr closed-file.mpl:4:
# --- stderr the File is not open
# --- exit 1
