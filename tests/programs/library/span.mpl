"Array" use
"Span" use
"algorithm" use
"control" use
"modules/line" use

{} () {} [
  list: (1 2 3 4);
  view: @list toSpan;
  20 1 @view !
  (list view.size known? 1 2 view.slice view.iterReverse view.spanStatic.size) line
  @view.next [print] [drop] if
  (view) line
  @list @view.assign
  (view (5 6 7) 2 head (5 6 7) 1 tail ("a" "b") toSpan "hi" toSpan Int32 Span) line
  rest: 4 0 @view.slice;
  (@rest.next swap drop) line
] "main" exportFunction

# --- stdout
# (1 20 3 4) TRUE (20 3) (4 3 20 1) 4
# 1(20 3 4)
# (1 20 3 4) (5 6) (7) (a b) (104 105) ()
# FALSE
