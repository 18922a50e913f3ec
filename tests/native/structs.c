/* The C half of structs.mpl. */
#include <stdio.h>

typedef struct { unsigned char a, b, c; } Bytes;
typedef struct { float items[3]; } Floats;
typedef struct { short whole; double real; } Mixed;
typedef struct { long a, b, c; } Large;
typedef struct { long a, b; } Pair;

Bytes bytes(Bytes);
Floats floats(Floats);
Mixed mixed(Mixed, signed char);
Large large(Large);
long crowded(int, int, int, int, int, Pair, int);

Bytes bytes_in_c(Bytes v) { return (Bytes){2 * v.a, 2 * v.b, 2 * v.c}; }
Floats floats_in_c(Floats v) { return (Floats){{v.items[2], v.items[1], v.items[0]}}; }
Mixed mixed_in_c(Mixed v, signed char by) { return (Mixed){v.whole * by, v.real + 4}; }
Large large_in_c(Large v) { return (Large){v.a + 10, v.b + 10, v.c + 10}; }
long crowded_in_c(int a, int b, int c, int d, int e, Pair p, int f) {
    return a + b + c + d + e + p.a - p.b + 10 * f;
}

int main(void) {
    Bytes b = bytes((Bytes){1, 2, 3});
    Floats f = floats((Floats){{7, 5, 3}});
    Mixed m = mixed((Mixed){4, 0.5}, -2);
    Large l = large((Large){1, 2, 3});
    printf("%d %d %d | %g %g %g | %d %g | %ld %ld %ld | %ld\n", b.a, b.b, b.c, f.items[0],
           f.items[1], f.items[2], m.whole, m.real, l.a, l.b, l.c,
           crowded(1, 2, 3, 4, 5, (Pair){9, 8}, 5));
}
