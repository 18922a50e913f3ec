"control" use
"linux/posix" use
"memory" use
"modules/line" use
"runningTime" use

{} () {} [
  block: 8nx allocateZeroed 16nx reallocate;
  1n8 block 8nx + 4nx fillBytes
  block 8nx + block 4nx copyBytes
  block block 2nx + 4nx moveBytes
  first: block Nat32 addressToReference;
  (first first 1 advance block block 8nx + 4nx compareBytes) line
  block deallocate

  time: timespec;
  (@time CLOCK_MONOTONIC clock_gettime time.tv_nsec 0ix 1000000000ix within) line
  (runningTime.get 0.0 >=) line
] "main" exportFunction

# --- stdout
# 16843009 257 0
# 0 TRUE
# TRUE
