#include "host/base/arena.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct ArenaBlock {
  ArenaBlock *next;
  max_align_t data[];
};

// Under AddressSanitizer every allocation gets a block of its own, so that it is guarded.
#ifdef __SANITIZE_ADDRESS__
enum { SHARED_BYTES = 0 };
#else
enum { SHARED_BYTES = 1 << 16 };
#endif

static char *add_block(Arena *arena, size_t bytes, bool zeroed) {
  ArenaBlock *block = zeroed ? calloc(1, sizeof *block + bytes) : malloc(sizeof *block + bytes);
  if (!block) {
    set_error(arena->error, SSW_FAILED, "out of memory (asking for %zu bytes)", bytes);
    return NULL;
  }
  block->next = arena->blocks;
  arena->blocks = block;
  return (char *)block->data;
}

// A large allocation has a block of its own, whose pages calloc need not touch.
static void *take(Arena *arena, size_t count, size_t size, bool zeroed) {
  if (size && count > SIZE_MAX / 2 / size) {
    set_error(arena->error, SSW_FAILED, "out of memory");
    return NULL;
  }
  if (count * size >= SHARED_BYTES / 4 + 1 || SHARED_BYTES == 0) {
    return add_block(arena, count * size, zeroed);
  }
  const size_t bytes =
      (count * size + sizeof(max_align_t) - 1) / sizeof(max_align_t) * sizeof(max_align_t);
  if (!arena->free || (size_t)(arena->end - arena->free) < bytes) {
    arena->free = add_block(arena, SHARED_BYTES, false);
    if (!arena->free) return NULL;
    arena->end = arena->free + SHARED_BYTES;
  }
  arena->free += bytes;
  return zeroed ? memset(arena->free - bytes, 0, bytes) : arena->free - bytes;
}

void *arena_take(Arena *arena, size_t count, size_t size) { return take(arena, count, size, true); }

void *arena_copy(Arena *arena, const void *from, size_t count, size_t size) {
  void *copy = take(arena, count, size, false);
  if (copy && count) memcpy(copy, from, count * size);
  return copy;
}

char *arena_print(Arena *arena, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
  va_end(arguments);
  char *text = arena_take(arena, size, 1);
  va_start(arguments, format);
  if (text) vsnprintf(text, size, format, arguments);
  va_end(arguments);
  return text;
}

void *arena_grow(Arena *arena, void *items, size_t count, size_t size) {
  enum { LEAST = 8 };
  if (count && (count < LEAST || (count & (count - 1)))) return items;
  void *grown = arena_take(arena, count ? 2 * count : LEAST, size);
  if (grown && count) memcpy(grown, items, count * size);
  return grown;
}

void arena_release(Arena *arena) {
  while (arena->blocks) {
    ArenaBlock *next = arena->blocks->next;
    free(arena->blocks);
    arena->blocks = next;
  }
  arena->free = NULL;
  arena->end = NULL;
}

char *buffer_reserve(Buffer *buffer, size_t bytes) {
  if (!buffer->failed && buffer->size + bytes >= buffer->capacity) {
    const size_t capacity = buffer->size + bytes + buffer->size / 2 + 256;
    char *data = realloc(buffer->data, capacity);
    buffer->failed = !data;
    if (data) {
      buffer->data = data;
      buffer->capacity = capacity;
      data[buffer->size] = 0;
    }
  }
  return buffer->failed ? NULL : buffer->data + buffer->size;
}

void buffer_append(Buffer *buffer, const void *data, size_t bytes) {
  char *to = buffer_reserve(buffer, bytes);
  if (!to) return;
  if (bytes) memcpy(to, data, bytes);
  to[bytes] = 0;
  buffer->size += bytes;
}

void buffer_print(Buffer *buffer, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const size_t bytes = (size_t)vsnprintf(NULL, 0, format, arguments);
  va_end(arguments);
  char *to = buffer_reserve(buffer, bytes);
  va_start(arguments, format);
  if (to) buffer->size += (size_t)vsnprintf(to, bytes + 1, format, arguments);
  va_end(arguments);
}

bool buffer_check(const Buffer *buffer, Error *error) {
  if (buffer->failed) return FAIL(error, "out of memory");
  return true;
}

void buffer_release(Buffer *buffer) {
  free(buffer->data);
  *buffer = (Buffer){0};
}
