"Array" use
"HashTable" use
"PriorityQueue" use
"String" use
"algorithm" use
"control" use
"modules/line" use

Pair: [{a: b:;; hash: [a 31 * b +];}];
pair?: [0 0 Pair same];
overload <: [pair?] [x: y:;; x.b y.b <] pfunc;
overload =: [pair?] [x: y:;; x.a y.a = x.b y.b = and] pfunc;

{} () {} [
  pairs: 0 0 Pair Array;
  (1 9 Pair 2 3 Pair 3 5 Pair 2 3 Pair) @pairs.append
  @pairs sort
  queue: 0 0 Pair PriorityQueue;
  seen: 0 0 Pair () HashTable;
  pairs [pair:; pair @queue.push pair () @seen.insert] each
  (0 pairs [.a swap 10 * +] each queue.top seen.size pairs.last 0 pairs @ min) line
] "main" exportFunction

# --- stdout
# 2231 {b: 9; a: 1;} 3 {b: 3; a: 2;}
