"String" use
"Variant" use
"control" use
"modules/Tracked" use
"modules/line" use

show: [(0 [drop "none" toString] 1 [toString] 2 [toString] 3 [toString]) swap .visit];

work: [
  v: (() Text String 0 Tracked) Variant;
  (v.getTag v show) line
  "text" 1 @v.assign
  (v show) line
  4 dynamic [i @v.setTag (v.getTag v show) line] times
  8 Tracked 3 @v.assign
  w: v new;
  (v w = 3 w.get) line report
  "s" toString 2 @w.assign
  2 w.get 2 @w.assign
  "!" 2 @w.get.cat
  (v w = w show) line report
];

{} () {} [
  work report
  plain: (Nat8 Real64) Variant;
  2.5 1 @plain.assign
  plain dynamic drop
  (plain.maxSize plain storageSize) line
  ((0 [drop "byte"] ["other"]) plain.visit 1 plain.getUnchecked) line
] "main" exportFunction

# --- stdout
# 0 none
# text
# 0 none
# 1
# 2
# 3 #0
# TRUE #8
# live 2, copies 1
# FALSE s!
# live 1, copies 1
# live 0, copies 1
# 8 16
# other 2.5
