# Strings of code points: reading, writing, and the digits of numbers.

"control" use
"runtime/values" use

{byte: 0;} 0 {} "putchar" importFunction
{} 0 {} "getchar" importFunction
{buffer: 0nx; size: 0nx; format: "";} 0 {variadic: TRUE;} "snprintf" importFunction
{text: 0nx; end: 0nx;} 0.0 {} "strtod" importFunction
{text: 0nx;} 0 {} "atoi" importFunction

virtual END: -1;

emptyString: [STRING emptyObject];                               # (-- string)
characterOf: [itemOf.bits 0 cast];                               # (ordinal string -- code)
appendCharacter: [string:; 0nx cast CHARACTER Value @string append];   # (code ref --)
appendString: [source: string:;; source 0 source sizeOf @string appendRange];   # (string ref --)
digit?: [48 57 between];                                         # (code -- cond)
blank?: [code:; code 32 = code 9 13 between or];                 # (code -- cond)

# (next -- code) Decodes one character of UTF-8, whose bytes come from the Block `next`.
private decode: [
  nextByte:;
  lead: nextByte;
  lead 192 < [lead new] [
    following: lead 224 < [1] [lead 240 < [2] [3] if] if;
    point: lead 63 following rshift and;
    following new dynamic [drop point 6 lshift nextByte 63 and or !point] repeat
    point new
  ] if
];

# (code put --) Gives the Block `put` each byte of a character.
private encode: [
  point: putByte:;;
  point 128 < [point putByte] [
    following: point 2048 < [1] [point 65536 < [2] [3] if] if;
    0xFF80 following rshift point following 6 * rshift or 255 and putByte
    following new dynamic [
      done:;
      point following done - 1 - 6 * rshift 63 and 128 or putByte
    ] repeat
  ] if
];

# (address ref --) Adds zero-terminated UTF-8.
appendBytes: [
  compileOnce
  string:;
  cursor: new;
  [cursor 0n8 addressToReference 0n8 >] [
    [cursor 0n8 addressToReference 0 cast cursor 1nx + !cursor] decode @string appendCharacter
  ] while
];

# (text ref --)
appendText: [string:; storageAddress @string appendBytes];

# (string text -- cond)
spells?: [
  string: text:;;
  other: emptyString;
  text @other appendText
  string other precedes other string precedes or ~
];

# (string --)
writeString: [
  compileOnce
  string:;
  string sizeOf [string characterOf [putchar drop] encode] repeat
];

newLine: [10 putchar drop];

# (text string --) Fails with a message that ends in the string.
failWith: [
  compileOnce
  string:;
  announce
  string sizeOf [string characterOf [byte: new; (byte new) "%c" 2 dprintf drop] encode] repeat
  "" failProc
];

# Input

private virtual NOTHING: -2;
private unread: NOTHING;

# (-- code) The next character, or END. It stays unread.
peekInput: [
  compileOnce
  unread NOTHING = [[getchar] decode !unread] when
  unread new
];

skipInput: [NOTHING !unread];

# (test -- string) Reads for as long as the characters pass `test`.
readWhile: [
  readTest:;
  string: emptyString;
  [peekInput END = ~ [peekInput readTest] &&] [peekInput @string appendCharacter skipInput] while
  string
];

# Numbers

private Buffer: [0n8 40 array dynamic];

# (integer ref --)
appendInteger: [
  compileOnce
  integer: string:;;
  buffer: Buffer;
  (integer 0i64 cast) "%ld" 40nx @buffer storageAddress snprintf drop
  @buffer storageAddress @string appendBytes
];

# (real -- digits exponent) The fewest digits that read back as a finite real that is not negative,
# with the power of ten of the first.
shortestDigits: [
  compileOnce
  real:;
  buffer: Buffer;
  address: @buffer storageAddress;
  decimals: -1 dynamic;
  [
    decimals 1 + !decimals
    (decimals new real new) "%.*e" 40nx address snprintf drop
    0nx address strtod real = ~
  ] loop
  digits: emptyString;
  k: 0 dynamic;
  [k buffer @ 101n8 = ~] [
    k buffer @ 46n8 = [k buffer @ @digits appendCharacter] unless
    k 1 + !k
  ] while
  digits address k 0nx cast + 1nx + atoi
];

# (digits exponent decimals ref --) Writes them out in full, with at least that many decimals.
appendPlain: [
  compileOnce
  digits: exponent: decimals: string:;;;;
  power: exponent 0 max;
  last: exponent digits sizeOf - 1 + decimals neg min;
  [
    power -1 = [46 @string appendCharacter] when
    ordinal: exponent power -;
    ordinal 0 digits sizeOf within [ordinal digits characterOf] [48] if @string appendCharacter
    power 1 - !power
    power last >=
  ] loop
];

# (string -- real) The string must be ASCII.
parseReal: [
  compileOnce
  string:;
  address: 0nx string sizeOf 1 + 0nx cast reallocate;
  string sizeOf 1 + [
    k:;
    k string sizeOf < [k string characterOf] [0] if 0n8 cast
    address k 0nx cast + 0n8 addressToReference set
  ] repeat
  0nx address strtod address free
];
