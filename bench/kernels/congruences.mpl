# Steps a random number generator whose modulus is known only at run time.
#
# ARGS: 50
# TIMING: 6000000

"String" use
"control" use
"../programs/size" use

{argc: 0; argv: 0nx;} () {} [
  size: sizeArgument;
  modulus: size Nat64 cast 331n64 * 1n64 +;
  state: 1n64;
  size [state 1103515245n64 * 12345n64 + modulus mod !state] times
  (state LF) printList
] "main" exportFunction
