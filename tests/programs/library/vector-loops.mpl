# Loops over Arrays and a List that are vectorized, with lengths that leave a remainder.

"Array" use
"String" use
"control" use

{} () {} [
  size: 103 dynamic;
  a: Int32 Array;
  b: Int32 Array;
  reals: Real32 Array;
  flags: Cond Array;
  size @a.resize
  size @b.resize
  size @reals.resize
  size @flags.resize

  size [i 7 * 101 mod i @a !] times
  size [size i - 1 - a @ 5 xor i @b !] times
  size [i b @ 60 > [60 i @b !] when] times
  size [i a @ i b @ + Real32 cast 0.5r32 * i @reals !] times
  size [i a @ i b @ < i @flags !] times

  greatest: 0;
  a [item:; item greatest > [item new !greatest] when] each
  count: 0;
  flags [[count 1 + !count] when] each
  (greatest " " count " " 0 b [+] each " " 0.0r32 reals [+] each LF) printList

  list: 0 dynamic 200 array;
  size [i size - i @list !] times
  (0 size [i list @ sqr +] times LF) printList
] "main" exportFunction

# --- stdout
# 100 50 4237 4647.0
# 369564
