"control" use
"modules/line" use

{} () {} [
  (1 2 swap 3 dup 4 5 over 6 7 8 rot 9 drop) line
  (-3 abs 3n8 abs -0.0 abs -7 sign 0 sign 2.5 sign 9n32 sign) line
  (3 8 min 3 dynamic 8 max 12 0 9 clamp -1 dynamic 0 9 clamp) line
  nan: 0.0 dynamic 0.0 /;
  (1 1 <= 2 1 <= 1 2 >= nan nan <= nan 1.0 >= nan 0.0 1.0 between) line
  (0 int? 0n8 int? 0nx nat? 0.0r32 real? TRUE number? "" whole?) line

  n: 9;
  [n 1 + !n] [n 5 <] doWhile
  (n 4 [] repeat 3 [i i *] times) line
  (0 1000 [i +] times 0 0 dynamic [1 +] times 0 -5 [1 +] times 0i64 3i64 [+] repeat) line
  2 dynamic [row: i; (3 [row i +] times i) line] times

  4 dynamic [
    (
      i (0 ["zero"] 2 ["two"] ["other"]) case
      i ([1 <] ["low"] [3 <] ["middle"] ["high"]) cond
      ([i 1 =] [10] [i 3 =] [30] [0]) switch
    ) line
  ] times
  5 (1 ["never" print]) case
  "b" ("a" [("a") line] "b" [("b") line]) case

  ("añ" [] each 0 1 300 array [+] each) line
  squares: 0 3 array;
  @squares [5 swap set] each
  6 1 @squares !
  (squares) line
] "main" exportFunction

# --- stdout
# 2 1 3 3 4 5 4 7 8 6
# 3 3 0.0 -1 0 1.0 1
# 3 8 9 0
# TRUE FALSE FALSE FALSE FALSE FALSE
# TRUE FALSE TRUE TRUE FALSE FALSE
# 10 0 1 2 3 0 1 4
# 499500 0 0 3
# 0 1 2 0
# 1 2 3 1
# zero low 0
# other middle 10
# two middle 0
# other high 30
# b
# a ñ 300
# (5 6 5)
