"control" use

done: FALSE;
level: 1.5;

# A name of the program comes before the builtin.
shadow: {volatileRead: 40; get: [volatileRead new];};

{} 0 {} [
  rounds: 0;
  [
    level volatileRead 2.0 * @level volatileSet
    level 10.0 > @done volatileSet
    rounds 1 + !rounds
    done volatileRead ~
  ] loop
  rounds shadow.get +
] "main" exportFunction

# --- exit 43
