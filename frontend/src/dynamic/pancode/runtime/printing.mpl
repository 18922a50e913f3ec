# The printed forms of Pancode's values.

"control" use
"runtime/text" use
"runtime/values" use

overload realsEqual: [=];

# (real ref --) As JavaScript writes it.
private appendNumber: [
  compileOnce
  real: text:;;
  real 0.0 < ["-" @text appendText] when
  size: real abs;
  (
    [size size = ~] ["👿" @text appendText]
    [size 1.0e308 > size size 2.0 / = and] ["∞" @text appendText]
    [size 1.0e15 < size 0i64 cast 0.0 cast size = and] [size 0i64 cast @text appendInteger]
    [
      digits: exponent: size shortestDigits;;
      exponent -6 21 within [digits exponent 0 @text appendPlain] [
        digits 0 0 @text appendPlain
        exponent 0 < ["e"] ["e+"] if @text appendText
        exponent @text appendInteger
      ] if
    ]
  ) switch
];

# (string ref --)
private appendQuoted: [
  string: text:;;
  34 @text appendCharacter
  string sizeOf [
    character: string characterOf;
    character (34 ["\\\"" @text appendText] 10 ["\\n" @text appendText] [
      character @text appendCharacter
    ]) case
  ] repeat
  34 @text appendCharacter
];

# (value inCode ref --) Inside code, symbols and slips need no quote, and a box shows as its own.
private appendNested: [
  value: inCode: text:;;;
  put: [@text appendText];
  quote: [inCode ["'" put] unless];
  items: [
    open: close: ofCode:;;;
    open put
    value sizeOf [
      k:;
      k 0 > [" " put] when
      [k value itemOf ofCode new dynamic @text appendNested] deeper
    ] repeat
    close put
  ];
  value.tag (
    REAL [value realOf @text appendNumber]
    STRING [value @text appendQuoted]
    NAME [quote value @text appendString]
    UNSET [quote "ε" put]
    FLAG [quote "⚐" put]
    LIST_START [quote "{" put]
    LAZY ["printing a lazy list is outside the supported subset" fail]
    [
      value CODE is? value headerOf.extra 0i64 > and [
        "printing what `●` or `○` makes is outside the supported subset" fail
      ] when
      value SLIP is? [quote] when
      value.tag (
        LIST ["{ " " }" FALSE]
        CODE ["[ " " ]" TRUE]
        SLIP ["｢ " " ｣" TRUE]
        ["" inCode [""] [" ⊂"] if FALSE]
      ) case items
    ]
  ) case
];

# (value -- string) What `.` prints.
printed: [
  compileOnce
  value:;
  value STRING is? [value new] [
    text: emptyString;
    value FALSE dynamic @text appendNested
    text
  ] if
];
