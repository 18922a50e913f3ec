"Deque" use
"PriorityQueue" use
"String" use
"control" use
"modules/Tracked" use
"modules/line" use

work: [
  ring: 0 Tracked Deque;
  6 dynamic [i Tracked @ring.pushFront i 10 + Tracked @ring.pushBack] times
  @ring.popFront
  @ring.popBack
  ring.front @ring.pushBack
  9 Tracked 1 @ring !
  (ring new ring.back 2 ring @) line report

  queue: 0 Tracked PriorityQueue;
  ring [@queue.push] each
  [queue.empty ~] [queue.top print @queue.pop] while
  LF print
];

{} () {} [
  work report

  window: Int32 Deque;
  1000 [i @window.pushBack window.size 5 > [@window.popFront] when] times
  (window window.iter) line
  @window.release
  1 @window.pushFront
  (window) line

  words: Text [>] PriorityQueueBy;
  ("b" "c" "a") [@words.push] each
  (words.top words.getSize) line
] "main" exportFunction

# --- stdout
# (#4 #9 #2 #1 #0 #10 #11 #12 #13 #14 #4) #4 #2
# live 11, copies 12
# #14#13#12#11#10#9#4#4#2#1#0
# live 0, copies 23
# (995 996 997 998 999) (995 996 997 998 999)
# (1)
# a 3
