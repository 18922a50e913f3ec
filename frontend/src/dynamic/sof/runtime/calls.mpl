# Names, scopes, calls and `switch`.
#
# Each name has one variable, which holds its global value and its innermost local one. Defining a
# local puts the one that it hides on a trail, and leaving a function takes them back. So a lookup
# costs the same however many callers there are.

"Array" use
"control" use
"runtime/stack" use
"runtime/text" use
"runtime/values" use

private Variable: [{global: Unset; local: Unset; scope: 0;}];
private variableAt: [Variable addressToReference];

private trail: {address: 0nx; local: Unset; scope: 0;} Array;

# How many functions are running.
private scope: 0;

# What the `return` that is under way gives, if anything.
private result: Unset;

# (address -- cref)
private valueAt: [variable: variableAt; variable.scope 0 = [variable.global] [variable.local] if];

# (value address --)
private defineGlobally: [variableAt.@global set];

private defineLocally: [
  address:;
  value: new;
  variable: address variableAt;
  scope 0 = [@value address defineGlobally] [
    variable.scope scope < [
      {address: address new; local: @variable.@local new; scope: variable.scope new;} @trail.pushBack
      scope @variable.!scope
    ] when
    @value @variable.@local set
  ] if
];

popName: [NAME "expected an identifier" popTagged];   # (-- name)

# (name -- cref)
lookUp: [
  name:;
  value: name headerOf.code valueAt;
  value UNSET is? ["this identifier is not defined: " name failWith] when
  value
];

# (value name --)
define: [headerOf.code defineLocally];

# (globally --)
defineTop: [
  globally:;
  name: popName;
  pop name headerOf.code globally [defineGlobally] [defineLocally] if
];

makeFunction: [
  count: INTEGER "`function` needs an Integer" popTagged;
  count.bits 2147483647nx <= "the number of arguments is out of range" require
  function: 1 FUNCTION makeObject;
  CODE "`function` needs a code block" popTagged @function append
  count.bits 0i64 cast function headerOf.!extra
  @function push
];

# (function count --) Replaces a `|` and the `count` values above it by a function that has them.
private curry: [
  function: count:;;
  given: count LIST popObject;
  height 1 - !height
  curried: function 0 1 FUNCTION copyRange given joined;
  function 1 function sizeOf @curried appendRange
  function headerOf.extra curried headerOf.!extra
  @curried push
];

# (function --) Its arguments are on the stack.
private enter: [
  function:;
  outerFloor: floorHeight new;
  hidden: trail.size;
  height function headerOf.extra 0 cast - !floorHeight
  scope 1 + !scope
  [0 function itemOf runCompiled drop] deeper
  [trail.size hidden >] [
    saved: @trail.last;
    variable: saved.address variableAt;
    @saved.@local @variable.@local set
    saved.scope @variable.!scope
    @trail.popBack
  ] while
  scope 1 - !scope
  floorHeight truncate
  outerFloor !floorHeight
  result UNSET is? [@result push] unless
];

private callFunction: [
  function:;
  missing: function headerOf.extra 0 cast function sizeOf - 1 +;
  given: 0 dynamic;
  SEPARATES [
    available: missing height floorHeight - min;
    [given available < [height 1 - given - stackAt SEPARATOR is? ~] &&] [given 1 + !given] while
    given available <
  ] [FALSE] if [function given curry] [
    missing height floorHeight - <= "the function has too few arguments" require
    function sizeOf 1 - [1 + function itemOf push] repeat
    function enter
  ] if
];

# (value -- returning) The result is 1 if a `return` has yet to reach its function.
private callValue: [
  compileOnce
  value:;
  value.tag (
    NAME [value lookUp push 0]
    CODE [[value runCompiled] deeper]
    FUNCTION [value callFunction 0]
    ["only an identifier, a code block or a function can be called" fail 0]
  ) case
];

private label?: [value:; value NAME is? [value "switch::" spells?] &&];

dropThroughLabel: [
  found: [label?] findFromTop;
  found floorHeight >= "this `switch` has no `switch::` label" require
  found truncate
];

# (-- returning)
runSwitch: [
  chosen: pop;
  returning: 0 dynamic;
  [
    height floorHeight > "this `switch` has no `switch::` label" require
    test: pop;
    test label? [test push FALSE] [
      body: pop;
      test callValue !returning
      returning 0 = [
        holds: BOOLEAN "a condition must be a Boolean" popTagged;
        holds.bits 0nx = [TRUE] [@body !chosen FALSE] if
      ] &&
    ] if
  ] loop
  returning 0 = [chosen callValue !returning] when
  returning 0 = [dropThroughLabel] when
  returning
];

# For compiled code.
loadBits: [valueAt toBits];
storeBits: [address:; Value address defineLocally];
storeGlobalBits: [address:; Value address defineGlobally];
setResultBits: [Value !result];
callBits: [callee: sharedValue; callee callValue];
