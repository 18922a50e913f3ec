{text: "";} 0 {} "puts" importFunction
say: [puts _:;];
Noisy: [{name:; INIT: ["init" say]; DIE: [name say];}];

nameOf: [inCallerScope local: 1; .name];
local: "the caller's name";

{} () {} [
  sample: ["never" say "never" Noisy] sampleOf;
  storage: 0nx;
  slot: @storage storageAddress @sample addressToReference;
  "moved in and out" Noisy @slot manuallyMoveIn
  [@slot manuallyMoveOut _:;] call

  [
    "borrowed" Noisy nameOf _:;
    ("in parentheses" Noisy .name named: "named" Noisy;) _:;
    local say
  ] call
] "main" exportFunction

# --- stdout
# moved in and out
# named
# the caller's name
# in parentheses
# borrowed
