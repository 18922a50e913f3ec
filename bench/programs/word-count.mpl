# Counts how often each word of a made-up text occurs, in a hash table. The size is the number of
# words. The count is taken ten times, so that it outweighs making the text.
#
# ARGS: 200
# TIMING: 700000

"HashTable" use
"RandomLCG" use
"String" use
"control" use
"size" use

virtual VOCABULARY: 30000;
virtual SPACE: 0x20n8;
virtual LETTER_A: 0x61n8;

# (count -- text) A word is a number in base 26, and a space follows it. Small ones are commoner.
makeText: [
  text: String;
  random: RandomLCG;
  [
    number: VOCABULARY @random.below 1 + @random.below;
    [
      number 26 mod Nat8 cast LETTER_A + @text.@chars.append
      number 26 / !number
      number 0 >
    ] loop
    SPACE @text.@chars.append
  ] times
  @text
];

# (text -- table) The keys are views into the text.
countWords: [
  text:;
  counts: StringView Int32 HashTable;
  start: 0;
  text.size [
    i text.at SPACE = [
      count: start i start - text.slice @counts.obtain;
      count 1 + @count set
      i 1 + !start
    ] when
  ] times
  @counts
];

{argc: 0; argv: 0nx;} () {} [
  text: sizeArgument makeText;
  10 dynamic [ # A known count would make ten copies of the loops.
    counts: text countWords;
    most: 0 counts.values [max] each;
    (counts.size " different words, the commonest " most " times" LF) printList
  ] times
] "main" exportFunction
