"Array" use
"String" use
"control" use

# The program may import the C functions that the library uses, with signatures of its own.
{size: 0i64;} Int32 Ref {} "malloc" importFunction
{address: Int32 Ref;} () {} "free" importFunction
{byte: 0;} 0 {} "putchar" importFunction
{pattern: "";} 0 {variadic: TRUE;} "printf" importFunction

# Top-level code may use containers too, and they die at exit.
names: String Array;
3 [("n" i) assembleString @names.append] times

{} () {} [
  cell: 4i64 malloc;
  5 @cell set
  "a" print 0x62 putchar drop cell print (6) "%d" printf drop names print
  @cell free
] "main" exportFunction

# --- stdout
# ab56(n0 n1 n2)
