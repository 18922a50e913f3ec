x: [1;];

# --- error 1 no label in the same brackets
