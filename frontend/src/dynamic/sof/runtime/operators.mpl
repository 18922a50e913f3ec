# The general forms of SOF's operators and standard functions. Each works on the real stack.

"control" use
"runtime/stack" use
"runtime/text" use
"runtime/values" use
"sof/calls" use
"sof/printing" use

{x: 0.0; y: 0.0;} 0.0 {} "hypot" importFunction
{into: 0nx;} 0i64 {} "time" importFunction

private integerValue: [0nx cast INTEGER Value];
private pushInteger: [integerValue push];
private popInteger: [value: INTEGER "expected an Integer" popTagged; value integerOf];
private popList: [LIST "expected a list" popTagged];

# (value -- real)
private decimalOf: [
  value:;
  value INTEGER is? [value integerOf 0.0 cast] [
    value REAL is? "expected a number" require
    value realOf
  ] if
];

private popDecimal: [value: pop; value decimalOf];

# (a b operator -- value) The operator is a known Text.
private calculate: [
  a: b: operator:;;;
  shifts: operator "<<" = operator ">>" = or;
  word: operator ("%" ["mod"] "<<" ["lshift"] ">>" ["rshift"] [operator]) case;
  divides: operator "/" = operator "%" = or;
  divides [b decimalOf 0.0 = ~ "division by zero" require] when
  a INTEGER is? b INTEGER is? and [
    # The least Integer divided by -1 wraps.
    divides [b integerOf -1i64 =] && [a integerOf neg 1i64] [a integerOf b integerOf] if
    word call integerValue
  ] [
    shifts ["only Integers can be shifted" fail Unset] [a decimalOf b decimalOf word call realValue] if
  ] if
];

# (operator --)
calculateTop: [operator:; b: pop; a: pop; a b operator calculate push];

updateInPlace: [operator:; b: pop; name: pop; name lookUp b operator calculate name define];

private less: [
  a: b:;;
  (
    [a INTEGER is? b INTEGER is? and] [a integerOf b integerOf <]
    [a STRING is? b STRING is? and] [a b precedes]
    [a decimalOf b decimalOf <]
  ) switch
];

# (operator --)
compareTop: [
  operator:;
  b: pop;
  a: pop;
  operator (
    "=" [a b equal]
    "/=" [a b equal ~]
    "<" [a b less]
    ">" [b a less]
    "<=" [b a less ~]
    ">=" [a b less ~]
  ) case 0nx cast BOOLEAN Value push
];

concatenate: [second: pop; text: pop printed unshared; second @text appendPrinted @text push];
assertTop: [value: pop; value BOOLEAN is? value.bits 0nx = and ~ "assertion failed" require];
writeTop: [pop printed writeString];

private requireInput: [peekInput END = ~ "the input has ended" require];

inputWord: [[blank?] readWhile drop requireInput [blank? ~] readWhile push];

inputLine: [
  requireInput
  line: [10 = ~] readWhile;
  peekInput END = [skipInput] unless
  size: line sizeOf;
  line 0 size 0 > [size 1 - line characterOf 13 =] && [size 1 -] [size new] if STRING copyRange push
];

# List methods

listLength: [list: popList; list sizeOf @list push pushInteger];

listItem: [
  list: popList;
  ordinal: popInteger;
  size: list sizeOf 0i64 cast;
  ordinal size neg size within "the index is out of range" require
  list push
  ordinal 0i64 < [ordinal size +] [ordinal new] if 0 cast list itemOf push
];

listPush: [list: popList; longer: list unshared; pop @longer append @list push @longer push];

callMethod: [
  name: popName;
  (
    [name "length" spells?] [listLength]
    [name "idx" spells?] [listItem]
    [name "push" spells?] [listPush]
    ["this method is outside the supported subset: " name failWith]
  ) switch
];

# Standard functions
#
# The parsers read `source` at `cursor`, which their callers define.

private peek: [cursor source sizeOf < [cursor source characterOf] [END] if];
private accept: [wanted:; peek wanted = [cursor 1 + !cursor TRUE] &&];
private acceptSign: [43 accept [45 accept] ||];
private skipBlanks: [[peek blank?] [cursor 1 + !cursor] while];
private acceptDigits: [peek digit? [peek digit?] [cursor 1 + !cursor] while];
private atEnd?: [skipBlanks peek END =];

# (code -- value) 99 if it is no digit.
private digitValue: [
  code:;
  code digit? [code 48 -] [code 32 or 97 102 between [code 32 or 87 -] [99] if] if
];

# (string -- integer)
private parseInteger: [
  source:;
  cursor: 0 dynamic;
  skipBlanks
  negative: peek 45 =;
  acceptSign drop
  zero: 48 accept;
  radix: zero [peek (120 [16] 104 [16] 111 [8] 98 [2] 100 [10] [0]) case] [10] if;
  zero radix 0 > and [cursor 1 + !cursor] when
  valid: radix 0 = peek digitValue radix < or;
  most: negative [0x8000000000000000n64] [0x7FFFFFFFFFFFFFFFn64] if;
  total: 0n64;
  [peek digitValue radix <] [
    digit: peek digitValue 0n64 cast;
    total most digit - radix 0n64 cast / > [FALSE !valid] when
    total radix 0n64 cast * digit + !total
    cursor 1 + !cursor
  ] while
  valid atEnd? and ["this is not an Integer: " source failWith] unless
  negative [0n64 total -] [total new] if 0i64 cast
];

# (string -- real)
private parseDecimal: [
  source:;
  cursor: 0 dynamic;
  skipBlanks
  acceptSign drop
  acceptDigits [46 accept] && [acceptDigits] &&
  [101 accept [69 accept] || [acceptSign [acceptDigits] &&] [TRUE] if] && [atEnd?] &&
  ["this is not a Decimal: " source failWith] unless
  source parseReal
];

# (real -- integer) Saturating, with NaN as zero.
private nearestInteger: [
  real: 0.5 + floor;
  real 9223372036854775808.0 >= [0x7FFFFFFFFFFFFFFFi64] [real real = [real 0i64 cast] [0i64] if] if
];

convertToInteger: [
  value: pop;
  value.tag (
    STRING [value parseInteger]
    REAL [value realOf nearestInteger]
    [value INTEGER is? value BOOLEAN is? or "this has no Integer value" require value integerOf]
  ) case pushInteger
];

convertToDecimal: [
  value: pop;
  value.tag (STRING [value parseDecimal] BOOLEAN [value.bits 0.0 cast] [value decimalOf]) case
  realValue push
];

convertToString: [pop printed push];

absolute: [
  value: pop;
  value INTEGER is? [value integerOf abs pushInteger] [value decimalOf abs realValue push] if
];

squareRoot: [popDecimal sqrt realValue push];
hypotenuse: [popDecimal popDecimal hypot realValue push];

private seed: 0n64;

# SplitMix64, started from the clock and from where the loader put the program.
private randomBits: [
  seed 0n64 = [0nx time 0n64 cast @seed storageAddress 0n64 cast xor !seed] when
  seed 0x9E3779B97F4A7C15n64 + !seed
  mix: [shift:; bits:; bits bits shift rshift xor];
  seed 30 mix 0xBF58476D1CE4E5B9n64 * 27 mix 0x94D049BB133111EBn64 * 31 mix
];

randomInteger: [
  high: popInteger;
  low: popInteger;
  low high <= "the lower bound is above the upper" require
  count: high low - 0n64 cast 1n64 +;
  count 0n64 = [randomBits] [randomBits count mod] if 0i64 cast low + pushInteger
];
