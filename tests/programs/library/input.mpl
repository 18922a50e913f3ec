"String" use
"arguments" use
"control" use
"file" use
"modules/line" use
"parse" use

{argc: Int32; argv: Natx;} () {} [
  args: arguments;
  (args.size 2 args @ args 1 0 numberArgument args 3 2.5 numberArgument) line

  (readLine readLine Int32 readNumber Real64 readNumber readWord) line
  (readAll readLine swap drop Int32 readNumber) line

  ("127" Int8 parseNumber "128" Int8 parseNumber "-128" Int8 parseNumber "-1" Nat8 parseNumber) line
  ("18446744073709551615" Nat64 parseNumber "18446744073709551616" Nat64 parseNumber) line
  ("" 0 parseNumber "-" 0 parseNumber "+7" 0 parseNumber "1x" 0 parseNumber) line
  ("1e3" 0.0 parseNumber " 1" 0.0 parseNumber "0x1" 0.0 parseNumber "0.1" 0.0r32 parseNumber) line
  ("to stderr " 1) standardError.writeList
] "main" exportFunction

# --- args 42 word
# --- stdin
# first line
#
#   -5 2.5
# word rest
# --- stderr to stderr 1
# --- stdout
# 3 word 42 2.5
# first line TRUE  TRUE -5 TRUE 2.5 TRUE word TRUE
# rest
#  FALSE 0 FALSE
# 127 TRUE 0 FALSE -128 TRUE 0 FALSE
# 18446744073709551615 TRUE 0 FALSE
# 0 FALSE 0 FALSE 7 TRUE 0 FALSE
# 1000.0 TRUE 0.0 FALSE 0.0 FALSE 0.1 TRUE
