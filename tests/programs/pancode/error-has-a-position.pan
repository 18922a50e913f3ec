"kept" .
1 , +

«
# --- stdout
# kept
# --- stderr error-has-a-position.pan:2:5: error: expected a number
# --- exit 1
»
