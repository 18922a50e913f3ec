# HashTable: a map from keys to values, with open addressing and linear probing.
#
# The capacity is zero or a power of two, and at most three quarters of the entries are in use. An
# entry keeps the hash of its key, which is never 0; an entry whose hash is 0 is raw. Between the
# entry where a key belongs and the one where it lies, none is raw. Operations take O(1) on average.

"StringView" use
"control" use
"internal/slots" use
"memory" use

# (key -- hash) For a whole number, a Cond, a Text, or anything with a `hash` method.
hash: [
  key:;
  (
    [@key "hash" has] [@key const .hash]
    [@key Text same] [key makeStringView.hash]
    [@key whole? @key Cond same or] [key Nat64 cast]
    ["cannot hash " @key schemaName & "; give it `hash` and `equal` methods" & raiseStaticError]
  ) switch
];

# (key -- code) The multiplication carries every bit of the hash into the half that is kept.
private codeOf: [
  bits: hash Nat64 cast;
  bits 32 rshift bits xor 0x9E3779B97F4A7C15n64 * 32 rshift Nat32 cast 0x80000000n32 or
];

# (address -- ref) The code is the first field of every entry.
private codeAt: [Nat32 addressToReference];

# (address capacity entrySize -- address capacity) Moves the entries to a table twice as large.
private rehash: [
  compileOnce
  old: oldCapacity: entrySize:;;;
  oldCapacity 0x40000000 = ["a HashTable cannot grow any further" failProc] when
  newCapacity: oldCapacity 2 * 8 max;
  mask: newCapacity 1 - Natx cast;
  table: newCapacity Natx cast entrySize * allocateZeroed;
  oldCapacity [
    from: Natx cast entrySize * old +;
    from codeAt 0n32 > [
      to: from codeAt Natx cast mask and;
      [to entrySize * table + codeAt 0n32 >] [to 1nx + mask and !to] while
      from to entrySize * table + entrySize copyBytes
    ] when
  ] repeat
  old deallocate
  table new newCapacity new
];

# (table view -- iterator) `view` is (entry -- item).
private entryIterator: [
  table: view:;;
  {
    entries: @table.@entries;
    remaining: table.capacity new;
    project: @view;

    # (-- item valid)
    next: [
      [remaining 0 > [entries.code 0n32 =] &&] [skip] while
      remaining 0 > [@entries project TRUE skip] [0nx @entries addressToReference project FALSE] if
    ];

    private skip: [@entries 1 advance !entries remaining 1 - !remaining];
  }
];

private keyIn: [.@key const itemIn];                      # (entry -- key)
private valueIn: [.@value dup virtual? [itemIn] unless];  # (entry -- value)

# (keySample valueSample -- table) With `()` for the value, it is a set.
HashTable: [
  valueSlot: dup virtual? [slotFor] unless;
  keySlot: slotFor;
  entry: [{
    code: 0n32;
    key: @keySlot newVarOfTheSameType;
    value: @valueSlot newVarOfTheSameType;
  }] sampleOf;
  {
    virtual SCHEMA_NAME:
      "HashTable<" @entry keyIn schemaName & " " & @entry valueIn schemaName & ">" &;
    entries: @entry noSlots;
    entryCount: 0 dynamic;
    capacity: 0 dynamic;

    INIT: [@entries noSlots !entries 0 dynamic !entryCount 0 dynamic !capacity];
    DIE: [destroyEntries @entries storageAddress deallocate];
    ASSIGN: [
      copy: @self newVarOfTheSameType;
      [pair:; pair.@key pair.@value @copy.insert] each
      @copy @self set
    ];

    private entryAt: [@entries swap slotAt];      # (position -- entry)
    private following: [1 + capacity 1 - and];    # (position -- position)
    private home: [Int32 cast capacity 1 - and];  # (code -- position)

    private destroyEntries: [
      @entries managed? [
        capacity [entry: entryAt; entry.code 0n32 > [@entry manuallyDestroyVariable] when] repeat
      ] when
    ];

    # (key code -- position found) If the key is absent, the position is the raw entry for it.
    private probe: [
      sought: code:;;
      position: code home;
      found: FALSE;
      capacity 0 > [
        [
          entry: position entryAt;
          entry.code code = [@entry keyIn @sought const =] && [TRUE !found FALSE] [
            entry.code 0n32 > [position following !position TRUE] &&
          ] if
        ] loop
      ] when
      position new found new
    ];

    # (key -- key) Makes a key of the table's schema, which for a String can come from any text.
    private ownKey: [
      given:;
      @entries.@key "cat" has [@given @entries.@key same ~] && [
        made: @entries.@key newVarOfTheSameType;
        @given makeStringView @made.cat
        @made
      ] [
        @given @entries.@key "hash" has [@entries.@key textual?] && [@given Text same] && [
          makeStringView
        ] when
        @entries.@key detach
      ] if
    ];

    # (key code position -- entry) Adds an entry whose value is raw, at the position from `probe`.
    private addEntry: [
      position: new;
      code:;
      ownKey
      entryCount capacity capacity 2 rshift - < [
        @entries storageAddress capacity new @entries storageSize dynamic rehash
        !capacity @entries addressToReference !entries
        code home !position
        [position entryAt.code 0n32 >] [position following !position] while
      ] unless
      entry: position entryAt;
      @entry.@key fillSlot
      code @entry.!code
      entryCount 1 + !entryCount
      @entry
    ];

    size: [entryCount new];                               # (-- count)
    contains?: [key:; @key @key codeOf probe swap drop];  # (key -- cond)

    # (key -- value found) The value means nothing unless it is found.
    find: [
      key:;
      @key @key codeOf probe [entryAt valueIn TRUE] [drop @entries Ref valueIn FALSE] if
    ];

    # (key -- value) The key must be present.
    get: [inCallerScope find ["the key is not in the HashTable" failProc] unless];

    # (key -- value) Adds the key first if it is absent, with a zero or initialised value.
    obtain: [
      key:;
      code: @key codeOf;
      @key code probe [entryAt] [
        position:;
        entry: @key code position addEntry;
        @entry.@value virtual? [@entry.@value initSlot] unless
        @entry
      ] if valueIn
    ];

    # (key value --) Adds the key, or replaces its value.
    insert: [
      hasValue: @entries.@value virtual? ~;
      hasValue [@entries.@value detach] when
      key: swap;
      code: @key codeOf;
      @key code probe [entryAt .@value dup manuallyDestroyVariable] [
        position:;
        @key code position addEntry .@value
      ] if
      hasValue [fillSlot] [drop drop] if
    ];

    # (key --) Does nothing if the key is absent.
    erase: [
      key:;
      @key @key codeOf probe [removeAt] [drop] if
    ];

    # (position --) Later entries move back into the gap, unless that is before their home.
    private removeAt: [
      gap: new;
      gap entryAt manuallyDestroyVariable
      later: gap following;
      [later entryAt.code 0n32 >] [
        later later entryAt.code home - home later gap - home < [
          later entryAt gap entryAt relocate
          later !gap
        ] unless
        later following !later
      ] while
      0n32 gap entryAt.!code
      entryCount 1 - !entryCount
    ];

    # (-- iterator) In no particular order. `iter` gives Dicts with the fields `key` and `value`.
    iter: [@self [entry:; {key: @entry keyIn; value: @entry valueIn;}] entryIterator];
    keys: [@self @keyIn entryIterator];
    values: [@self @valueIn entryIterator];

    # (--) Keeps the capacity.
    clear: [
      destroyEntries
      0n8 @entries storageAddress @entries capacity bytesOf fillBytes
      0 dynamic !entryCount
    ];

    # (--) Frees the storage too.
    release: [DIE INIT];

    getSize: @size;
  }
];
