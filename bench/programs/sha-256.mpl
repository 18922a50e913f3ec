# SHA-256, as in FIPS 180-4, of the alphabet repeated. The size is the message's length in bytes.
#
# ARGS: 1000
# TIMING: 35000000

"Array" use
"String" use
"control" use
"format" use
"size" use

# The first 32 bits after the point of the square roots of the first 8 primes.
virtual INITIAL_STATE: (
  0x6A09E667n32 0xBB67AE85n32 0x3C6EF372n32 0xA54FF53An32
  0x510E527Fn32 0x9B05688Cn32 0x1F83D9ABn32 0x5BE0CD19n32
);

# Likewise for the cube roots of the first 64 primes.
virtual ROUND_CONSTANTS: (
  0x428A2F98n32 0x71374491n32 0xB5C0FBCFn32 0xE9B5DBA5n32
  0x3956C25Bn32 0x59F111F1n32 0x923F82A4n32 0xAB1C5ED5n32
  0xD807AA98n32 0x12835B01n32 0x243185BEn32 0x550C7DC3n32
  0x72BE5D74n32 0x80DEB1FEn32 0x9BDC06A7n32 0xC19BF174n32
  0xE49B69C1n32 0xEFBE4786n32 0x0FC19DC6n32 0x240CA1CCn32
  0x2DE92C6Fn32 0x4A7484AAn32 0x5CB0A9DCn32 0x76F988DAn32
  0x983E5152n32 0xA831C66Dn32 0xB00327C8n32 0xBF597FC7n32
  0xC6E00BF3n32 0xD5A79147n32 0x06CA6351n32 0x14292967n32
  0x27B70A85n32 0x2E1B2138n32 0x4D2C6DFCn32 0x53380D13n32
  0x650A7354n32 0x766A0ABBn32 0x81C2C92En32 0x92722C85n32
  0xA2BFE8A1n32 0xA81A664Bn32 0xC24B8B70n32 0xC76C51A3n32
  0xD192E819n32 0xD6990624n32 0xF40E3585n32 0x106AA070n32
  0x19A4C116n32 0x1E376C08n32 0x2748774Cn32 0x34B0BCB5n32
  0x391C0CB3n32 0x4ED8AA4An32 0x5B9CCA4Fn32 0x682E6FF3n32
  0x748F82EEn32 0x78A5636Fn32 0x84C87814n32 0x8CC70208n32
  0x90BEFFFAn32 0xA4506CEBn32 0xBEF9A3F7n32 0xC67178F2n32
);

# (word count -- word) To the right.
rotate: [word: count:;; word count rshift word 32 count - lshift or];

# (state bytes offset --) Mixes the 64 bytes at the offset into the state.
# The counts of these loops are known, so the compiler unrolls them.
compress: [
  state: bytes: offset:;;;
  schedule: Nat32 64 array;
  16 [
    first: offset i 4 * +;
    0n32 4 [8 lshift first i + bytes @ Nat32 cast or] times i @schedule !
  ] times
  48 [
    early: i 1 + schedule @;
    late: i 14 + schedule @;
    i schedule @ i 9 + schedule @ +
    early 7 rotate early 18 rotate xor early 3 rshift xor +
    late 17 rotate late 19 rotate xor late 10 rshift xor +
    i 16 + @schedule !
  ] times

  state const [new] each a: b: c: d: e: f: g: h:;;;;;;;;
  64 [
    choice: e f and e ~ g and xor;
    majority: a b and a c and xor b c and xor;
    first: h e 6 rotate e 11 rotate xor e 25 rotate xor + choice +
      i ROUND_CONSTANTS @ + i schedule @ +;
    second: a 2 rotate a 13 rotate xor a 22 rotate xor majority +;
    g !h f !g e !f d first + !e
    c !d b !c a !b first second + !a
  ] times
  mixed: (a b c d e f g h);
  8 [i state @ i mixed @ + i @state !] times
];

# (bytes --) Fills up the last block with a one bit, zeros, and the length in bits.
pad: [
  bytes:;
  bits: bytes.size Nat64 cast 8n64 *;
  0x80n8 @bytes.append
  [bytes.size 64 mod 56 = ~] [0n8 @bytes.append] while
  8 [bits 56 i 8 * - rshift Nat8 cast @bytes.append] times
];

{argc: 0; argv: 0nx;} () {} [
  size: sizeArgument;
  message: Nat8 Array;
  size 72 + @message.setReserve
  size [i 26 mod 97 + Nat8 cast @message.append] times
  @message pad

  state: INITIAL_STATE new;
  message.size 64 / [@state message i 64 * compress] times
  state [8 hex print] each
  LF print
] "main" exportFunction
