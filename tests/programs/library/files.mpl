"String" use
"control" use
"file" use
"modules/line" use

{} () {} [
  ("/no/such/file" readFile swap .size "x" "/no/such/file" writeFile) line
  ("/dev/null" readFile swap .size 12 "/dev/null" writeFile "/dev/null\00x" "r" openFile.valid?) line
  sink: "/dev/null" "w" openFile;
  (1 2) sink.writeList
  moved: @sink new;
  (sink.valid? @moved.close @moved.close) line
] "main" exportFunction

# --- stdout
# FALSE 0 FALSE
# TRUE 0 TRUE FALSE
# FALSE TRUE FALSE
