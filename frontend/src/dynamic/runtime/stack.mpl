# The real stack. Compiled code keeps its top items in registers and comes here for the rest.

"control" use
"runtime/values" use

private base: 0nx;
private capacity: 0;
height: 0;

# Nothing below this height may be popped.
floorHeight: 0;

private virtual MOST_VALUES: 134217728;

# (height -- ref)
stackAt: [0nx cast Bits storageSize * base + Unset addressToReference];

private growStack: [
  compileOnce
  capacity MOST_VALUES < "the stack is too deep" require
  capacity 2 * 64 max !capacity
  base capacity 0nx cast Bits storageSize * reallocate !base
];

# (source --)
push: [
  value: new;
  height capacity = [growStack] when
  @value height stackAt manuallyMoveIn
  height 1 + !height
];

# (count --)
requireItems: [height floorHeight - <= "the stack is empty" require];

private popAnything: [
  1 requireItems
  height 1 - !height
  height stackAt manuallyMoveOut
];

# (-- value)
pop: [
  SEPARATES [
    [height floorHeight > [height 1 - stackAt SEPARATOR is?] &&] [height 1 - !height] while
  ] when
  popAnything
];

# (tag message -- value)
popTagged: [tag: message:;; value: pop; value tag is? message require value];

# (count --) Drops the items from that height up.
truncate: [kept: new; [height kept >] [height 1 - !height height stackAt manuallyDestroyVariable] while];

# (count tag -- value) An object of the top `count` items.
popObject: [
  compileOnce
  count: tag:;;
  count requireItems
  object: count tag makeObject;
  height count - !height
  count new dynamic [height + stackAt manuallyMoveOut @object append] repeat
  object
];

# (object --)
pushItems: [object:; object sizeOf [object itemOf push] repeat];

# (test -- height) Where the topmost item that passes `test` is, or else below the floor.
findFromTop: [
  findTest:;
  found: height 1 -;
  [found floorHeight >= [found stackAt const findTest ~] &&] [found 1 - !found] while
  found
];

collectList: [
  compileOnce
  start: [LIST_START is?] findFromTop;
  start floorHeight >= "this list has no start on the stack" require
  list: height start - 1 - LIST popObject;
  popAnything drop
  @list push
];

# For compiled code.
pushBits: [Value push];
popBits: [pop toBits];
