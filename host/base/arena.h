// Memory that is released all at once, and buffers that grow.
#ifndef SSW_HOST_BASE_ARENA_H
#define SSW_HOST_BASE_ARENA_H

#include <stddef.h>

#include "host/base/error.h"

typedef struct ArenaBlock ArenaBlock;

// Starts as {.error = ...}. Running out of memory is reported there.
typedef struct {
  Error *error;
  ArenaBlock *blocks;
  char *free, *end;
} Arena;

// Zeroed memory, or NULL.
void *arena_take(Arena *arena, size_t count, size_t size);
void *arena_copy(Arena *arena, const void *from, size_t count, size_t size);
char *arena_print(Arena *arena, const char *format, ...) PRINTF_LIKE(2);
// Makes room for one more item in an array of `count`, whose capacity is the next power of two.
void *arena_grow(Arena *arena, void *items, size_t count, size_t size);
void arena_release(Arena *arena);

// Each returns false from the calling function if memory runs out.
#define NEW(arena, pointer, count)                                        \
  do {                                                                    \
    (pointer) = arena_take(arena, count, sizeof(__typeof__(*(pointer)))); \
    if (!(pointer)) return false;                                         \
  } while (0)
#define GROW(arena, pointer, count)                                                \
  do {                                                                             \
    (pointer) = arena_grow(arena, pointer, count, sizeof(__typeof__(*(pointer)))); \
    if (!(pointer)) return false;                                                  \
  } while (0)

// Starts as {0}. After a failed allocation it takes nothing more, so that one check at the end is
// enough. A zero byte always follows the data.
typedef struct {
  char *data;
  size_t size, capacity;
  bool failed;
} Buffer;

// Room for `bytes` more, not yet counted in the size; or NULL.
char *buffer_reserve(Buffer *buffer, size_t bytes);
void buffer_append(Buffer *buffer, const void *data, size_t bytes);
void buffer_print(Buffer *buffer, const char *format, ...) PRINTF_LIKE(2);
bool buffer_check(const Buffer *buffer, Error *error);
void buffer_release(Buffer *buffer);

#endif
