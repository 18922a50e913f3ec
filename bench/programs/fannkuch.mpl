# Pancake flipping. While the top of a pile is k and not 0, turn over its first k + 1 items.
# This counts the flips for every order of a pile of the given size.
#
# ARGS: 6
# TIMING: 10

"Array" use
"String" use
"control" use
"size" use

# (items a b --)
exchange: [
  items: a: b:;;;
  item: a items @ new;
  b items @ a @items !
  item b @items !
];

# (items low high --) Both ends are included.
reverse: [
  items: low: high: new; new;;
  [low high <] [
    @items low high exchange
    low 1 + !low
    high 1 - !high
  ] while
];

# (pile -- count)
countFlips: [
  pile:;
  flips: 0;
  [0 pile @ 0 >] [
    @pile 0 0 pile @ reverse
    flips 1 + !flips
  ] while
  flips
];

# (items -- cond) Steps to the next order as a dictionary would list them, if there is one.
nextPermutation: [
  items:;
  pivot: items.size 2 -;
  [pivot 0 >= [pivot items @ pivot 1 + items @ >] &&] [pivot 1 - !pivot] while
  pivot 0 < [FALSE] [
    successor: items.size 1 -;
    [successor items @ pivot items @ <] [successor 1 - !successor] while
    @items pivot successor exchange
    @items pivot 1 + items.size 1 - reverse
    TRUE
  ] if
];

{argc: 0; argv: 0nx;} () {} [
  size: sizeArgument;
  order: Int32 Array;
  size [i @order.append] times
  pile: Int32 Array;
  size @pile.resize
  most: 0;
  total: 0i64;
  [
    size [i order @ i @pile !] times
    flips: @pile countFlips;
    most flips max !most
    total flips Int64 cast + !total
    @order nextPermutation
  ] loop
  (total " flips, at most " most LF) printList
] "main" exportFunction
