# Span: a view of items that lie side by side. It owns nothing.

"control" use
"internal/slots" use

# (first count -- iterator)
private reverseIterator: [{
  slots: remaining: new;;

  # (-- item valid)
  next: [
    remaining 0 > [
      remaining 1 - !remaining
      @slots remaining slotAt itemIn TRUE
    ] [
      @slots itemSample FALSE
    ] if
  ];
}];

# (first count -- span) `first` is a Ref to the first item. A known count stays known.
makeSpan: [
  count: new;
  first:;
  {
    virtual SCHEMA_NAME: "Span" @first containerName;
    slots: @first storageAddress dynamic @first addressToReference;
    slotCount: count new;

    size: [slotCount new];                         # (-- count)
    data: [@slots];                                # (-- ref)
    atUnchecked: [@slots swap slotAt itemIn];      # (ordinal -- item)
    at: [dup slotCount checkOrdinal atUnchecked];  # (ordinal -- item)

    # (value ordinal --)
    setAt: [ordinal:; ordinal slotCount checkOrdinal @slots ordinal slotAt replaceItem];

    # (offset count -- span)
    slice: [
      offset: count:;;
      offset count slotCount checkRange
      @slots offset slotAt count makeSpan
    ];

    # (other --) Views what `other` views.
    assign: [other: toSpan; @other.data !slots other.size !slotCount];

    # (-- item valid) Gives the first item and drops it from the view.
    next: [
      slotCount 0 > [
        @slots itemIn TRUE
        @slots 1 slotAt !slots
        slotCount 1 - !slotCount
      ] [
        @slots itemSample FALSE
      ] if
    ];

    span: [@slots slotCount makeSpan];                            # (-- span)
    iter: [@slots slotCount new dynamic makeSpan];                # (-- iterator)
    iterReverse: [@slots slotCount new dynamic reverseIterator];  # (-- iterator)

    # (-- span) The same, for code that relies on a known size.
    spanStatic: [
      slotCount known? ["the size of this Span is not known" raiseStaticError] unless
      span
    ];

    # (-- view) StringView builds on this module, so it is loaded only here.
    stringView: ["StringView.toStringView" use (slots slotCount new) toStringView];
  }
];

# (sample -- span) An empty span.
Span: [slotFor 0 dynamic makeSpan];

# (list -- span)
private spanOfList: [
  list:;
  @list fieldCount 0 = ["an empty Struct has no item schema for a Span" raiseStaticError] when
  slot: @list 0 fieldIsRef [[{heldRef: @list unconst Ref 0 fieldRead;}] sampleOf] [
    @list Ref 0 fieldRead
  ] if;
  [@list 0 dynamic fieldRead drop 0] sampleOf drop # Only a List takes an unknown ordinal.
  @list storageAddress @slot @list isConst [const] when addressToReference @list fieldCount makeSpan
];

# (source -- span)
private spanOf: [
  source:;
  (
    [@source Text same] [
      source storageAddress Nat8 Cref addressToReference source textSize Int32 cast makeSpan
    ]
    [@source "span" has] [@source.span]
    [@source "" has] [@source spanOfList]
    ["cannot make a Span of " @source schemaName & raiseStaticError]
  ) switch
];

# (source -- span) Views a List, a container or the bytes of a Text. A temporary source lasts until
# the caller's scope ends.
toSpan: [inCallerScope borrow spanOf];
