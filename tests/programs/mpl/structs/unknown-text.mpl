{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
{} () {} [
  words: ("ab" "a\00b" "ab" "") dynamic;
  (0 words @ textSize 1 words @ textSize 3 words @ textSize) "%lu %lu %lu\n" show
  (0 words @ 2 words @ = 0 words @ 1 words @ = 1 words @ "a\00c" =) "%d %d %d\n" show
] "main" exportFunction

# --- stdout
# 2 3 0
# 1 0 0
