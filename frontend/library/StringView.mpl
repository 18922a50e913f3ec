# StringView: a view of UTF-8 bytes. It owns nothing and need not end in a zero byte.

"Char" use
"Span" use
"control" use
"internal/libc.strlen" use
"internal/slots.checkRange" use
"memory" use

# (address size -- iterator)
private charIterator: [
  start: length:;;
  {
    position: start new;
    remaining: length new dynamic;

    # (-- char valid)
    next: [
      remaining 0 > [
        position remaining decodeChar taken:;
        position taken Natx cast + !position
        remaining taken - !remaining
        TRUE
      ] [
        Char FALSE
      ] if
    ];
  }
];

# (a b count -- order) Compares the first bytes of two views.
private compareStarts: [
  a: b: count:;;;
  a.data storageAddress b.data storageAddress count Natx cast compareBytes
];

# (a b -- order) Negative, zero or positive, in the order of the bytes.
private compareViews: [
  a: b:;;
  order: a b a.size b.size min compareStarts;
  order 0 = [a.size b.size -] [order new] if
];

# (address size -- view) A known size stays known.
viewBytes: [
  start: length:;;
  {
    virtual SCHEMA_NAME: "StringView";
    bytes: start new dynamic Nat8 Cref addressToReference;
    byteCount: length new;

    data: [bytes];                                        # (-- ref)
    size: [byteCount new];                                # (-- count)
    span: [bytes byteCount makeSpan];                     # (-- span)
    iter: [bytes storageAddress byteCount charIterator];  # (-- iterator)
    stringView: [self new];                               # (-- view)

    # (offset count -- view)
    slice: [
      offset: count:;;
      offset count byteCount checkRange
      bytes storageAddress offset Natx cast + count viewBytes
    ];

    # (other -- cond)
    equal: [
      other: makeStringView;
      byteCount other.size = [self other other.size compareStarts 0 =] &&
    ];

    less: [other: makeStringView; self other compareViews 0 <];     # (other -- cond)
    greater: [other: makeStringView; self other compareViews 0 >];  # (other -- cond)

    # (-- hash) FNV-1a, as a Nat32.
    hash: [
      0x811C9DC5n32 byteCount new dynamic [
        bytes swap advance Nat32 cast xor 0x01000193n32 *
      ] repeat
    ];

    # (part -- offset) Where `part` first occurs, or -1.
    find: [
      part: makeStringView;
      lastOffset: byteCount part.size -;
      offset: 0 dynamic;
      [offset lastOffset <= [offset part.size slice part = ~] &&] [offset 1 + !offset] while
      offset lastOffset <= [offset new] [-1] if
    ];

    # (part -- cond)
    startsWith?: [
      part: makeStringView;
      part.size byteCount <= [0 part.size slice part =] &&
    ];

    # (part -- cond)
    endsWith?: [
      part: makeStringView;
      part.size byteCount <= [byteCount part.size - part.size slice part =] &&
    ];
  }
];

# (-- view) An empty view.
StringView: ["" makeStringView];

# ((data size) -- view) `data` is a Ref to the first Nat8.
toStringView: [
  pair:;
  pair 0 fieldRead Nat8 same ["a StringView needs items of Nat8" raiseStaticError] unless
  pair 0 fieldRead storageAddress pair 1 fieldRead viewBytes
];

# (address -- view) Views the bytes before the first zero.
makeStringViewByAddress: [address:; address address strlen Int32 cast viewBytes];

# (source -- view)
private viewOf: [
  source:;
  @source Text same [source storageAddress source textSize Int32 cast viewBytes] [
    @source textual? [source.stringView] [
      "expected a Text, a String or a StringView, found " @source schemaName & raiseStaticError
    ] if
  ] if
];

# (value -- cond) Whether it is a Text, a String or a StringView.
textual?: [value:; @value Text same @value "stringView" has @value "hash" has and or];

# (source -- view) A temporary String lasts until the caller's scope ends.
makeStringView: [inCallerScope borrow viewOf];
