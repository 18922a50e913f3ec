# Tagged values, and the counted objects that they lead to.
#
# Every object is a header followed by values; a string's are characters. Objects are immutable
# except while a single value leads to them, so there are no cycles and counting frees them all.
# The tags (REAL, STRING...) are given by the compiler.

"control" use

{address: 0nx; size: 0nx;} 0nx {} "realloc" importFunction
{address: 0nx;} () {} "free" importFunction
{stream: 0nx;} 0 {} "fflush" importFunction
{file: 0; format: "";} 0 {variadic: TRUE;} "dprintf" importFunction

# Failing

# Where in the source the running command is.
position: "";

# (text --) Starts an error message.
announce: [
  message:;
  0nx fflush drop
  (position message) "%s: error: %s" 2 dprintf drop
];

# (text --)
fail: [compileOnce announce "" failProc];

# (cond text --)
require: [requireMessage:; [requireMessage fail] unless];

# Objects

# `code` is the compiled function of a piece of code, or the variable of a name.
Header: [{count: 0i64; code: 0nx; extra: 0i64; size: 0; capacity: 0;}];

# A value that owns nothing, as compiled code passes it.
Bits: [{bits: 0nx; tag: 0;}];

private virtual MOST_ITEMS: 1073741824;

# (count -- bytes)
private objectBytes: [0nx cast Bits storageSize * Header storageSize +];

# (address -- header)
private headerAt: [Header addressToReference];

# (bits tag --)
retainBits: [
  STRING < [drop] [header: headerAt; header.count 1i64 + @header.!count] if
];

# (bits tag -- cond) Gives up a reference, and tells whether it was the last.
private lastReference?: [
  STRING < [drop FALSE] [
    header: headerAt;
    header.count 1i64 - @header.!count
    header.count 0i64 =
  ] if
];

# (address --) The objects that die with it wait on a list, so that nesting needs no stack.
private destroy: [
  compileOnce
  next: new;
  0nx next headerAt .!code
  [
    dying: next new;
    dying headerAt .code !next
    dying headerAt .size [
      item: objectBytes dying + Bits addressToReference;
      item.bits item.tag lastReference? [next item.bits headerAt .!code item.bits !next] when
    ] repeat
    dying free
    next 0nx >
  ] loop
];

# (bits tag --)
releaseBits: [bits: tag:;; bits tag lastReference? [bits destroy] when];

# (bits tag -- value) Takes over one reference.
Value: [
  bits: tag:;;
  {
    bits: bits new;
    tag: tag new;
    INIT: [UNSET !tag];
    ASSIGN: [
      source:;
      source.bits source.tag retainBits
      bits new tag new source.bits !bits source.tag !tag releaseBits
    ];
    DIE: [bits tag releaseBits];
  }
];

Unset: [0nx UNSET Value];

# (value -- bits) Hands the reference to compiled code.
toBits: [value: new; {bits: value.bits new; tag: value.tag new;} UNSET @value.!tag];

# (bits tag -- value) A new reference to what compiled code holds.
sharedValue: [bits: tag:;; bits tag retainBits bits tag Value];

realValue: [real: new; @real storageAddress 0nx addressToReference REAL Value];   # (real -- value)
realOf: [bits: .bits new; @bits storageAddress 0.0 addressToReference new];       # (value -- real)
is?: [tag:; .tag tag =];                                                          # (value tag -- cond)

headerOf: [.bits headerAt];     # (value -- header)
sizeOf: [headerOf.size new];    # (value -- count)

# (ordinal value -- cref)
itemOf: [.bits swap objectBytes + Unset addressToReference const];

# (address bytes -- address)
reallocate: [swap realloc dup 0nx > "out of memory" require];

# (capacity tag -- value) An empty object.
makeObject: [
  capacity: tag:;;
  address: 0nx capacity objectBytes reallocate;
  {count: 1i64; code: 0nx; extra: 0i64; size: 0; capacity: capacity new;} address headerAt set
  address tag Value
];

emptyObject: [tag:; 4 tag makeObject];   # (tag -- value)

# (address -- address)
private grow: [
  compileOnce
  address:;
  address headerAt .size MOST_ITEMS < "a list or string is too long" require
  capacity: address headerAt .size 4 + MOST_ITEMS 2 / min 2 *;
  grown: address capacity objectBytes reallocate;
  capacity grown headerAt .!capacity
  grown
];

# (item ref --) Adds to an object that no other value leads to.
append: [
  object:;
  item: toBits;
  object sizeOf object headerOf.capacity = [object.bits grow @object.!bits] when
  item object.bits object sizeOf objectBytes + Bits addressToReference set
  object sizeOf 1 + object headerOf.!size
];

# (source first end ref --) Adds the items of `source` in that range.
appendRange: [
  compileOnce
  source: first: end: object:;;;;
  end first - dynamic [first + source itemOf @object append] repeat
];

# (source first end tag -- value)
copyRange: [
  source: first: end: tag:;;;;
  copy: end first - tag makeObject;
  source first end @copy appendRange
  copy
];

# (value -- value) The same object if no other value leads to it, and else a copy.
unshared: [
  value: new;
  value headerOf.count 1i64 = [@value new] [value 0 value sizeOf value.tag copyRange] if
];

# (first second -- value)
joined: [
  second:;
  whole: unshared;
  second 0 second sizeOf @whole appendRange
  whole
];

# Depth

private depth: 0;
private deepest: 0;

# (body --) Runs one level of a recursion that the program controls.
deeper: [
  deeperBody:;
  depth deepest < [findDeepest] unless
  depth 1 + !depth
  @deeperBody call
  depth 1 - !depth
];

Limit: [{soft: 0n64; hard: 0n64;}];
{resource: 0; limit: Limit Ref;} 0 {} "getrlimit" importFunction
{resource: 0; limit: Limit Ref;} 0 {} "setrlimit" importFunction
private virtual RLIMIT_STACK: 3;

# Linux leaves 128 MiB free below the main stack, whatever its limit was at the start.
private virtual STACK_WANTED: 125829120n64;
private virtual STACK_PER_LEVEL: 1200n64;

# (--) Asks for a large stack when the first level is entered. Any later call is one too deep.
private findDeepest: [
  compileOnce
  deepest 0 = "calls or values nest too deeply" require
  limit: Limit;
  @limit RLIMIT_STACK getrlimit drop
  limit.soft STACK_WANTED limit.hard min max @limit.!soft
  @limit RLIMIT_STACK setrlimit drop
  @limit RLIMIT_STACK getrlimit drop
  limit.soft STACK_WANTED min STACK_PER_LEVEL / 0 cast 100000 min !deepest
];

# Comparing

# (a b -- cond) By content. The language says what `realsEqual` means.
equal: [
  a: b:;;
  a.tag b.tag = [
    a REAL is? [a realOf b realOf realsEqual] [
      a.bits b.bits = [
        a.tag STRING >= [a sizeOf b sizeOf =] && [a headerOf.extra b headerOf.extra =] && [
          k: 0 dynamic;
          [[k a sizeOf < [k a itemOf k b itemOf equal] &&] [k 1 + !k] while] deeper
          k a sizeOf =
        ] &&
      ] ||
    ] if
  ] &&
];

# (a b -- cond) Whether one string comes before another in a dictionary.
precedes: [
  compileOnce
  a: b:;;
  common: a sizeOf b sizeOf min;
  k: 0 dynamic;
  [k common < [k a itemOf.bits k b itemOf.bits =] &&] [k 1 + !k] while
  k common < [k a itemOf.bits k b itemOf.bits <] [a sizeOf b sizeOf <] if
];

# (code -- returning) Runs the compiled function of a piece of code.
runCompiled: [
  function: headerOf.code {} 0 {} codeRef addressToReference;
  caller: position;
  function caller !position
];
