"Array" use
"Span" use
"String" use
"control" use
"modules/line" use

{} () {} [
  a: Int32 Array;
  (a a.size a.reserve) line
  (1 2 3) @a.append
  a @a.append
  1 4 a.slice @a.append
  (a a.size a.last) line
  9 0 @a.insert
  8 a.size @a.insert
  [2 =] @a.eraseIf
  @a.popBack
  70 1 @a !
  (a a.iterReverse) line
  2 @a.resize
  4 @a.resize
  b: a new;
  5 0 @b.at set
  (a b) line
  100 @a.setReserve
  3 @a.setReserve
  @a.clear
  (a.getSize a.reserve) line
  @a.release
  b.iterReverse @a.append
  1000 [3 @a.at @a.pushBack] times
  (a.size a.last) line

  words: Text Array;
  "one" @words.append
  ("two" "three") @words.append
  words @words.append
  "six" 5 @words !
  (words 1 words @ words new) line

  x: 1; y: 2;
  refs: Int32 Ref Array;
  @x @refs.append
  @x @refs.append
  @y 1 @refs !
  @refs [ref:; ref 10 * @ref set] each
  (x y refs) line

  Step: [{n: Int32;} Int32 {} codeRef];
  steps: Step Array;
  step: Step;
  [1 +] !step @step @steps.append
  [2 *] !step @step @steps.append
  (4 steps [call] each) line

  bytes: Nat8 Array;
  "AB" @bytes.append
  (bytes bytes.span.stringView) line
] "main" exportFunction

# --- stdout
# () 0 0
# (1 2 3 1 2 3 2 3 1 2) 10 2
# (9 70 3 1 3 3 1) (1 3 3 1 3 70 9)
# (9 70 0 0) (5 70 0 0)
# 0 100
# 1004 5
# (one two three one two six) two (one two three one two six)
# 10 20 (10 20)
# 10
# (65 66) AB
