"Array" use
"RandomLCG" use
"String" use
"algorithm" use
"control" use
"modules/Tracked" use
"modules/line" use

sorted?: [items:; TRUE items.size 1 - [i items @ i 1 + items @ <= and] times];
total: [0i64 swap [Int64 cast +] each];

{} () {} [
  random: RandomLCG dynamic;
  6 dynamic [
    shape: i;
    a: Int32 Array;
    2000 [
      shape (0 [1000000 @random.below] 1 [i] 2 [i neg] 3 [7] 4 [i 2000 i - min] [i 3 mod]) case
      @a.append
    ] times
    before: a total;
    @a sort
    (a sorted? a total before =) line
  ] times

  # A comparison that is no order must still keep every item.
  b: Int32 Array;
  300 [i @b.append] times
  @b [drop drop TRUE] sort
  (b total) line

  list: (3 1 2);
  @list [>] sort
  words: Text Array;
  ("pear" "fig" "apple") @words.append
  @words sort
  (list words) line
  @words reverse
  (words words ["fig" =] findIndex words ["?" =] findIndex (1 3 3 5) 3 lowerBound) line

  [
    items: 0 Tracked Array;
    40 [i 7 * 40 mod Tracked @items.append] times
    @items sort
    (items 5 head items sorted?) line
  ] call
  report

  (1 6 [1 + *] accumulate "" toString 2 [s: n:;; (s n) assembleString] accumulate) line
  ((4 5) toIter "añ" toIter .next) line
] "main" exportFunction

# --- stdout
# TRUE TRUE
# TRUE TRUE
# TRUE TRUE
# TRUE TRUE
# TRUE TRUE
# TRUE TRUE
# 44850
# (3 2 1) (apple fig pear)
# (pear fig apple) 1 -1 1
# (#0 #1 #2 #3 #4) TRUE
# live 0, copies 0
# (1 1 2 6 24 120 720) ( 0 01)
# (4 5) a TRUE
