"control" use

{} () {} [3 dynamic [i print] times] "main" exportFunction

# --- stdout
# 012
