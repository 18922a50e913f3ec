pair: (1 2);
pair volatileRead

# --- error 2 a Ref to a number or to a Cond
