# Words that work on any sequence.

"Array" use
"Span" use
"StringView" use
"control" use
"internal/slots" use
"internal/sorting" use

# (source -- view) A StringView of anything textual, and a Span of anything else.
private sliceable: [source:; @source textual? [@source makeStringView] [@source toSpan] if];

private headOf: [count:; view: sliceable; 0 count @view.slice];
private tailOf: [count:; view: sliceable; view.size count - count @view.slice];

# (source count -- view) The first or the last `count` items.
head: [inCallerScope swap borrow swap headOf];
tail: [inCallerScope swap borrow swap tailOf];

private iteratorOf: [
  source:;
  (
    [@source "iter" has] [@source.iter]
    [@source iterator?] [@source new]
    [@source sliceable .iter]
  ) switch
];

# (source -- iterator)
toIter: [inCallerScope borrow iteratorOf];

# (initial count step -- array) All the values that an accumulator takes, `initial` first.
# `step` is (accumulator ordinal -- accumulator).
accumulate: [
  initial: count: step:;;;
  values: @initial Array;
  @initial @values.pushBack
  count new dynamic [inCallerScope values.last swap @step call @values.pushBack] repeat
  @values
];

# (source predicate -- ordinal) The first item for which (item -- cond) holds, or -1.
findIndex: [
  sought:;
  items: toIter;
  position: -1 dynamic;
  [
    position 1 + !position
    @items.next [@sought call ~] [drop -1 !position FALSE] if
  ] loop
  position new
];

# (source value -- ordinal) The first item of a sorted source that is not less than `value`.
lowerBound: [
  source: bound:;;
  items: @source toSpan;
  low: 0 dynamic;
  high: items.size;
  [low high <] [
    middle: high low - 1 rshift low +;
    middle items.atUnchecked bound < [middle 1 + !low] [middle !high] if
  ] while
  low new
];

# (source -- span)
private changeable: [
  items: toSpan;
  @items.data isConst ["this changes its source, so pass it as `@name`" raiseStaticError] when
  @items
];

# (source --)
reverse: [
  source:;
  items: @source changeable;
  items.size 2 / dynamic [
    front:;
    @items.data front slotAt @items.data items.size 1 - front - slotAt exchange
  ] repeat
];

# (source before --) `before` is (a b -- cond): whether `a` belongs strictly before `b`.
sortBy: [
  source: before:;;
  items: @source changeable;
  @items.data items.size @before sortSlots
];

# (source --) Sorts by `<`, in O(n log n). Equal items may change places.
# (source before --) With a Block on top, it is `sortBy`.
sort: [dup code? [sortBy] [[<] sortBy] if];

case: @case;
cond: @cond;
each: @each;

between: @between;
clamp: @clamp;
max: @max;
min: @min;
sqr: @sqr;
within: @within;
