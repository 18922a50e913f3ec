“hello” printCompilerMessage

# --- error 1 curly quote
