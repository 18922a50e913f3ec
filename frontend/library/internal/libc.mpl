# The C functions that the library calls. A C call f(a, b) is written `b a f`.

{size: 0nx;} 0nx {} "malloc" importFunction
{count: 0nx; size: 0nx;} 0nx {} "calloc" importFunction
{address: 0nx; size: 0nx;} 0nx {} "realloc" importFunction
{address: 0nx;} () {} "free" importFunction

{to: 0nx; from: 0nx; size: 0nx;} 0nx {} "memcpy" importFunction
{to: 0nx; from: 0nx; size: 0nx;} 0nx {} "memmove" importFunction
{to: 0nx; byte: 0; size: 0nx;} 0nx {} "memset" importFunction
{a: 0nx; b: 0nx; size: 0nx;} 0 {} "memcmp" importFunction
{a: ""; b: "";} 0 {} "strcmp" importFunction
{address: 0nx;} 0nx {} "strlen" importFunction

{address: 0nx; end: 0nx;} 0.0 {} "strtod" importFunction
{address: 0nx; end: 0nx;} 0.0r32 {} "strtof" importFunction
{to: 0nx; size: 0nx; pattern: "";} 0 {variadic: TRUE;} "snprintf" importFunction

{from: 0nx; size: 0nx; count: 0nx; stream: 0nx;} 0nx {} "fwrite" importFunction
0nx "stdout" importVariable
