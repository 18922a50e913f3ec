# Files and the standard streams, through C's buffered streams.

"String" use
"control" use
"internal/libc.stdout" use
"internal/writing" use
"parse" use

private {path: Natx; mode: Text;} Natx {} "fopen" importFunction
private {stream: Natx;} Int32 {} "fclose" importFunction
private {stream: Natx;} Int32 {} "fflush" importFunction
private {stream: Natx;} Int32 {} "ferror" importFunction
private {stream: Natx;} Int32 {} "getc" importFunction
private {to: Natx; size: Natx; count: Natx; stream: Natx;} Natx {} "fread" importFunction
private Natx "stdin" importVariable
private Natx "stderr" importVariable

private virtual END_OF_FILE: -1;
private virtual CHUNK_BYTES: 65536;

# (byte -- cond) A space, or one of the controls from tab to carriage return.
private space?: [byte:; byte 0x20 = byte 0x09 0x0D between or];

# (stream -- string valid) The line feed is dropped, and the last line need not have one.
private lineFrom: [
  compileOnce
  from:;
  line: String;
  byte: from getc;
  valid: byte END_OF_FILE = ~;
  [byte END_OF_FILE = byte 0x0A = or ~] [byte Nat8 cast @line.@chars.pushBack from getc !byte] while
  @line valid new
];

# (stream -- string valid) Also consumes the one space that ends the word.
private wordFrom: [
  compileOnce
  from:;
  word: String;
  byte: 0;
  [from getc !byte byte space?] loop
  [byte END_OF_FILE = byte space? or ~] [byte Nat8 cast @word.@chars.pushBack from getc !byte] while
  @word word.size 0 >
];

# (stream -- string)
private restFrom: [
  compileOnce
  from:;
  rest: String;
  [
    filled: rest.size;
    filled CHUNK_BYTES + @rest.@chars.enlarge
    got: from CHUNK_BYTES Natx cast 1nx filled @rest.at storageAddress fread Int32 cast;
    filled got + @rest.@chars.shrink
    got CHUNK_BYTES =
  ] loop
  @rest
];

# (--) Defines the methods of a Dict whose `stream` gives C's FILE pointer.
private streamMethods: [
  readByte: [stream getc];      # (-- byte) An Int32, which is -1 at the end.
  readLine: [stream lineFrom];  # (-- string valid)
  readWord: [stream wordFrom];  # (-- string valid)
  readAll: [stream restFrom];   # (-- string)

  # (sample -- value valid) The next word, as `parseNumber` takes it.
  readNumber: [sample:; readWord drop sample parseNumber];

  write: [target: stream; [target writeBytes] writeValue];  # (value --)
  writeList: [[inCallerScope write] each];                  # (items --)
  flush: [stream fflush drop];                              # (--)
  failed?: [stream ferror 0 = ~];                           # (-- cond)
];

standardInput: {stream: [stdin new]; @streamMethods ucall};
standardOutput: {stream: [stdout new]; @streamMethods ucall};
standardError: {stream: [stderr new]; @streamMethods ucall};

readLine: [standardInput.readLine];      # (-- string valid)
readWord: [standardInput.readWord];      # (-- string valid)
readAll: [standardInput.readAll];        # (-- string)
readNumber: [standardInput.readNumber];  # (sample -- value valid)

# (-- file) A file that is not open. An open one is closed when it dies.
File: [{
  virtual SCHEMA_NAME: "File";
  handle: 0nx dynamic;

  INIT: [0nx dynamic !handle];
  DIE: [close drop];

  valid?: [handle 0nx >];  # (-- cond)
  stream: [[valid?] "the File is not open" ensure handle new];
  @streamMethods ucall

  # (-- cond) Whether the file was open, and every read and write succeeded.
  close: [
    valid? [failed? ~ handle fclose 0 = and] &&
    INIT
  ];
}];

# (path mode -- file) The mode is one of C's: "r", "w", "a". Ask the result whether it is `valid?`.
openFile: [
  mode:;
  path: makeStringView addTerminator;
  file: File;
  # C would take a zero byte for the end of the path, and open another file.
  "\00" path.find path.size 1 - = [mode path.data storageAddress fopen @file.!handle] when
  @file
];

# (path -- string valid)
readFile: [
  file: "r" openFile;
  file.valid? [file.readAll] [String] if @file.close
];

# (value path -- cond) Replaces the contents of a file, and tells whether that succeeded.
writeFile: [
  file: "w" openFile;
  file.valid? [file.write] [drop] if @file.close
];
