"module-cycle" use

# --- error 1 modules use each other in a cycle
