/* Compresses text at a fast, a middling and the best quality, and restores it. */
#include "corpus.h"
#include "brotli/decode.h"
#include "brotli/encode.h"

static int round_trip(const unsigned char *text, size_t size, int quality) {
  size_t length = 2 * size;
  unsigned char *packed = malloc(length), *back = malloc(size);
  if (!BrotliEncoderCompress(quality, 20, BROTLI_MODE_TEXT, size, text, &length, packed)) return 1;
  for (int round = 0; round < 4; round++) {
    size_t restored = size;
    if (BrotliDecoderDecompress(length, packed, &restored, back) != BROTLI_DECODER_RESULT_SUCCESS)
      return 1;
  }
  return report(text, back, size, packed, length);
}

int main(void) {
  size_t size = 2000000;
  unsigned char *text = corpus(size);
  return round_trip(text, size, 1) || round_trip(text, size, 5) || round_trip(text, 50000, 11);
}
