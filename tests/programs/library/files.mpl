"String" use
"control" use
"file" use
"modules/line" use

{} () {} [
  ("/no/such/file" readFile swap .size "x" "/no/such/file" writeFile) line
  ("/dev/null" readFile swap .size 12 "/dev/null" writeFile) line
  ("/dev/null\00x" "r" openFile.valid?) line
  sink: "/dev/null" "w" openFile;
  (1 2) sink.writeList
  moved: @sink new;
  (sink.valid? @moved.close @moved.close) line

  (("one" LF "two " 2) assembleString "notes.txt" writeFile "notes.txt" readFile swap .size) line
  notes: "notes.txt" "r" openFile;
  (notes.readLine notes.readByte notes.readWord Int32 notes.readNumber notes.readByte) line
] "main" exportFunction

# --- stdout
# FALSE 0 FALSE
# TRUE 0 TRUE
# FALSE
# FALSE TRUE FALSE
# TRUE TRUE 9
# one TRUE 116 wo TRUE 2 TRUE -1
