inner: [1 2n8 +];
outer: [inner];
outer

# --- error 1 `+` needs operands of one schema, found Int32 1 and Nat8 2n8
# --- error 2 in this call of `inner`
# --- error 3 in this call of `outer`
