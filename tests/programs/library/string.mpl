"String" use
"algorithm" use
"control" use
"modules/line" use

{} () {} [
  s: "ab" toString;
  4 dynamic [s @s.cat] times
  (s.size s 3 head s 1 tail 5 toString makeStringView "four" makeStringView.size known?) line
  t: ("x=" -12 " " 2.5 " " TRUE) assembleString;
  (t t "x=-12 2.5 TRUE" = "x" t = t s < t s > "z" t > t t new =) line
  ("2.5" t.find "?" t.find "x=" t.startsWith? "x=" t.endsWith? "" t.endsWith?) line
  ("a,b,,c" "," split "" "," split "1--2" toString "--" split) line
  c: "hey" addTerminator;
  (c.size c.data storageAddress makeStringViewByAddress (c.data 2) toStringView) line
  (s.hash s makeStringView.hash = "a" makeStringView.hash String StringView) line
  "AB" toString [print " " print] each
  "añ€😀\FF\E2\82" makeStringView [char:; (char.codepoint char toString .size) line] each
  (0x20AC toChar "ñ" toChar.codepoint "a" toChar "a" = "a" toChar "b" < REPLACEMENT_CHARACTER) line
  (0xD800 isValidCodepoint 0x10FFFF isValidCodepoint 0x80n8 isHeadUnit 0xC3n8 isHeadUnit) line
] "main" exportFunction

# --- stdout
# 32 aba b 5 TRUE
# x=-12 2.5 TRUE TRUE FALSE FALSE TRUE TRUE TRUE
# 6 -1 TRUE FALSE TRUE
# (a b  c) () (1 2)
# 4 hey he
# TRUE 3826002220
# 65 66 97 1
# 241 2
# 8364 3
# 128512 4
# 65533 3
# 65533 3
# 65533 3
# € 241 TRUE TRUE �
# FALSE TRUE FALSE TRUE
