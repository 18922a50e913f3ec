"Array" use
"String" use
"algorithm" use
"control" use
"modules/line" use

# A view of a temporary is good until the end of the scope that asked for it, even from `(...)`.
numbers: [result: Int32 Array; (4 5 6) @result.append @result];

{} () {} [
  view: 12345 toString makeStringView;
  parts: ("a " 1) assembleString " " split;
  (view parts 1 numbers @ numbers 2 tail 678 toString 2 head) line
  holder: {view: 9 toString makeStringView;};
  (holder) line
] "main" exportFunction

# --- stdout
# 12345 (a 1) 5 (5 6) 67
# {view: 9;}
