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

    # (lower upper -- cond) Exchanges two items if the upper one should be below.
    private lift: [
      lower: upper:;;
      upper heap.atUnchecked lower heap.atUnchecked @yields call [
        @heap.data lower slotAt @heap.data upper slotAt exchange
        TRUE
      ] &&
    ];

    size: [heap.size];       # (-- count)
    empty: [heap.size 0 =];  # (-- cond)
    clear: [@heap.clear];    # (--)

    # (-- item)
    top: [heap.size checkNotEmpty 0 @heap.atUnchecked];

    # (item --)
    push: [
      @heap.pushBack
      child: heap.size 1 -;
      [child 0 > [child child 1 - 1 rshift lift] &&] [child 1 - 1 rshift !child] while
    ];

    # (--)
    pop: [
      heap.size checkNotEmpty
      0 @heap.erase
      parent: 0 dynamic;
      [
        parent heap.size 1 rshift < [
          child: parent 2 * 1 +;
          child 1 + heap.size < [
            child heap.atUnchecked child 1 + heap.atUnchecked @yields call Int32 cast child + !child
          ] when
          child parent lift
          child !parent
        ] &&
      ] loop
    ];

    getSize: @size;
  }
];

# (sample -- queue) Ordered by `<`.
PriorityQueue: [[<] PriorityQueueBy];
