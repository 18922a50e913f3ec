// A type of each class of the System V ABI, and the functions that pass them.
#include <stdarg.h>
#include <stdio.h>

#define RECORD(name, A, B) typedef struct { A a; B b; } name
RECORD(chars, char, char);
RECORD(ints, int, long);
RECORD(floats, float, float);
RECORD(doubles, double, double);
RECORD(int_float, int, float);
RECORD(int_double, short, double);
RECORD(double_int, double, unsigned char);
RECORD(with_x87, char, long double);
RECORD(with_wide, __int128, int);
typedef struct { char a, middle, b; } three_chars;
typedef struct { float a, middle, b; } three_floats;
typedef struct { long a, middle[3], b; } large;
typedef struct { _Alignas(16) long a, b; } aligned;
typedef struct { int a : 5; long b : 44; } bit_fields;
typedef struct __attribute__((packed)) { char a; long b; } packed;
typedef struct { long double a; } only_x87;
typedef float float4 __attribute__((vector_size(16)));
typedef short short4 __attribute__((vector_size(8)));
typedef struct { float4 a; } only_vector;
typedef signed char byte;
typedef unsigned short half;
typedef __int128 wide;
typedef long double x87;
typedef float _Complex complex_float;
typedef double _Complex complex_double;
typedef long double _Complex complex_x87;

// For each type: how to make one of the number `n`, and a number of the value `v`.
#define PAIR(X, T) X(T, ((T){.a = n, .b = n + 1}), v.a * 3 + v.b)
#define NUMBER(X, T) X(T, (T)(n * -77), v)
#define COMPLEX(X, T) X(T, (T)(n + 2.0fi), __real__ v * 3 + __imag__ v)
#define SHAPES(X) \
  PAIR(X, chars) PAIR(X, ints) PAIR(X, floats) PAIR(X, doubles) PAIR(X, int_float) \
  PAIR(X, int_double) PAIR(X, double_int) PAIR(X, with_x87) PAIR(X, with_wide) \
  PAIR(X, three_chars) PAIR(X, three_floats) PAIR(X, large) PAIR(X, aligned) \
  PAIR(X, bit_fields) PAIR(X, packed) \
  NUMBER(X, byte) NUMBER(X, half) NUMBER(X, x87) NUMBER(X, float) \
  COMPLEX(X, complex_float) COMPLEX(X, complex_double) COMPLEX(X, complex_x87) \
  X(_Bool, n & 1, v) \
  X(wide, ((wide)n << 64) + 5, (long)(v >> 64) * 3 + (long)v) \
  X(only_x87, ((only_x87){n}), v.a) \
  X(float4, ((float4){n, 1, 2, n + 3}), v[0] * 3 + v[3]) \
  X(short4, ((short4){n, 1, 2, n + 3}), v[0] * 3 + v[3]) \
  X(only_vector, ((only_vector){{n, 1, 2, 3}}), v.a[0] + v.a[3])

// With all registers free, with one of each kind left, and after an odd number of words on the stack.
#define FIVE long i0, long i1, long i2, long i3, long i4
#define SEVEN double d0, double d1, double d2, double d3, double d4, double d5, double d6
#define DECLARE(T, make, number) \
  static inline T make_##T(int n) { return make; } \
  static inline double number_##T(T v) { return number; } \
  T roomy_##T(T x, T y); \
  double tight_##T(FIVE, SEVEN, T x, long i, double d, T y); \
  T spilled_##T(FIVE, long i5, long i6, SEVEN, double d7, T x, int i, T y);
SHAPES(DECLARE)

double variadic(int count, ...);
extern _Thread_local int shared_local;
extern const int table[];
int overridden(void);
