« Each command that calls, on input, so that nothing is settled while compiling. »
, →n
←n 3 > [ "big" ] [ ←n ] i .
←n [ : ] [ 1 - ] w .
1 [ 2 × : ←n < ] W .
{ ←n [ : × ] ⍳ } .
1 ←n [ 1 + × ] ⍸ .
1 ∞ [ + ] ⍸ ←n ⧏ 2 ◁ .
{ 1 ←n `_ D 2 `+ K ←n `_ `√ ↗ } .
{ ←n 🜀 ←n ⌙ ←n 0 ⩚ ←n 0 ⩛ ←n 1 △ 1 1 ←n △③ ⩛⓪ } .

«
# --- stdin
# 4
# --- stdout
# big
# 0
# 4
# { 0 1 4 9 }
# { 1 1 2 6 24 }
# { 7 11 }
# { -1 6 2 -4 2 }
# { 1 0 0 -1 0 -1 0 }
»
