# An interpreter for a small stack machine. The program that it runs adds up the lengths of the
# Collatz sequences that start at 1, 2, 3... up to the size.
#
# ARGS: 12
# TIMING: 40000

"String" use
"control" use
"size" use

# The operations. The first three and the jumps are followed by an operand.
virtual PUSH: 0;
virtual LOAD: 1;
virtual STORE: 2;
virtual ADD: 3;
virtual MULTIPLY: 4;
virtual AND: 5;
virtual SHIFT: 6;
virtual LESS: 7;
virtual JUMP: 8;
virtual JUMP_IF_ZERO: 9;
virtual HALT: 10;

# The program's variables.
virtual START: 0;
virtual NUMBER: 1;
virtual STEPS: 2;

virtual COLLATZ: (
  LOAD START JUMP_IF_ZERO 64                     #  0  while start is not 0:
  LOAD START STORE NUMBER                        #  4    number = start
  PUSH 1 LOAD NUMBER LESS JUMP_IF_ZERO 55        #  8    while 1 < number:
  LOAD STEPS PUSH 1 ADD STORE STEPS              # 15      steps += 1
  LOAD NUMBER PUSH 1 AND JUMP_IF_ZERO 46         # 22      if number is odd:
  LOAD NUMBER PUSH 3 MULTIPLY PUSH 1 ADD         # 29        number = number * 3 + 1
  STORE NUMBER
  LOAD STEPS PUSH 1 ADD STORE STEPS              # 39        steps += 1
  LOAD NUMBER PUSH 1 SHIFT STORE NUMBER JUMP 8   # 46      number /= 2
  LOAD START PUSH -1 ADD STORE START JUMP 0      # 55    start -= 1
  LOAD STEPS HALT                                # 64  return steps
);

# (code input -- result) The input is the first variable, and the result is the top of the stack.
execute: [
  code: input:;;
  variables: Int64 8 array;
  input 0 @variables !
  stack: Int64 16 array;
  depth: 0 dynamic;
  counter: 0 dynamic;

  fetch: [counter code @ new counter 1 + !counter];   # (-- word)
  push: [depth @stack ! depth 1 + !depth];            # (value --)
  pop: [depth 1 - !depth depth stack @ new];          # (-- value)

  # (operation --) Replaces the top two values by what the Block makes of them.
  binary: [
    operation:;
    right: pop;
    left: depth 1 - @stack @;
    left right operation @left set
  ];

  [
    fetch (
      PUSH [fetch Int64 cast push TRUE]
      LOAD [fetch variables @ push TRUE]
      STORE [pop fetch @variables ! TRUE]
      ADD [[+] binary TRUE]
      MULTIPLY [[*] binary TRUE]
      AND [[and] binary TRUE]
      SHIFT [[rshift] binary TRUE]
      LESS [[< Int64 cast] binary TRUE]
      JUMP [fetch !counter TRUE]
      JUMP_IF_ZERO [pop 0i64 = [fetch] [counter 1 +] if !counter TRUE]
      [FALSE]
    ) case
  ] loop
  pop
];

{argc: 0; argv: 0nx;} () {} [
  size: sizeArgument;
  (COLLATZ size Int64 cast execute " steps" LF) printList
] "main" exportFunction
