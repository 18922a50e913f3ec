/* Encodes and decodes a generated picture, with loss and without. */
#include "corpus.h"
#include "src/dsp/cpu.h"
#include "src/webp/decode.h"
#include "src/webp/encode.h"

/* These stand for the library's probes of the processor, which are assembly. Without a probe it
   uses its plain C. */
VP8CPUInfo VP8GetCPUInfo, SharpYuvGetCPUInfo;

enum { WIDTH = 768, HEIGHT = 512, STRIDE = 3 * WIDTH, LOSSLESS_HEIGHT = 96 };

/* Gradients, rings with sharp edges, and a little noise. */
static uint8_t *picture(void) {
  uint8_t *pixels = malloc(STRIDE * HEIGHT), *at = pixels;
  for (int y = 0; y < HEIGHT; y++)
    for (int x = 0; x < WIDTH; x++) {
      int ring = (x * x + y * y) / 6000 % 3;
      *at++ = x / 5 + 40 * ring + next_random() % 8;
      *at++ = y / 3 + 30 * ring + next_random() % 8;
      *at++ = (x / 32 ^ y / 32) * 8;
    }
  return pixels;
}

int main(void) {
  uint8_t *pixels = picture(), *back = malloc(STRIDE * HEIGHT), *packed;
  for (int quality = 50; quality <= 90; quality += 40) {
    size_t length = WebPEncodeRGB(pixels, WIDTH, HEIGHT, STRIDE, quality, &packed);
    for (int round = 0; round < 4; round++)
      if (!WebPDecodeRGBInto(packed, length, back, STRIDE * HEIGHT, STRIDE)) return 1;
    printf("%zu, %08x\n", length, checksum(back, STRIDE * HEIGHT));
  }
  size_t length = WebPEncodeLosslessRGB(pixels, WIDTH, LOSSLESS_HEIGHT, STRIDE, &packed);
  if (!WebPDecodeRGBInto(packed, length, back, STRIDE * HEIGHT, STRIDE)) return 1;
  return report(pixels, back, STRIDE * LOSSLESS_HEIGHT, packed, length);
}
