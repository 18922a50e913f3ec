# The overloads of builtins, which several modules offer under the builtins' names.
# Each `PRE` runs at every use of its operator, so it is short and answers without an error.

"internal/libc.strcmp" use

# (ordinal container -- item) For `@`.
readItem: {
  PRE: ["at" has];
  CALL: [inCallerScope .at];
};

# (value ordinal container --) For `!`.
writeItem: {
  PRE: ["at" has];
  CALL: [container:; @container "setAt" has [@container.setAt] [@container.at set] if];
};

# (a b -- cond) For `=`, when either operand has an `equal` method.
equalByMethod: {
  PRE: ["equal" has [TRUE] ["equal" has] if];
  CALL: [a: b:;; @a "equal" has [@b const @a const .equal] [@a const @b const .equal] if];
};

# (value -- cond) Whether the builtin `<` needs help with this operand.
private ordersItself?: [
  value:;
  @value "" same [value known? ~] [@value "less" has] if
];

# (a b -- cond)
private precedes?: [
  a: b:;;
  @a "less" has [@b const @a const .less] [
    @b "less" has [@a const @b const .greater] [b a strcmp 0 <] if
  ] if
];

# (a b -- cond) For `<` and `>`, when an operand has a `less` method or is an unknown Text.
lessByMethod: {
  PRE: [ordersItself? [TRUE] [ordersItself?] if];
  CALL: [precedes?];
};
greaterByMethod: {
  PRE: [ordersItself? [TRUE] [ordersItself?] if];
  CALL: [a: b:;; @b @a precedes?];
};
