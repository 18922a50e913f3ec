# RandomLCG: a small deterministic generator, of no use for secrets. A known one stays known.

"control" use

# (-- generator)
RandomLCG: [{
  virtual SCHEMA_NAME: "RandomLCG";
  seed: 0n32;

  # (-- nat32)
  nextSeed: [seed 134775813n32 * 1n32 + !seed seed new];

  # (-- real) The next seed over 2^32. Rounding to Real32 can give exactly 1.
  getr32: [getr64 Real32 cast];
  getr64: [nextSeed Real64 cast 4294967296.0 /];

  # (bound -- whole) From 0 up to, and not including, a bound of at most 2^32. It scales the seed,
  # whose low bits repeat quickly.
  below: [bound:; nextSeed Nat64 cast bound Nat64 cast * 32 rshift bound cast];
}];
