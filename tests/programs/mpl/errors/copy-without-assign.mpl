a: {n: 1; INIT: []; DIE: [];};
b: a new;

# --- error 2 has no `ASSIGN`
