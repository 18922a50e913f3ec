# A managed Dict that counts its live objects and owns memory, so that a missed or repeated hook
# shows in the count and under a memory checker.

"Owner" use
"String" use
"control" use

counts: {live: 0; copies: 0;};

Tracked: [
  counts.live 1 + @counts.!live
  {
    id: new;
    payload: 7 owner;
    INIT: [0 !id counts.live 1 + @counts.!live];
    ASSIGN: [.id !id counts.copies 1 + @counts.!copies];
    DIE: [counts.live 1 - @counts.!live];
    less: [.id id >];
    equal: [.id id =];
    hash: [id new];
  }
];

overload toString: ["payload" has] [item:; ("#" item.id) assembleString] pfunc;

report: [("live " counts.live ", copies " counts.copies LF) printList];
