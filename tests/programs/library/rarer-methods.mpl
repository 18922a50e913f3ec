"HashTable" use
"Mref" use
"PriorityQueue" use
"Span" use
"String" use
"control" use
"file" use

{} () {} [
  queue: Int32 PriorityQueue;
  3 @queue.push
  @queue.clear
  table: Int32 Int32 HashTable;
  1 2 @table.insert
  @table.release
  target: 5;
  link: [Int32] Mref;
  @target @link.set
  @link.clear
  items: (4 5 6);
  (queue.size table.size link.valid? 1 items toSpan .at new) print LF print

  letter: "m" toChar;
  ("a" letter.greater "z" letter.greater letter.hash "m" toChar .hash =) print LF print

  word: "plum" toString;
  (word.span.size " " 0 word.iter [Int32 cast +] each " " 1 2 word.slice LF) printList
  ("pear" word.greater "quince" "plum" makeStringView .greater) print LF print
  @word.clear
  word.size print LF print
  standardOutput.flush
  "done" standardError.write
] "main" exportFunction

# --- stdout
# (0 0 FALSE 5)
# (TRUE FALSE TRUE)
# 4 446 lu
# (TRUE FALSE)
# 0
# --- stderr done
