"String" use
{} () {} [
  5 makeStringView
] "main" exportFunction

# --- error 3 expected a Text, a String or a StringView
