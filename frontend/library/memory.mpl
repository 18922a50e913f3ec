# Raw memory. Addresses and sizes are Natx, and running out of memory ends the program.

"control" use
"internal/libc" use

# (address -- address)
private allocated: [address:; address 0nx = ["out of memory" failProc] when address new];

# (size -- address)
allocate: [1nx max malloc allocated];

# (size -- address) Every byte is zero.
allocateZeroed: [1nx max 1nx calloc allocated];

# (address size -- address) Keeps the contents. The old address may be 0nx.
reallocate: [1nx max swap realloc allocated];

# (address --) The address may be 0nx.
deallocate: [free];

# (from to size --) The two ranges must not overlap.
copyBytes: [from: to: size:;;; size from to memcpy drop];

# (from to size --) The two ranges may overlap.
moveBytes: [from: to: size:;;; size from to memmove drop];

# (byte to size --)
fillBytes: [byte: to: size:;;; size byte Int32 cast to memset drop];

# (a b size -- order) Negative, zero or positive as the bytes at `a` are less, equal or greater.
compareBytes: [a: b: size:;;; size b a memcmp];

# (ref count -- ref) The object that lies `count` objects further on, like C's `ref + count`.
advance: [
  first: count:;;
  @first count Natx cast @first storageSize * offsetReference
];
