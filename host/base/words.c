#include "host/base/words.h"

#include <string.h>

int word_index(const char *words, const char *word) {
  for (int index = 0; *words; index++) {
    const size_t length = strcspn(words, " ");
    if (length == strlen(word) && strncmp(words, word, length) == 0) return index;
    words += length + (words[length] == ' ');
  }
  return -1;
}
