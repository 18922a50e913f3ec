# PriorityQueue: a binary heap with the greatest item on top. `push` and `pop` take O(log n).
#
# The item at ordinal k does not precede its children, which are at 2k + 1 and 2k + 2.

"Array" use
"control" use
"internal/slots" use
"internal/sorting.exchange" use

# (sample less -- queue) `less` is (a b -- cond): whether `a` leaves the queue after `b`.
PriorityQueueBy: [
  sample: less:;;
  {
    heap: @sample Array;
    virtual SCHEMA_NAME: "PriorityQueue" heap.data containerName;
    private yields: @less;

    # (a b -- cond) and (a b --), for the items at two ordinals.
    private below?: [a: b:;; a heap.atUnchecked b heap.atUnchecked @yields call];
    private trade: [a: b:;; @heap.data a slotAt @heap.data b slotAt exchange];

    # (ordinal --) Moves an item up to where it belongs.
    private lift: [
      child: new;
      [
        child 0 > [
          parent: child 1 - 1 rshift;
          parent child below? [parent child trade parent !child TRUE] &&
        ] &&
      ] loop
    ];

    size: [heap.size];       # (-- count)
    empty: [heap.size 0 =];  # (-- cond)
    clear: [@heap.clear];    # (--)

    # (-- item)
    top: [heap.size checkNotEmpty 0 @heap.atUnchecked];

    # (item --)
    push: [@heap.pushBack heap.size 1 - lift];

    # (--) The top sinks to a leaf at one comparison a level, and the last item takes its place.
    pop: [
      heap.size checkNotEmpty
      parent: 0 dynamic;
      [parent heap.size 1 rshift <] [
        child: parent 2 * 1 +;
        child 1 + heap.size < [child child 1 + below?] && [child 1 + !child] when
        parent child trade
        child !parent
      ] while
      parent @heap.erase
      parent heap.size < [parent lift] when
    ];

    getSize: @size;
  }
];

# (sample -- queue) Ordered by `<`.
PriorityQueue: [[<] PriorityQueueBy];
