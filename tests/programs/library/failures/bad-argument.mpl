"Array" use
"String" use
"arguments" use
{} () {} [
  args: StringView Array;
  "12x" makeStringView @args.append
  args 0 0 numberArgument _:;
] "main" exportFunction

# --- stderr not a valid number
# --- exit 1
