# The commands on lists and strings. Each works on the real stack.

"Array" use
"algorithm" use
"control" use
"pancode/arithmetic" use
"pancode/calls" use
"pancode/printing" use
"runtime/stack" use
"runtime/text" use
"runtime/values" use

popList: [LIST "expected a list" popTagged];   # (-- list)

private sequence?: [value:; value LIST is? value STRING is? or];

# (real -- ordinal) Anything beyond the longest list is as good as the next.
private toOrdinal: [
  real:;
  real real floor = "expected a whole number" require
  real -2.0e9 2.0e9 clamp 0 cast
];

# (ordinal sequence -- ordinal valid) A negative one counts from the end.
private locate: [
  ordinal: sequence:;;
  found: ordinal 0 < [ordinal sequence sizeOf +] [ordinal new] if;
  found new found 0 sequence sizeOf within
];

# (item list -- list)
appendToList: [list: popList unshared; pop @list append @list push];

prependToList: [list: popList; 1 LIST popObject list joined push];

nth: [
  ordinal: popReal toOrdinal;
  sequence: pop;
  sequence LAZY is? [
    ordinal 0 >= "a lazy list has no end to count from" require
    ordinal sequence lazyItem push
  ] [
    sequence sequence? "expected a list or a string" require
    found: valid: ordinal sequence locate;;
    sequence STRING is? [
      valid "the index is out of range" require
      sequence found found 1 + STRING copyRange push
    ] [valid [found sequence itemOf push] [Unset push] if] if
  ] if
];

select: [
  ordinals: popList;
  list: popList;
  chosen: LIST emptyObject;
  ordinals sizeOf [
    found: valid: ordinals itemOf numberOf toOrdinal list locate;;
    valid [found list itemOf @chosen append] when
  ] repeat
  @chosen push
];

# (keepsFront --) `◁` or `⧏`.
cut: [
  keepsFront:;
  count: popReal abs toOrdinal;
  list: pop;
  list LAZY is? [
    keepsFront [
      front: LIST emptyObject;
      count [list lazyItem @front append] repeat
      @front push
    ] [0 list itemOf list headerOf.extra count 0i64 cast + pushLazy] if
  ] [
    list LIST is? "expected a list" require
    middle: count list sizeOf min;
    list keepsFront [0 middle new] [middle new list sizeOf] if LIST copyRange push
  ] if
];

# (a b -- value)
concatenate: [
  b:;
  a: new;
  a.tag b.tag = a sequence? and "only two strings or two lists can be joined" require
  @a b joined
];

reverseSequence: [
  sequence: pop;
  sequence sequence? "expected a list or a string" require
  reversed: sequence sizeOf sequence.tag makeObject;
  sequence sizeOf [k:; sequence sizeOf 1 - k - sequence itemOf @reversed append] repeat
  @reversed push
];

grade: [
  list: popList;
  order: 0 Array;
  list sizeOf [@order.append] repeat
  # Equal items go by their ordinals, which makes the sort stable.
  @order [
    j: k:;;
    j list itemOf k list itemOf less [j k < [k list itemOf j list itemOf less ~] &&] ||
  ] sort
  ordinals: order.size LIST makeObject;
  order [0.0 cast realValue @ordinals append] each
  @ordinals push
];

# (afterCall --) Calls the function on each item of the list, and then `afterCall` with the item.
forEachItem: [
  afterCall:;
  function: popFunction;
  list: popList;
  list sizeOf [item: list itemOf; item push function callFunction item afterCall] repeat
];

map: [results: LIST emptyObject; [drop pop @results append] forEachItem @results push];

filter: [
  kept: LIST emptyObject;
  [item:; popReal abs toOrdinal [drop item @kept append] repeat] forEachItem
  @kept push
];

reduce: [
  function: popFunction;
  list: popList;
  list sizeOf 0 = [0nx FLAG Value push function callFunction] when
  list sizeOf [k:; k list itemOf push k 0 > [function callFunction] when] repeat
];

join: [
  separator: pop printed;
  list: popList;
  text: emptyString;
  list sizeOf [
    k:;
    k 0 > [separator @text appendString] when
    k list itemOf printed @text appendString
  ] repeat
  @text push
];

chomp: [
  value: pop;
  value value [
    drop string:;
    string STRING is? "expected a string" require
    size: string sizeOf;
    string 0 size 0 > [size 1 - string characterOf 10 =] && [size 1 -] [size new] if STRING copyRange
  ] scalarwise push
];

# (prime --)
reflect: [
  prime:;
  value: pop;
  value CODE is? value SLIP is? or value LIST is? or "expected a function, a slip or a list" require
  value headerOf.extra 0i64 = "reflecting what `●` or `○` makes is outside the supported subset" require
  value 0 value sizeOf value LIST is? [prime [CODE] [SLIP] if] [LIST] if copyRange push
];
