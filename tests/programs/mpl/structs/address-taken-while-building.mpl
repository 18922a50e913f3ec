{format: "";} 0 {variadic: TRUE;} "printf" importFunction
show: [printf _:;];
{} () {} [
  d: {pad: 1i64; n: 5; address: @n storageAddress;};
  6 d.address 0 addressToReference set
  (d.n d.address d storageAddress - 0 cast) "%d %d\n" show
] "main" exportFunction

# --- stdout
# 6 8
