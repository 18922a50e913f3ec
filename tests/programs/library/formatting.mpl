"String" use
"control" use
"format" use
"modules/line" use

Point: [{x: y:;; virtual SCHEMA_NAME: "Point";}];
overload toString: [0 0 Point same] [p:; ("<" p.x "," p.y ">") assembleString] pfunc;

{} () {} [
  (0 -128i8 255n8 -9223372036854775808i64 18446744073709551615n64) line
  (0.861048r32 3.5r32 9.0r32 0.1r32 0.000012345r32 1234.5678r32 1000000.0r32 3.0e30r32) line
  (0.1 0.1 0.2 + 9.0 -0.0 1.0e16 1.0e100 1.5e-7 1.0 3.0 /) line
  zero: 0.0 dynamic;
  (1.0 zero / -1.0 zero / zero zero / zero zero / Real32 cast) line
  (1 2 Point (3 4 Point 5) {a: 1; b: ("t" ()); f: [];} 6 7 Point toString) line
  (3.14159 2 decimals 2.5r32 0 decimals 7 3 decimals 1.0e30 1 decimals) line
  (255 4 hex -1i8 0 hex 0n64 ~ 1 hex) line
  ("[" 42 5 padLeft "ñ" 3 padRight "long" 2 padLeft "]" LF) printList
] "main" exportFunction

# --- stdout
# 0 -128 255 -9223372036854775808 18446744073709551615
# 0.86105 3.5 9.0 0.1 1.2345e-05 1234.5677 1000000.0 3e+30
# 0.1 0.30000000000000004 9.0 -0.0 10000000000000000.0 1e+100 1.5e-07 0.3333333333333333
# inf -inf nan nan
# <1,2> (<3,4> 5) {a: 1; b: (t ());} <6,7>
# 3.14 2 7.000 1000000000000000019884624838656.0
# 00ff ff ffffffffffffffff
# [   42ñ  long]
