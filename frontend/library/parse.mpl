# Reading numbers out of text.

"String" use
"control" use
"internal/libc" use

# (byte -- cond)
private digit?: [0x30n8 0x39n8 between];

# (view -- negative digits) Splits off a `+` or a `-`.
private splitSign: [
  view:;
  first: view.size 0 > [view.data new] [0n8] if;
  skipped: first 0x2Bn8 = first 0x2Dn8 = or Int32 cast;
  first 0x2Dn8 = skipped view.size skipped - view.slice
];

# (view -- magnitude negative valid)
private parseWhole: [
  compileOnce
  negative: digits: splitSign;;
  magnitude: 0n64;
  valid: digits.size 0 >;
  digits.span [
    byte:;
    digit: byte 0x30n8 - Nat64 cast;
    valid byte digit? and magnitude digit ~ 10n64 / <= and !valid
    magnitude 10n64 * digit + !magnitude
  ] each
  magnitude new negative new valid new
];

# (view sample -- value valid)
private parseAsWhole: [
  sample:;
  magnitude: negative: valid: parseWhole;;;
  largest: 0n64 ~ 64nx sample storageSize 8nx * - sample int? Natx cast + rshift;
  limit: negative [sample int? [largest 1n64 +] [0n64] if] [largest new] if;
  negative [0n64 magnitude -] [magnitude new] if sample cast valid magnitude limit <= and
];

# (view sample -- value valid) C does the rounding. It would also take spaces and hexadecimal.
private parseAsReal: [
  view: sample:;;
  copy: view addTerminator;
  start: copy.data storageAddress;
  end: 0nx;
  value: @end storageAddress start sample Real32 same [strtof] [strtod] if;
  valid: view.size 0 > end start - view.size Natx cast = and;
  view.span [byte:; valid byte 0x20n8 > and byte 0x20n8 or 0x78n8 = ~ and !valid] each
  value new valid new
];

# (text sample -- value valid) The whole text as a decimal number in the schema of `sample`. If it
# is no such number, or a whole number out of range, the value is zero and `valid` is FALSE.
parseNumber: [
  sample:;
  view: makeStringView new dynamic;
  sample number? ["cannot parse a text as " sample schemaName & raiseStaticError] unless
  value: valid: view sample sample real? [parseAsReal] [parseAsWhole] if;;
  valid [value new] [0 sample cast] if valid new
];
