# Arithmetic and comparison, with Pancode's three general rules: scalar extension, binary extension
# and chaining.

"control" use
"pancode/calls" use
"runtime/stack" use
"runtime/values" use

truth: [[-1.0] [0.0] if];   # (cond -- real)

# (real -- cond) Whether it is whole, and small enough for sums of two such to be exact.
private exact?: [real:; real 0i64 cast 0.0 cast real = real real * 2.0e31 < and];

# (a b -- real) What `fmod` gives if `b` is a power of two, since every step is then exact. A loop
# without a call can keep its numbers in registers.
private remainderByPower: [
  a: b:;;
  quotient: a b /;
  a quotient quotient * 2.1e31 < [quotient 0i64 cast 0.0 cast] [quotient new] if b * -
];

# (a b -- real) With the sign of `b`. Whole numbers, the usual case, need no `fmod`.
private modulo: [
  a: b:;;
  divisor: b 0i64 cast;
  isPositiveWhole: b exact? b 0.0 > and;
  isPower: isPositiveWhole divisor 1i64 - divisor and 0i64 = and;
  a exact? isPositiveWhole and [
    whole: a 0i64 cast;
    residue: isPower [whole divisor 1i64 - and] [
      remainder: whole divisor mod;
      remainder remainder 63 rshift divisor and +
    ] if;
    # Programs mostly ask whether it is zero, and the processor finds that out sooner from the integer.
    residue 0i64 = [0.0] [residue 0.0 cast] if
  ] [
    isPower [a b remainderByPower b + b remainderByPower] [a b mod b + b mod] if
  ] if
];

private greatestDivisor: [
  compileOnce
  b: new;
  a: new;
  [b abs 0.0 >] [a b modulo b !a !b] while
  b 0.0 = [a new] [b new] if
];

private toInt32: [4294967296.0 mod 0i64 cast 0 cast];
private bitwise: [combine:; toInt32 swap toInt32 combine 0.0 cast];

# (real... glyph -- real) The form for numbers of the commands that compiled code does not spell out.
onNumbers: [
  (
    0x61 [x:; x x = [x sign] [x new] if]                                      # a
    0x230B [floor]                                                            # ⌋
    0x2309 [ceil]                                                             # ⌉
    0xAC [toInt32 ~ 0.0 cast]                                                 # ¬
    0x7C [modulo]                                                             # |
    0x2A [^]                                                                  # *
    0x2A52 [greatestDivisor]                                                  # ⩒
    0x2A51 [a: b:;; a b * 0.0 = [0.0] [a b * a b greatestDivisor /] if]       # ⩑
    0x2227 [[and] bitwise]                                                    # ∧
    0x2228 [[or] bitwise]                                                     # ∨
    0x2295 [[xor] bitwise]                                                    # ⊕
    0x2308 [max]                                                              # ⌈
    0x230A [min]                                                              # ⌊
  ) case
];

numberOf: [value:; value REAL is? "expected a number" require value realOf];   # (value -- real)

# (a b -- value) Applies `onScalars` item by item, at every depth.
private extended: [
  a: b:;;
  a LIST is? b LIST is? or [
    size: a LIST is? [a sizeOf] [b sizeOf] if;
    b LIST is? [b sizeOf size = "the lists are not equally long" require] when
    results: size LIST makeObject;
    size [
      k:;
      part: [whole:; whole LIST is? [k whole itemOf] [whole] if];
      [a part b part extended @results append] deeper
    ] repeat
    results
  ] [a b onScalars] if
];

# (a b operation -- value) The operation is (a b -- value).
scalarwise: [onScalars:; extended];

# (a b operation -- value) The operation is (real real -- real).
numeric: [onReals:; [b:; numberOf b numberOf onReals realValue] scalarwise];

# (operation --) on the real stack. The operation is (real -- real).
unary: [onReal:; value: pop; value 0.0 realValue [drop onReal] numeric push];

# (a b -- cond)
less: [
  a: b:;;
  a.tag b.tag = a REAL is? a STRING is? or and "only two numbers or two strings have an order" require
  a REAL is? [a realOf b realOf <] [a b precedes] if
];

# (count neutral operation --) Folds the top `count` values from the deepest, or from the top if the
# count is negative. `neutral` is a Block that leaves a value, or `()` if there is none.
fold: [
  foldCount: neutral: combineValues:;;;
  hasNeutral: @neutral code?;
  foldCount 0 = [
    hasNeutral [neutral push] ["this command has no neutral value" fail] if
  ] [
    1 requireItems
    hasNeutral [height 1 - stackAt FLAG is?] && [pop drop neutral push] [
      operands: foldCount abs LIST popObject;
      operandAt: [k:; foldCount 0 < [foldCount neg 1 - k -] [k new] if operands itemOf unconst];
      total: 0 operandAt new;
      operands sizeOf 1 - [1 + operandAt const @total new swap combineValues !total] repeat
      @total push
    ] if
  ] if
];

# (count holds --) `holds` is (a b -- value), and is asked of each adjacent pair.
chain: [
  chainCount: holds:;;
  chainCount 1 = ["a comparison cannot have one operand" fail] when
  operands: chainCount LIST popObject;
  all: -1.0 realValue;
  operands sizeOf 1 - [
    k:;
    all k operands itemOf k 1 + operands itemOf holds [* 0.0 > truth] numeric !all
  ] repeat
  @all push
];
