« Each way of computing `|`: whole numbers, a power of two as the divisor, and `fmod`. »
{ -7 4 | -7 3 | } .
{ -5 2 ÷ 2 | 29 4 ÷ 4 | 2 52 * ½ - 2 | 2 53 * 2 + 4 | 10 20 * 1 | ∞ 2 | } .
{ 11 2 ÷ -2 | 1 0 | } .

«
# --- stdout
# { 1 2 }
# { 1.5 3.25 1.5 2 0 👿 }
# { -0.5 👿 }
»
