# More ways to write a value than `toString` has. Each word gives a String.

"String" use
"control" use
"internal/libc" use

# (precision value pattern -- string) For a `printf` pattern that takes those two.
private printed: [
  compileOnce
  precision: value: pattern:;;;
  precision 0 1000000 between ["the number of digits is out of range" failProc] unless
  result: String;
  (precision new value new) pattern 0nx 0nx snprintf 1 + @result.@chars.resize
  (precision new value new) pattern result.size Natx cast @result.data storageAddress snprintf
  @result.@chars.shrink
  @result
];

# (number count -- string) With exactly `count` digits after the point, as C's `%.*f` rounds them.
decimals: [new dynamic swap Real64 cast dynamic "%.*f" printed];

# (whole count -- string) Lower-case hexadecimal of at least `count` digits. An Int shows its bits.
hex: [
  value: count:;;
  value whole? ["`hex` needs a whole number, not " value schemaName & raiseStaticError] unless
  bits: value Nat64 cast 0n64 ~ 64nx value storageSize 8nx * - rshift and;
  count 1 max dynamic bits new dynamic "%.*llx" printed
];

# (string width -- string) The spaces that bring the string to `width` characters.
private paddingFor: [
  text: width:;;
  missing: width new dynamic;
  text makeStringView [drop missing 1 - !missing] each
  spaces: String;
  missing [drop 0x20n8 @spaces.@chars.pushBack] repeat
  @spaces
];

# (value width -- string) Adds spaces before or after the value, up to `width` characters.
padLeft: [width:; text: toString; (text width paddingFor text) assembleString];
padRight: [width:; text: toString; (text text width paddingFor) assembleString];
