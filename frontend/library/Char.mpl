# Char: one Unicode code point, and its encoding in UTF-8.

"control" use

# (codepoint -- cond) Whether UTF-8 can encode it.
isValidCodepoint: [
  point:;
  point 0 0x10FFFF between point 0xD800 0xDFFF between ~ and
];

# (unit -- cond) Whether the byte can start a sequence.
isHeadUnit: [unit: Int32 cast; unit 0x80 < unit 0xC2 0xF4 between or];

# (codepoint -- char)
private makeChar: [
  point: new;
  {
    virtual SCHEMA_NAME: "Char";
    codepoint: point new;

    equal: [toChar.codepoint codepoint =];    # (other -- cond)
    less: [toChar.codepoint codepoint >];     # (other -- cond)
    greater: [toChar.codepoint codepoint <];  # (other -- cond)
    hash: [codepoint Nat32 cast];             # (-- hash)
  }
];

# (-- char)
Char: [0 makeChar];
REPLACEMENT_CHARACTER: [0xFFFD makeChar];

# (codepoint -- size)
private encodedSize: [
  point:;
  1 point 0x7F > Int32 cast + point 0x7FF > Int32 cast + point 0xFFFF > Int32 cast +
];

# (address ordinal -- byte)
private byteAt: [Natx cast + Nat8 addressToReference Int32 cast];

# (address available -- codepoint size) Decodes a sequence whose first byte is not ASCII.
private decodeSequence: [
  compileOnce
  address: available:;;
  lead: address 0 byteAt;
  size: 2 lead 0xDF > Int32 cast + lead 0xEF > Int32 cast +;
  valid: lead isHeadUnit size available <= and;
  point: lead 0x7F size rshift and;
  valid [
    size 1 - [
      unit: 1 + address swap byteAt;
      valid unit 0xC0 and 0x80 = and !valid
      point 6 lshift unit 0x3F and or !point
    ] repeat
  ] when
  valid point isValidCodepoint and point encodedSize size = and [point new size new] [0xFFFD 1] if
];

# (address available -- char size) Reads one character from at least one byte. A byte that starts
# no valid sequence gives U+FFFD and the size 1.
decodeChar: [
  address: available:;;
  lead: address 0 byteAt;
  lead 0x80 < [lead new 1] [address new dynamic available new dynamic decodeSequence] if
  swap makeChar swap
];

# (char -- units size) The bytes of `units`, lowest first, are the character in UTF-8.
encodeChar: [
  point: .codepoint new;
  size: point encodedSize;
  units: 0;
  size 1 - dynamic [
    drop
    units 8 lshift 0x80 or point 0x3F and or !units
    point 6 rshift !point
  ] repeat
  size 1 > [0xF00 size rshift 0xF0 and point or !point] when
  units 8 lshift point or size new
];

# (address size -- char)
private onlyChar: [
  address: size:;;
  size 0 = ["expected a text of one character" failProc] when
  address size decodeChar size = ["expected a text of one character" failProc] unless
];

# (source -- char) From a code point, a Char, or a Text, String or StringView of one character.
toChar: [
  source:;
  (
    [source Char same] [source new]
    [source Text same] [
      source known? [source textSplit fieldCount 1 = ~] && [
        "expected a Text of one character" raiseStaticError
      ] when
      source storageAddress source textSize Int32 cast onlyChar
    ]
    [source "data" has] [source.data storageAddress source.size onlyChar]
    [
      point: source Int32 cast;
      [point isValidCodepoint] "invalid code point" assert
      point makeChar
    ]
  ) switch
];
