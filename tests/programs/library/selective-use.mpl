"control.print" use
"control.each" use
"control.@" use
"control.!" use
"control.&&" use
"control.||" use
"control.i" use
"control.times" use
"control.case" use
"algorithm.cond" use
"algorithm.max" use
"algorithm.head" use
"Array.Array" use
"Array.@" use
"String.printList" use
"String.=" use
"String.toString" use
"conventions.cdecl" use
"conventions.stdcall" use

{text: "";} 0 {convention: cdecl;} "puts" importFunction

{} () {convention: stdcall;} [
  a: 0 Array;
  2 [i @a.append] times
  7 1 @a !
  (1 a @ 2 max " " "abc" 2 head " " 5 toString "5" =) printList
  "!" puts _:;
  a [print] each
] "main" exportFunction

# --- stdout
# 7 ab TRUE!
# 07
