k: 0;
[k 1 + !k k 20 <] loop

# --- flags --static-loop-limit 10
# --- error 2 after 10 iterations
