[ 1 ｣

«
# --- error 1 does not match `[`
»
