{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
Traced: [{
  id: new;
  INIT: [0 !id];
  ASSIGN: [other:; other.id 100 + !id (id) "copy %d\n" show];
  DIE: [id 0 > [(id) "die %d\n" show] [] if];
}];
make: [scratch: 1 Traced; result: 2 Traced; result];
{} () {} [
  a: make;
  b: a new;
  c: @a new;
  3 Traced @b set
  pair: (4 Traced 5 Traced);
  6 Traced .id _:;
  () "end\n" show
] "main" exportFunction

# --- stdout
# die 1
# copy 102
# die 102
# end
# die 6
# die 5
# die 4
# die 2
# die 3
