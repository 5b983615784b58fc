// Lists of words, separated by spaces.
#ifndef SSW_HOST_BASE_WORDS_H
#define SSW_HOST_BASE_WORDS_H

// The index of a word among words separated by spaces, or -1.
int word_index(const char *words, const char *word);

#endif
