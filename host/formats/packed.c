#include "host/formats/packed.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static const char alphabet[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
enum { LETTER_BITS = 6 };

void add_packed_numbers(cJSON *parent, const char *key, const double *values, size_t count) {
  char *text = malloc((count * sizeof *values / 3 + 1) * 4 + 1);
  char *to = text;
  uint32_t waiting = 0;
  int bits = 0;
  if (!text) return;
  for (size_t i = 0; i < count; i++) {
    uint64_t word;
    memcpy(&word, values + i, sizeof word);
    for (size_t byte = 0; byte < sizeof word; byte++, word >>= 8) {
      waiting = waiting << 8 | (word & 255);
      for (bits += 8; bits >= LETTER_BITS; bits -= LETTER_BITS) {
        *to++ = alphabet[waiting >> (bits - LETTER_BITS) & 63];
      }
    }
  }
  if (bits) *to++ = alphabet[waiting << (LETTER_BITS - bits) & 63];
  while ((to - text) % 4) *to++ = '=';
  *to = 0;
  cJSON_AddStringToObject(parent, key, text);
  free(text);
}

bool json_packed_numbers(Arena *arena, const Json *json, const cJSON *parent, const char *key,
                         double **values, size_t *count) {
  const char *text = text_member(parent, key, "");
  const size_t letters = strspn(text, alphabet);
  const size_t bytes = letters * LETTER_BITS / 8;
  unsigned char value_of[256] = {0};
  if (bytes == 0 || bytes % sizeof **values || text[letters + strspn(text + letters, "=")]) {
    return REFUSE_AT(json, parent, "\"%s\" is missing or damaged", key);
  }
  for (unsigned char i = 0; alphabet[i]; i++) value_of[(unsigned char)alphabet[i]] = i;
  *count = bytes / sizeof **values;
  NEW(arena, *values, *count);

  uint32_t waiting = 0;
  int bits = 0;
  for (size_t i = 0; i < *count; i++) {
    uint64_t word = 0;
    for (size_t byte = 0; byte < sizeof word; byte++) {
      for (; bits < 8; bits += LETTER_BITS, text++) {
        waiting = waiting << LETTER_BITS | value_of[(unsigned char)*text];
      }
      bits -= 8;
      word |= (uint64_t)(waiting >> bits & 255) << 8 * byte;
    }
    memcpy(*values + i, &word, sizeof word);
  }
  return true;
}
