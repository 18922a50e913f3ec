# The smallest program that uses the library. `{} () {}` is the signature of `main`: no inputs, no
# output and no options.

"String" use

{} () {} [
  ("Hello, world! Six times seven is " 6 7 * "." LF) printList
] "main" exportFunction

# --- stdout
# Hello, world! Six times seven is 42.
