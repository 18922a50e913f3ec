# A stopwatch that starts with the program.

"control" use
"linux/posix" use

# (-- seconds)
private now: [
  time: timespec;
  @time CLOCK_MONOTONIC clock_gettime drop
  time.tv_sec Real64 cast time.tv_nsec Real64 cast 1.0e9 / +
];

runningTime: {
  private start: now;
  get: [now start -];  # (-- seconds)
};
