1 π ×

«
# --- error 1 the command `π` is outside the supported subset
»
