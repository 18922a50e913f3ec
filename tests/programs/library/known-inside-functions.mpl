# What the library knows at module level, it also knows inside a function.
"Mref" use
"Owner" use
"control" use
"conventions" use

{} 0 {} [
  negate: {x: 0;} 0 {convention: stdcall;} codeRef;
  [neg] !negate
  {x: 0;} 0 {convention: cdecl;} "abs" importFunction

  first: 7 owner;
  second: Int32 Owner;
  second.valid? printStack drop
  @first.release @second.acquire
  third: @second new;
  first.valid? second.valid? printStack drop drop
  # An empty owner may still be named on a path that is never taken.
  FALSE dynamic [first.get 1 + drop] when
  result: third.get negate abs;
  @third.clear
  link: [Int32] Mref;
  third.valid? link.valid? printStack drop drop
  result new
] "main" exportFunction

# --- compile
# FALSE
# FALSE
# FALSE
# FALSE
# FALSE
# --- exit 7
