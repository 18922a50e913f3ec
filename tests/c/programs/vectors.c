// GCC's vector types, the headers of SSE2, and loops that LLVM vectorizes.
#include <emmintrin.h>
#include <stdio.h>
#include <string.h>

typedef int ints __attribute__((vector_size(32)));
typedef float floats __attribute__((vector_size(16)));
typedef unsigned char bytes __attribute__((vector_size(8)));
static volatile unsigned seed = 7;
static unsigned char data[256];

static void show(const void *vector, size_t size) {
  for (size_t i = 0; i < size; i++) printf("%02x", ((const unsigned char *)vector)[i]);
  puts("");
}
#define SHOW(expression) ({ __auto_type shown = (expression); show(&shown, sizeof shown); })

static void generic(const unsigned char *from) {
  ints a;
  bytes b;
  memcpy(&a, from, sizeof a), memcpy(&b, from + 40, sizeof b);
  a[from[0] % 8] = a[from[1] % 8] / 3;
  SHOW((a >> 3) + (a < 0) - a % 7), SHOW(b * b + (b >> 1));
  floats f = __builtin_convertvector(__builtin_shufflevector(a, a, 7, 0, 2, 12), floats);
  SHOW(f * 0.5f - 1), SHOW(f > 0), SHOW(__builtin_reduce_max(a)), SHOW((long)b);
}

static void sse2(const unsigned char *from) {
  __m128i a = _mm_loadu_si128((const void *)from), b = _mm_loadu_si128((const void *)(from + 19));
  SHOW(_mm_adds_epi8(a, b)), SHOW(_mm_subs_epu16(a, b)), SHOW(_mm_avg_epu8(a, b));
  SHOW(_mm_madd_epi16(a, b)), SHOW(_mm_sad_epu8(a, b)), SHOW(_mm_mul_epu32(a, b));
  SHOW(_mm_mulhi_epi16(a, b)), SHOW(_mm_mulhi_epu16(a, b)), SHOW(_mm_unpackhi_epi8(a, b));
  SHOW(_mm_packs_epi32(_mm_srai_epi32(a, 15), b)), SHOW(_mm_packus_epi16(_mm_srai_epi16(a, 6), b));
  SHOW(_mm_slli_epi16(a, from[0] % 20)), SHOW(_mm_srl_epi64(a, _mm_cvtsi32_si128(from[1] % 70)));
  SHOW(_mm_srli_si128(a, 5)), SHOW(_mm_movemask_epi8(_mm_cmpgt_epi8(a, b)));
  __m128 x = _mm_div_ps(_mm_cvtepi32_ps(a), _mm_set1_ps(4099)), y = _mm_cvtepi32_ps(_mm_srai_epi32(b, 12));
  __m128d d = _mm_cvtps_pd(x), e = _mm_cvtps_pd(y);
  SHOW(_mm_min_ps(x, y)), SHOW(_mm_max_ss(x, y)), SHOW(_mm_max_pd(d, e)), SHOW(_mm_cmplt_ps(x, y));
  SHOW(_mm_cvtps_epi32(x)), SHOW(_mm_cvttps_epi32(x)), SHOW(_mm_cvtpd_epi32(d)), SHOW(_mm_cvtpd_ps(d));
  SHOW(_mm_cvtsd_si64(d)), SHOW(_mm_cvttss_si32(x)), SHOW(_mm_movemask_ps(x) + _mm_movemask_pd(d));
  SHOW(_mm_sqrt_pd(_mm_mul_pd(d, d)));
  _mm_pause(), _mm_mfence();
}

__attribute__((noinline)) static int loops(const unsigned char *from, int count) {
  int sum = 0, largest = 0, odd = 0;
  for (int i = 0; i < count; i++) {
    sum += from[i] * from[i + 1], odd += from[i] & 1;
    largest = from[i] > largest ? from[i] : largest;
  }
  return sum ^ largest << 20 ^ odd << 10;
}

int main(void) {
  for (int i = 0; i < 256; i++) data[i] = (seed = seed * 1103515245 + 12345) >> 16;
  for (int i = 0; i < 200; i += 23) {
    generic(data + i), sse2(data + i);
    printf("%d\n", loops(data, i));
  }
}
