# Calling functions, variables, and lazy lists.

"Array" use
"control" use
"runtime/stack" use
"runtime/values" use

# Defined in `commands`, which needs this module first.
{value: Unset Cref;} () {} "evaluate" importFunction

# What the `extra` of a function says that it is. Any other has its terms as its items.
virtual CURRIED: 1i64;
virtual COMPOSED: 2i64;

truthy?: [value:; value REAL is? [value realOf 0.0 =] && ~];   # (value -- cond)
popReal: [value: REAL "expected a number" popTagged; value realOf];   # (-- real)
popFunction: [CODE "expected a function" popTagged];                # (-- value)
pushReal: [realValue push];                                         # (real --)

# The functions that are running, for `s`.
FRAMES [private frames: Unset Array;] [] uif

enterFrame: [FRAMES [@frames.pushBack] [drop] if];   # (function --)
leaveFrame: [FRAMES [@frames.popBack] when];

# (levels --)
pushFrame: [
  levels:;
  FRAMES [
    levels frames.size < "`s` reaches beyond the outermost function" require
    frames.size 1 - levels - frames @ push
  ] when
];

# (code --) Only code that was built at run time, or taken out of other code, is not compiled.
runTerms: [code:; INTERPRETS [code sizeOf [code itemOf evaluate] repeat] when];

# (function --)
callFunction: [
  function:;
  function enterFrame
  [
    function headerOf.extra (
      CURRIED [0 function itemOf push 1 function itemOf callFunction]
      COMPOSED [0 function itemOf callFunction 1 function itemOf callFunction]
      [function headerOf.code 0nx = [function runTerms] [function runCompiled drop] if]
    ) case
  ] deeper
  leaveFrame
];

# (bits tag -- returning) For compiled code. Nothing returns early in Pancode.
callBits: [function: sharedValue; function callFunction 0];

# (first second kind --)
pushWrapper: [
  first: second: kind:;;;
  wrapper: 2 CODE makeObject;
  first @wrapper append
  second @wrapper append
  kind wrapper headerOf.!extra
  @wrapper push
];

# Variables

# Those named ε, { and ⚐, which have no object to hang one on.
private oddVariables: Unset 3 array;

# (symbol -- address)
variableOf: [
  symbol:;
  symbol NAME is? [symbol headerOf.code new] [
    symbol.tag (UNSET [0] LIST_START [1] FLAG [2] ["a variable's name must be a symbol" fail 0]) case
    @oddVariables @ storageAddress
  ] if
];

variableAt: [Unset addressToReference];                       # (address -- ref)
loadBits: [variableAt const toBits];                          # (address -- bits)
storeBits: [address:; Value address variableAt set];          # (bits tag address --)

# Lazy lists
#
# One holds a source, and as its `extra` how many of the source's items it skips. The source holds
# the function and the list of the items computed so far, which grows in place.

# (x function -- lazy) on the real stack.
makeLazy: [
  source: 2 LIST makeObject;
  pop @source append
  1 LIST popObject @source append
  @source 0i64 pushLazy
];

# (source skipped --)
pushLazy: [
  skipped:;
  lazy: 1 LAZY makeObject;
  @lazy append
  skipped lazy headerOf.!extra
  @lazy push
];

# (ordinal lazy -- value)
lazyItem: [
  lazy:;
  wanted: 0i64 cast lazy headerOf.extra +;
  source: 0 lazy itemOf;
  computed: 1 source itemOf unconst;
  [computed sizeOf 0i64 cast wanted <=] [
    last: computed sizeOf 1 -;
    last computed itemOf push
    last 0.0 cast pushReal
    0 source itemOf callFunction
    next: pop;
    # The function may itself have asked for this item.
    computed sizeOf last 1 + = [@next @computed append] when
  ] while
  wanted 0 cast computed itemOf new
];
