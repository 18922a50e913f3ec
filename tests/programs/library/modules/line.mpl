"String" use
"control" use

# (items --) Prints them on one line, with spaces between.
line: [
  first: TRUE;
  [first [" " print] unless FALSE !first print] each
  LF print
];
