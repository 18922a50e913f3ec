fibonacci: [n:; n 2 < [n 0i64 cast] [n 1 - fibonacci n 2 - fibonacci +] if];
sum: [n:; n 0 = [0] [n 1 - sum n +] if];
countdown: [n:; n 0 > [n 1 - countdown] ["done" printCompilerMessage] if];
90 fibonacci 2000 sum printStack _:; _:;
3 countdown 3 countdown

# --- compile
# 2880067194370816120i64
# 2001000
# done
# done
