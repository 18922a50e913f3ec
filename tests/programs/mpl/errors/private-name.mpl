"../modules/counter.count" use

# --- compile
# tick loaded
# --- error 1 `count` is private
