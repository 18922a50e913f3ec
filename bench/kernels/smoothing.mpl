# Smooths a signal in place, each sample from the one just written. The size counts the sweeps.
#
# ARGS: 3
# TIMING: 8000

"Array" use
"String" use
"control" use
"../programs/size" use

{argc: 0; argv: 0nx;} () {} [
  size: sizeArgument;
  signal: Real64 Array;
  2000 dynamic [i 17 mod Real64 cast @signal.append] times
  size [
    signal.size 1 - [i signal @ 0.25 * i 1 + signal @ 0.75 * + i 1 + @signal !] times
  ] times
  (0.0 signal [+] each LF) printList
] "main" exportFunction
