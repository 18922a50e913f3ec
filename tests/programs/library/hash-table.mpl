"Array" use
"HashTable" use
"RandomLCG" use
"String" use
"algorithm" use
"control" use
"modules/Tracked" use
"modules/line" use

work: [
  table: 0 Tracked 0 Tracked HashTable;
  20 dynamic [i Tracked i 100 + Tracked @table.insert] times
  3 Tracked 4 Tracked table.get @table.insert
  10 dynamic [i 10 + Tracked @table.erase] times
  copy: table new;
  @table.clear
  (table.size copy.size 3 Tracked copy.get) line report
];

{} () {} [
  work report

  counts: String Int32 HashTable;
  ("a" counts.contains?) line
  "a b c a b a" " " split [count: @counts.obtain; count 1 + @count set] each
  "c" toString 7 @counts.insert
  lines: String Array;
  counts [pair:; (pair.key "=" pair.value) assembleString @lines.append] each
  @lines sort
  (lines "a" counts.get "z" counts.find swap drop 0 counts.values [+] each) line

  names: Text Text HashTable;
  "k" "v" @names.insert
  ("k" toString names.get names.keys) line

  # Random insertions and removals, against a List that says which keys are present.
  members: Int32 () HashTable;
  present: FALSE 500 array;
  random: RandomLCG;
  agrees: TRUE;
  5000 [
    key: 500 @random.below;
    agrees key members.contains? key present @ = and !agrees
    key present @ [key @members.erase] [key () @members.insert] if
    key present @ ~ key @present !
  ] times
  (agrees 0 present [Int32 cast +] each members.size =) line
] "main" exportFunction

# --- stdout
# 0 10 #104
# live 20, copies 22
# live 0, copies 22
# FALSE
# (a=3 b=2 c=7) 3 FALSE 12
# v (k)
# TRUE TRUE
