[ ←f $ ] →f
←f $

«
# --- stderr runaway-recursion.pan:1:6: error: calls or values nest too deeply
# --- exit 1
»
