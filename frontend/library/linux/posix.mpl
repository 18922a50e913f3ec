# The clocks of Linux, as C declares them.

# (-- dict)
timespec: [{tv_sec: 0ix; tv_nsec: 0ix;}];

virtual CLOCK_REALTIME: 0;
virtual CLOCK_MONOTONIC: 1;
virtual CLOCK_PROCESS_CPUTIME_ID: 2;

# (timespecRef id -- status)
{id: 0; time: [timespec] sampleOf;} 0 {} "clock_gettime" importFunction
