"RandomLCG" use
"control" use
"modules/line" use

{} () {} [
  random: RandomLCG;
  (@random.nextSeed @random.nextSeed @random.getr32 10 @random.below random.seed known?) line
] "main" exportFunction

# --- stdout
# 1 134775814 0.86105 2 TRUE
