# String, which owns its UTF-8 bytes, and the words that format and print values.

"Array" use
"Char" use
"StringView" use
"control" use
"internal/operators" use
"internal/writing" use

# (-- string)
String: [{
  virtual SCHEMA_NAME: "String";
  chars: Nat8 Array;

  data: [@chars.data];                                           # (-- ref)
  size: [chars.size];                                            # (-- count)
  span: [@chars.span];                                           # (-- span)
  iter: [@chars.iter];                                           # (-- iterator) Over the bytes.
  at: [@chars.at];                                               # (ordinal -- ref) One byte.
  stringView: [chars.data storageAddress chars.size viewBytes];  # (-- view)

  slice: [stringView.slice];              # (offset count -- view)
  equal: [stringView.equal];              # (other -- cond)
  less: [stringView.less];                # (other -- cond)
  greater: [stringView.greater];          # (other -- cond)
  hash: [stringView.hash];                # (-- hash)
  find: [stringView.find];                # (part -- offset)
  startsWith?: [stringView.startsWith?];  # (part -- cond)
  endsWith?: [stringView.endsWith?];      # (part -- cond)

  # (address size --)
  private catBytes: [compileOnce swap Nat8 Cref addressToReference swap @chars.appendSlots];

  # (value --) Appends the value as `print` would write it.
  cat: [[swap new dynamic swap new dynamic catBytes] writeValue];

  # (items --)
  catMany: [[inCallerScope cat] each];

  clear: [@chars.clear];  # (--)
}];

# (value -- string)
private formatted: [result: String; @result.cat @result];

# (value -- string) Add an `overload toString` to say how a Dict of your own is written.
toString: @formatted;

# (items -- string)
assembleString: [result: String; @result.catMany @result];

# (text -- string) The zero byte counts in the size.
addTerminator: [result: formatted; 0n8 @result.@chars.pushBack @result];

# (value --)
print: @writeOut;

# (items --)
printList: [inCallerScope @writeOut each];

# (source separator -- views) The parts between the separators, empty ones included.
private splitView: [
  rest: separator: makeStringView; makeStringView;
  [separator.size 0 >] "the separator is empty" ensure
  parts: StringView Array;
  [
    offset: separator rest.find;
    offset 0 < [rest @parts.pushBack FALSE] [
      0 offset rest.slice @parts.pushBack
      offset separator.size + rest.size over - rest.slice !rest
      TRUE
    ] if
  ] loop
  @parts
];
split: [inCallerScope swap borrow swap splitView];

Char: @Char;
REPLACEMENT_CHARACTER: @REPLACEMENT_CHARACTER;
isHeadUnit: @isHeadUnit;
isValidCodepoint: @isValidCodepoint;
toChar: @toChar;

StringView: @StringView;
makeStringView: @makeStringView;
makeStringViewByAddress: @makeStringViewByAddress;
toStringView: @toStringView;

overload =: @equalByMethod;
overload <: @lessByMethod;
overload >: @greaterByMethod;
