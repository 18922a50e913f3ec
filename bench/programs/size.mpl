# The one argument that every program here takes.

"arguments" use

# (argv argc -- size)
sizeArgument: [
  words: arguments;
  size: words 1 0 numberArgument;
  words.size 2 = size 0 > and [] ["expected one argument: a size of at least 1" failProc] if
  size
];
