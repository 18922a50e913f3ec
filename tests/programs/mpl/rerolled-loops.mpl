# Known loops that emit much code become run-time loops, and nothing after them can tell.
"Array" use
"String" use
"control" use

fill: [
  compileOnce
  cells:;
  across: 0;
  [across 60 <] [50 [i across * @cells.append] times across 1 + !across] while
];

{} () {} [
  # The counters and a sum of them are still known afterwards.
  cells: Int32 Array;
  row: 0;
  sum: 0;
  [row 50 <] [
    column: 0;
    [column 40 <] [
      row column - @cells.append
      sum column + !sum
      column 1 + !column
    ] while
    row 1 + !row
  ] while
  row sum printStack drop drop
  (cells.size " " 0 cells [+] each LF) printList

  # A List that the counter indexes comes back from memory, known where it was known.
  table: (3 1 4 1 5);
  mixed: 0 4 array;
  seed: 1 dynamic;
  64 [
    outer: i;
    32 [
      seed 5 * i 5 mod table @ + 1009 mod !seed
      seed i 3 mod @mixed !
      outer 3 @mixed !
    ] times
  ] times
  2 table @ 3 mixed @ printStack drop drop
  (mixed LF) printList

  # Every round speaks, and a value is carried on the stack.
  0 dynamic 3 [
    ("first" "second" "third") i fieldRead printCompilerMessage
    250 [3 * i + 8191 and 5 * 1 + 4095 and] times
  ] times
  print LF print

  # In a function of its own.
  @cells.clear
  @cells fill
  (cells.size " " cells.last LF) printList
] "main" exportFunction

# --- compile
# 50 Cref
# 39000 Cref
# 4 Cref
# 63 Cref
# first
# second
# third
# --- stdout
# 2000 10000
# (408 23 81 63)
# 227
# 3000 2891
