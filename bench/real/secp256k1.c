/* Signs with ECDSA and verifies. Each signature is the next round's key and message. */
#include "corpus.h"
#include "secp256k1.h"
#include "secp256k1_preallocated.h"

/* The crate puts its version into every name. */
#define SECP(name) rustsecp256k1_v0_10_0_##name

int main(void) {
  size_t size = SECP(context_preallocated_size)(SECP256K1_CONTEXT_NONE);
  SECP(context) *context = SECP(context_preallocated_create)(malloc(size), SECP256K1_CONTEXT_NONE);
  unsigned char bytes[64], *key = bytes, *message = bytes + 32;
  for (int k = 0; k < 64; k++) bytes[k] = next_random();
  for (int round = 0; round < 3200; round++) {
    SECP(pubkey) public_key;
    SECP(ecdsa_signature) signature;
    if (!SECP(ec_pubkey_create)(context, &public_key, key)) return 1;
    if (!SECP(ecdsa_sign)(context, &signature, message, key, NULL, NULL)) return 1;
    if (!SECP(ecdsa_verify)(context, &signature, message, &public_key)) return 1;
    SECP(ecdsa_signature_serialize_compact)(context, bytes, &signature);
  }
  for (int k = 0; k < 64; k++) printf("%02x", bytes[k]);
  puts("");
}
