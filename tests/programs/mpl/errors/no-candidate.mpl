size: {PRE: [.count TRUE]; CALL: [.count];};
size: {PRE: ["" same]; CALL: [textSize];};
5 size

# --- error 3 no definition of `size` accepts this stack
# --- error 2 `PRE` gave FALSE
# --- error 1 `PRE` failed: Int32 has no field `count`
