# The three commonest words of standard input. Nothing here frees memory: each String, Array and
# HashTable does so itself when its scope ends.

"Array" use
"HashTable" use
"String" use
"algorithm" use
"control" use
"file" use

# (a b -- cond) The commoner word comes first, and the alphabet breaks ties.
ranksAbove?: [a: b:;; a.count b.count = [a.word b.word <] [a.count b.count >] if];

{} () {} [
  counts: String Int32 HashTable;
  [
    word: found: readWord;;
    found [
      count: word @counts.obtain;
      count 1 + @count set
    ] when
    found
  ] loop

  ranking: {word: StringView; count: Int32;} Array;
  counts [
    entry:;
    {word: entry.key makeStringView; count: entry.value new;} @ranking.append
  ] each
  @ranking @ranksAbove? sortBy
  ranking ranking.size 3 min head [
    entry:;
    (entry.count " " entry.word LF) printList
  ] each
] "main" exportFunction

# --- stdin
# the compiler runs what is known
# and the processor runs what the compiler leaves
# --- stdout
# 3 the
# 2 compiler
# 2 runs
