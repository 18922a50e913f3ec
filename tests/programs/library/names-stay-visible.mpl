"Array" use
"algorithm" use
"control" use
"modules/line" use

# The user's Blocks see the user's names, whatever the library calls its own.
{} () {} [
  size: 10; count: 20; source: 30; body: 40; first: 50;
  numbers: Int32 Array;
  (3 1 2) @numbers.append
  2 [
    numbers [item:; (i item size count source body first) line] each
    @numbers [a: b:;; i 0 = [a b <] [a b >] if] sort
    [i 2 + =] @numbers.eraseIf
  ] times
  (numbers) line
] "main" exportFunction

# --- stdout
# 0 3 10 20 30 40 50
# 0 1 10 20 30 40 50
# 0 2 10 20 30 40 50
# 1 1 10 20 30 40 50
# 1 3 10 20 30 40 50
# (1)
