// usage: FUZZ_TARGET=NAME replay_fuzzed FILE...
//
// Feeds files to a parser as libFuzzer would, and prints how many.
#include "tests/fuzz/parsers.c"  // NOLINT(bugprone-suspicious-include)

int main(int count, char **words) {
  for (int i = 1; i < count; i++) {
    static uint8_t data[1 << 16];
    FILE *file = fopen(words[i], "rb");
    if (!file) return 1;
    LLVMFuzzerTestOneInput(data, fread(data, 1, sizeof data, file));
    fclose(file);
  }
  return printf("%d\n", count - 1) < 0;
}
