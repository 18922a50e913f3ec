"Array" use
"algorithm" use
"control" use
"modules/line" use

# The comparison settles an item's rank only when it must, and keeps every likely pivot small. That
# drives a plain quicksort to some 2,000,000 comparisons here.
virtual COUNT: 3000;

{} () {} [
  items: Int32 Array;
  ranks: Int32 Array;
  COUNT [i @items.append COUNT @ranks.append] times
  settled: 0;
  candidate: 0;
  comparisons: 0;
  @items [
    a: b: new; new;
    comparisons 1 + !comparisons
    a ranks @ COUNT = b ranks @ COUNT = and [
      settled a candidate = [a] [b] if @ranks !
      settled 1 + !settled
    ] when
    a ranks @ COUNT = [a !candidate] [b ranks @ COUNT = [b !candidate] when] if
    a ranks @ b ranks @ <
  ] sort
  sorted: TRUE COUNT 1 - [i items @ ranks @ i 1 + items @ ranks @ < and] times;
  (sorted comparisons 200000 <) line
] "main" exportFunction

# --- stdout
# TRUE TRUE
