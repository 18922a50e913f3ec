{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
Order: [{a: 0nx 0 addressToReference const; b: 0nx 0 addressToReference const;} 0 {} codeRef];
{base: 0nx; count: 0nx; size: 0nx; order: Order;} () {} "qsort" importFunction
{text: ""; stream: 0nx;} 0 {} "fputs" importFunction
0nx "stdout" importVariable
0 "comparisons" exportVariable
{argc: 0; argv: 0nx "" 2 array addressToReference;} 0 {} [
  argv: argc:;;
  items: (5 3 9 1);
  [b: a:;; comparisons 1 + !comparisons b a -] 4nx 4nx @items storageAddress qsort
  (0 items @ 3 items @ comparisons 2 >) "%d %d %d\n" show
  stdout 1 argv @ fputs _:;
  argc new
] "main" exportFunction

# --- args word
# --- stdout
# 9 1 1
# word
# --- exit 2
