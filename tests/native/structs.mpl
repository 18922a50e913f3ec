# Each exported function hands its Struct to the C function of the same name with `_in_c`.

Bytes: [{a: 0n8; b: 0n8; c: 0n8;}];
Floats: [{items: 0.0r32 3 array;}];
Mixed: [{whole: 0i16; real: 0.0;}];
Large: [{a: 0i64; b: 0i64; c: 0i64;}];
Pair: [{a: 0i64; b: 0i64;}];

relay: [
  inputs: output: virtual name:;;;
  @inputs new @output new {} name "_in_c" & importFunction
  @inputs new @output new {} [name "_in_c" & call] name exportFunction
];

{value: Bytes;} Bytes "bytes" relay
{value: Floats;} Floats "floats" relay
{value: Mixed; narrow: 0i8;} Mixed "mixed" relay
{value: Large;} Large "large" relay

# One register is left for the Pair, so it goes on the stack and the last input takes the register.
{a: 0; b: 0; c: 0; d: 0; e: 0; pair: Pair; f: 0;} 0i64 "crowded" relay
