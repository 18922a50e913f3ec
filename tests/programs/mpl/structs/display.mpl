{} () {} [
  {inner: {a: 1; list: (1.5 2.0);}; virtual k: "x"; f: [1];} printStack _:;
  ({a: 1;} 2 array dynamic) schemaName printCompilerMessage
  {n: 0; p: 0nx 0.5 addressToReference;} 0 {} codeRef printStack _:;
] "main" exportFunction

# --- compile
# {
#   inner: {
#     a: 1;
#     list: (1.5 2.0);
#   };
#   k: "x" virtual;
#   f: Block;
# }
# {a: Int32;} 2 array 1 array
# {n: Int32; p: Real64 Ref;} Int32 {} codeRef CNIL
# --- exit 0
