"Array" use
"String" use
"control" use
"modules/Tracked" use
"modules/line" use

work: [
  a: 0 Tracked Array;
  1 Tracked @a.append
  two: 2 Tracked;
  two @a.append
  @two @a.append
  (a two) line report
  3 dynamic [0 a @ @a.append] times
  a @a.append
  (a) line report
  0 @a.erase
  [.id 1 =] @a.eraseIf
  5 Tracked 1 @a.insert
  6 Tracked 0 @a !
  @a.popBack
  6 @a.resize
  (a) line report
  b: a new;
  b @b set
  1 @a.shrink
  (a b) line report
];

{} () {} [
  work report

  rows: String Array Array;
  3 dynamic [
    row: String Array;
    i 1 + [i toString @row.append] times
    @row @rows.append
  ] times
  copy: rows new;
  "!" 0 0 @copy @ @ .cat
  2 rows @ @rows.append
  (rows copy) line

  # An object that has only DIE can still be moved in as a temporary.
  Guard: [{id: new; DIE: [("die" id) line];}];
  guards: [0 Guard] sampleOf 0nx dynamic swap addressToReference Array;
  5 [i Guard @guards.append] times
  1 @guards.erase
  ("end") line
] "main" exportFunction

# --- stdout
# (#1 #2 #2) #0
# live 4, copies 1
# (#1 #2 #2 #1 #1 #1 #1 #2 #2 #1 #1 #1)
# live 13, copies 10
# (#6 #5 #2 #2 #0 #0)
# live 7, copies 10
# (#6) (#6 #5 #2 #2 #0 #0)
# live 8, copies 22
# live 0, copies 22
# ((0) (0 1) (0 1 2) (0 1 2)) ((0!) (0 1) (0 1 2))
# die 1
# end
# die 0
# die 4
# die 2
# die 3
