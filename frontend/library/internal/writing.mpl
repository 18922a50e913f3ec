# Turns values into bytes, for printing and for building Strings.
#
# The bytes go to a Block `put` with the effect (address size --).

"Char" use
"StringView" use
"control" use
"internal/libc" use
"internal/slots.sequence?" use

# (text --)
private putText: [view: makeStringView; view.data storageAddress view.size put];

# (address -- ref)
private byteAt: [Nat8 addressToReference];

# (magnitude negative --) Digits come out last first, so they fill the buffer from its end.
private putWhole: [
  compileOnce
  magnitude: negative:;;
  buffer: Nat64 3 array;
  end: @buffer storageAddress buffer storageSize +;
  start: end new;
  [
    start 1nx - !start
    magnitude 10n64 mod Nat8 cast 0x30n8 + start byteAt set
    magnitude 10n64 / !magnitude
    magnitude 0n64 >
  ] loop
  negative [
    start 1nx - !start
    0x2Dn8 start byteAt set
  ] when
  start end start - Int32 cast put
];

private virtual REAL_BYTES: 32nx;

# (x precision pattern address -- size)
private printReal: [
  x: precision: pattern: address:;;;;
  (precision new x new) pattern REAL_BYTES address snprintf
];

# (x address -- size) Writes the fewest digits, from 15 on, that read back as the same Real64.
private spellReal64: [
  compileOnce
  x: address:;;
  precision: 14 dynamic;
  size: 0;
  [
    precision 1 + !precision
    x precision "%.*g" address printReal !size
    precision 17 < [0nx address strtod x = ~] &&
  ] loop
  x abs 1.0e17 < [x Int64 cast Real64 cast x =] && [
    x 1 "%.*f" address printReal !size
  ] when
  x x = [size new] [() "nan" REAL_BYTES address snprintf] if
];

# (x -- decimal) The shortest decimal that reads back as this Real32. From 0.1 up, it is rounded to
# five decimals.
private decimalOfReal32: [
  compileOnce
  x:;
  buffer: Nat64 4 array;
  address: @buffer storageAddress;
  precision: 5 dynamic;
  [
    precision 1 + !precision
    x Real64 cast precision "%.*g" address printReal drop
    precision 9 < [0nx address strtof x = ~] &&
  ] loop
  x abs 0.1r32 1.0e9r32 within [0nx address strtod 5 "%.*f" address printReal drop] when
  0nx address strtod
];

# (x --)
private putReal64: [
  compileOnce
  buffer: Nat64 4 array;
  address: @buffer storageAddress;
  address spellReal64 address swap put
];

# (char --)
private putChar: [
  compileOnce
  units: size: encodeChar;;
  units storageAddress size put
];

# (source --) Such as `(1 2 3)`.
private putItems: [
  "(" putText
  first: TRUE;
  [inCallerScope first [" " putText] unless FALSE !first putValue] each
  ")" putText
];

# (dict --) Such as `{x: 1; y: 2;}`, without the methods.
private putFields: [
  dict:;
  "{" putText
  separator: "";
  @dict fieldCount [
    inCallerScope
    field:;
    @dict field fieldIsVirtual [
      separator @dict field fieldName & ": " & putText
      @dict field fieldRead putValue
      ";" putText
      " " !separator
    ] unless
  ] repeat
  "}" putText
];

# (value -- marker) Every module's `overload toString` is tried before this.
private toString: [drop ()];

# (value --)
private putStruct: [
  struct:;
  custom: @struct toString;
  (
    [@custom () same ~] [@custom putText]
    [@struct "OWNER" has @struct "VARIANT" has or] [
      "cannot format " @struct schemaName & "; format what it holds" & raiseStaticError
    ]
    [@struct sequence? @struct () same or] [@struct putItems]
    [@struct putFields]
  ) switch
];

# (value --)
private putValue: [
  inCallerScope
  [
    value: borrow const;
    @value textual? [value putText] [
      @value isCombined [
        @value "codepoint" has [@value Char same] && [value new dynamic putChar] [
          @value putStruct
        ] if
      ] [
        @value putScalar
      ] if
    ] if
  ] scoped
];

# (value --)
private putScalar: [
  scalar:;
  @scalar int? [
    wide: scalar Int64 cast;
    wide abs Nat64 cast dynamic wide 0i64 < dynamic putWhole
  ] [
    (
      [@scalar nat?] [scalar Nat64 cast dynamic FALSE dynamic putWhole]
      [@scalar Cond same] [scalar ["TRUE" putText] ["FALSE" putText] if]
      [@scalar Real64 same] [scalar new dynamic putReal64]
      [@scalar Real32 same] [scalar new dynamic decimalOfReal32 putReal64]
      ["cannot format " @scalar schemaName & raiseStaticError]
    ) switch
  ] if
];

# (value put --)
writeValue: [put:; putValue];

# (address size stream --)
writeBytes: [address: size: stream:;;; stream size Natx cast 1nx address fwrite drop];

# (value --) Writes to C's `stdout`, so that it interleaves with `putchar` and `printf`.
writeOut: [inCallerScope [stdout writeBytes] writeValue];
