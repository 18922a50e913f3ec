# Quicksort on pseudo-random numbers. The size is their count. A range includes both its ends.
#
# ARGS: 300
# TIMING: 2500000

"Array" use
"RandomLCG" use
"String" use
"control" use
"size" use

# (items low high --) Faster than quicksort on a few items.
insertionSort: [
  items: low: high:;;;
  [next: low 1 +;] [next high <=] [next 1 + !next] [
    item: next items @ new;
    hole: next new;
    [hole low > [hole 1 - items @ item >] &&] [
      hole 1 - items @ hole @items !
      hole 1 - !hole
    ] while
    item hole @items !
  ] for
];

# (items low high -- middle) Hoare's scheme: no item up to `middle` exceeds any item after it.
partition: [
  items: low: high:;;;
  pivot: low high low - 2 / + items @ new;
  left: low 1 -;
  right: high 1 +;
  [
    [left 1 + !left left items @ pivot <] loop
    [right 1 - !right right items @ pivot >] loop
    left right <
  ] [
    item: left items @ new;
    right items @ left @items !
    item right @items !
  ] while
  right
];

# (items low high --)
quicksort: [
  items: low: high:;;;
  high low - 16 < [@items low high insertionSort] [
    middle: @items low high partition;
    @items low middle quicksort
    @items middle 1 + high quicksort
  ] if
];

{argc: 0; argv: 0nx;} () {} [
  size: sizeArgument;
  random: RandomLCG;
  items: Nat32 Array;
  size @items.setReserve
  size [@random.nextSeed @items.append] times
  @items 0 size 1 - quicksort
  checksum: 0n32;
  items [checksum 31n32 * + !checksum] each
  ("median " size 2 / items @ ", checksum " checksum LF) printList
] "main" exportFunction
