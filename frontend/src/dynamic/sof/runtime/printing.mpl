# The printed forms of SOF's values.

"control" use
"runtime/text" use
"runtime/values" use

# (a b -- cond) Equal once rounded to ten decimals. From a million up, no two differ by less.
overload realsEqual: [
  a: b:;;
  rounded: [1.0e10 * 0.5 + floor];
  a b = [a abs 1.0e6 < [a rounded b rounded =] &&] ||
];

integerOf: [.bits 0i64 cast];   # (value -- integer)

# (value ref --)
private appendDecimal: [
  compileOnce
  value: text:;;
  size: value realOf abs;
  value integerOf 0i64 < size size = and ["-" @text appendText] when
  (
    [size size = ~] ["NaN" @text appendText]
    [size 1.0e308 > size size 2.0 / = and] ["Infinity" @text appendText]
    [
      digits: exponent: size shortestDigits;;
      exponent -3 7 within [digits exponent 1 @text appendPlain] [
        digits 0 1 @text appendPlain
        exponent 0 < ["E"] ["e+"] if @text appendText
        exponent @text appendInteger
      ] if
    ]
  ) switch
];

# (value ref --)
appendPrinted: [
  value: text:;;
  put: [@text appendText];
  value.tag (
    INTEGER [value integerOf @text appendInteger]
    REAL [value @text appendDecimal]
    BOOLEAN [value.bits 0nx = ["false"] ["true"] if put]
    LIST_START ["[" put]
    SEPARATOR ["|" put]
    CODE ["{ Codeblock }" put]
    FUNCTION [
      "{ " put
      value headerOf.extra 0 cast value sizeOf - 1 + @text appendInteger
      " argument Function }" put
    ]
    LIST [
      "[ " put
      value sizeOf [k:; k 0 > [" " put] when [k value itemOf @text appendPrinted] deeper] repeat
      " ]" put
    ]
    [value @text appendString]
  ) case
];

# (value -- string)
printed: [
  value: new;
  value STRING is? [@value new] [text: emptyString; value @text appendPrinted text] if
];
