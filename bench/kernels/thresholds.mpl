# Clips or mirrors the samples that pass a threshold, as a flag chooses, and counts them.
#
# ARGS: 3
# TIMING: 40000

"Array" use
"String" use
"control" use
"../programs/size" use

{argc: 0; argv: 0nx;} () {} [
  size: sizeArgument;
  samples: Int32 Array;
  output: Int32 Array;
  2000 dynamic [i sqr 1009 mod @samples.append] times
  samples.size @output.resize
  count: 0;
  size [
    threshold: i 1000 mod;
    mirrors: i 2 mod 0 =;
    samples.size [
      sample: i samples @ new;
      sample threshold > [
        mirrors [threshold 2 * sample - !sample] [threshold new !sample] if
        count 1 + !count
      ] when
      sample i @output !
    ] times
  ] times
  (count " " 0 output [+] each LF) printList
] "main" exportFunction
