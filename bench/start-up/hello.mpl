# A small program that uses the three commonest modules. Compiling it measures start-up.

"Array" use
"String" use
"control" use

{} () {} [
  words: Text Array;
  "Hello" @words.append
  "world" @words.append
  (0 words @ ", " 1 words @ "!" LF) printList
] "main" exportFunction
