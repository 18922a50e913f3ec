# Introsort: quicksort around a median of three, insertion sort for short ranges, and heapsort for
# a range that has been split badly too often. It takes O(n log n) comparisons at worst.
#
# Items are relocated and never copied, so no INIT, ASSIGN or DIE runs. Every scan is bounded, so a
# comparison that is not an order, such as `<` with a NaN, cannot lead outside the slots.
# The private words read `sortFirst` and `sortBefore` from their caller.

"control" use
"internal/slots" use

private virtual SHORT_RANGE: 16;

# (a b --) Exchanges the contents of two slots.
exchange: [
  a: b:;;
  @a manuallyMoveOut @b @a relocate @b manuallyMoveIn
];

# (ordinal -- slot)
private slot: [@sortFirst swap slotAt];

# (a b -- cond) Compares the items in two slots.
private precedes?: [inCallerScope const itemIn swap const itemIn swap @sortBefore call];

# (a b --) Puts the items at two ordinals in order.
private orderPair: [
  a: b: slot; slot;
  @b @a precedes? [@a @b exchange] when
];

# (low gap -- item gap) Takes the item out of `gap`, and moves the gap down to where it belongs.
private openGap: [
  gap: new;
  low:;
  held: gap slot manuallyMoveOut;
  [gap low > [@held gap 1 - slot precedes?] &&] [
    gap 1 - slot gap slot relocate
    gap 1 - !gap
  ] while
  @held gap new
];

# (low high --)
private insertionSort: [
  low: high:;;
  [next: low 1 +;] [next high <] [next 1 + !next] [low next openGap slot manuallyMoveIn] for
];

# (base root count --) Sinks an item of the heap that starts at `base`.
private siftDown: [
  count:;
  root: new;
  base:;
  [
    root count 1 rshift < [
      child: root 2 * 1 +;
      child 1 + count < [base child + slot base child + 1 + slot precedes?] && [
        child 1 + !child
      ] when
      base root + slot base child + slot precedes? [
        base root + slot base child + slot exchange
        child !root
        TRUE
      ] &&
    ] &&
  ] loop
];

# (low high --) The first rounds build the heap, and the rest take it apart.
private heapSort: [
  low: high:;;
  heapSize: high low -;
  parent: heapSize 1 rshift;
  [heapSize 1 >] [
    parent 0 > [parent 1 - !parent] [
      heapSize 1 - !heapSize
      low slot low heapSize + slot exchange
    ] if
    low parent heapSize siftDown
  ] while
];

# (low high -- middle) No item before `middle` follows the one there, and none after precedes it.
private partition: [
  low: high:;;
  middle: high low - 1 rshift low +;
  middle high 1 - orderPair
  low high 1 - orderPair
  middle low orderPair
  pivot: low slot;
  left: low new;
  right: high new;
  [
    [left 1 + !left left high < [left slot @pivot precedes?] &&] loop
    [right 1 - !right low right < [@pivot right slot precedes?] &&] loop
    left right < [left slot right slot exchange TRUE] &&
  ] loop
  @pivot right slot exchange
  right new
];

# (low high splits --) Recursing only into the smaller part keeps the depth logarithmic.
private sortRange: [
  low: high: splits: new; new; new;
  [high low - SHORT_RANGE > splits 0 > and] [
    splits 1 - !splits
    middle: low high partition;
    middle low - high middle - < [
      low new middle new middle 1 + !low
    ] [
      middle 1 + high new middle !high
    ] if
    splits new sortRange
  ] while
  high low - SHORT_RANGE > [low high heapSort] [low high insertionSort] if
];

# (first count before --)
sortSlots: [
  sortBefore:;
  count: new dynamic;
  sortFirst:;
  splits: 0 dynamic;
  [count splits 1 rshift rshift 0 >] [splits 2 + !splits] while
  0 dynamic count new splits new sortRange
];
