"control" use

{} () {} [
  0 256 [1 +] times known? printStack drop
  0 257 [1 +] times known? printStack drop
  0 10 [10 [10 [1 +] times] times] times printStack drop
  0 200 [200 [200 [1 +] times] times] times known? printStack drop
] "main" exportFunction

# --- compile
# TRUE
# FALSE
# 1000
# FALSE
