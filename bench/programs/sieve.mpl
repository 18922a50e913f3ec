# The sieve of Eratosthenes, run for the limits 1000, 2000, 3000... The size is the number of
# sieves. Many small ones stay in the cache, so the time is the code's and not the memory's.
#
# ARGS: 3
# TIMING: 450

"Array" use
"String" use
"control" use
"size" use

# (limit -- count) The number of primes below the limit.
countPrimes: [
  limit:;
  composite: Cond Array;
  limit @composite.resize
  [factor: 2;] [factor sqr limit <] [factor 1 + !factor] [
    factor composite @ [
      # The smaller multiples have a smaller factor, which has marked them already.
      multiple: factor sqr;
      [multiple limit <] [
        TRUE multiple @composite !
        multiple factor + !multiple
      ] while
    ] unless
  ] for
  count: 0;
  [number: 2;] [number limit <] [number 1 + !number] [
    number composite @ [count 1 + !count] unless
  ] for
  count
];

{argc: 0; argv: 0nx;} () {} [
  size: sizeArgument;
  total: 0i64;
  size [total i 1 + 1000 * countPrimes Int64 cast + !total] times
  (total " primes in all" LF) printList
] "main" exportFunction
