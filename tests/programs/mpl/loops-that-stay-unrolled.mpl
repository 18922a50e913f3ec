# Each loop emits enough code to be tried at run time, where it would give another result.
"Array" use
"String" use
"control" use

noise: 1 dynamic;
stir: [inCallerScope 4 [inCallerScope drop noise 3 * 1 + 1023 and !noise] repeat];
rounds: [body:; at: 0; [at 200 <] [stir @body call at 1 + !at] while];

pick: [drop 0];
pick: {PRE: [virtual probe: new; TRUE]; CALL: [drop 1];};

{} () {} [
  total: 0 dynamic;
  report: [(total LF) printList 0 dynamic !total];

  [at known? [total 1 + !total] when] rounds report
  [at pick total + !total] rounds report

  # The name is another name for `cell`, and no copy of it.
  cell: 0 dynamic;
  [alias: at 0 < [5] [cell] if; cell 1 + !cell total alias + !total] rounds report

  # The items have different schemas.
  [at 3 mod (1 2i64 3.0) @ Int32 cast total + !total] rounds report
] "main" exportFunction

# --- stdout
# 200
# 200
# 20100
# 399
