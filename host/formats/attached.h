// Matrices and lists that a program hands over in memory.
#ifndef SSW_HOST_FORMATS_ATTACHED_H
#define SSW_HOST_FORMATS_ATTACHED_H

#include "host/formats/json.h"
#include "host/formats/matrix.h"

typedef struct Attachment {
  const struct Attachment *next;
  const char *name;
  int rows, columns;
  size_t entries;
  MatrixEntry *entry;
  uint64_t hash;
} Attachment;

// Copies the matrix. It hides an earlier one of that name.
bool attach_matrix(Arena *arena, Json *json, const char *name, const ssw_matrix *matrix);
// NULL if there is none.
const Attachment *find_attachment(const Json *json, const char *name);
// As read_matrix does.
bool read_attachment(const Attachment *attachment, Matrix *matrix, Error *error);

// Puts the list in place of every text that is `name`.
bool attach_numbers(Json *json, const char *name, const double *values, size_t count);

#endif
