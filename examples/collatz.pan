« Reads a limit, and prints the start below it that takes the most steps to reach 1, and how many.
  `mplc --emit=ir` shows that both loops run on plain doubles. »

[ 0 @ [ : 1 > ] [ : 2 | [ 3 × 1 + ] [ 2 ÷ ] i [ 1 + ] D ] w % ] →c
0 →m
, [ : ←c $ : ←m > [ →m →b ] [ %② ] i ] ⍳
←b . ←m .

«
# --- stdin
# 1000
# --- stdout
# 871
# 178
»
