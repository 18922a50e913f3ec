"1 ]" call

# --- error 1 closes nothing
