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
