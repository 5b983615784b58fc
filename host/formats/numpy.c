// NumPy's .npy, and the .npz archives of NumPy and scipy.sparse, on minizip.
#include <stdio.h>
#include <string.h>
#include <unzip.h>

#include "host/formats/matrix.h"

enum { MOST_HEADER_BYTES = 1 << 16, NAME_BYTES = 256, PIECE_BYTES = 1 << 20 };

typedef struct {
  int dimensions, bytes;
  double extent[2];  // 1 beyond its dimensions
  char kind;
  bool big_endian, by_columns;
  const char *type, *data;
  size_t available;  // bytes of the data
} Array;

// The text after a key of the header's dictionary.
static const char *value_of(const char *header, const char *key) {
  const char *at = strstr(header, key);
  const char *colon = at ? strchr(at, ':') : NULL;
  return colon ? skip_blanks(colon + 1) : "";
}

// The header is a Python dictionary, with the type and the shape. More than two dimensions give -1.
static bool parse_header(Arena *arena, const char *path, const Buffer *contents, Array *array) {
  const size_t lead = contents->size > 6 && contents->data[6] == 1 ? 10 : 12;
  const size_t first =
      contents->size < lead ? SIZE_MAX : lead + read_word(contents->data + 8, (int)lead - 8, false);
  if (first > contents->size || first > MOST_HEADER_BYTES) {
    return REFUSE(arena->error, "%s: byte 8: the header is cut off, or too long", path);
  }
  const char *header = arena_print(arena, "%.*s", (int)(first - lead), contents->data + lead);
  TRY(header);
  const char *type = value_of(header, "'descr'");
  const char *shape = value_of(header, "'shape'");
  const char *inside = arena_print(arena, "%.*s", (int)strcspn(shape, ")"), shape);
  const bool plain = strnlen(type, 5) == 5 && type[4] == '\'';
  TRY(inside);
  *array = (Array){.bytes = plain ? type[3] - '0' : 0,
                   .extent = {1, 1},
                   .kind = (char)(plain ? type[2] : 0),
                   .big_endian = plain && type[1] == '>',
                   .by_columns = *value_of(header, "'fortran_order'") == 'T',
                   .type = type,
                   .data = contents->data + first,
                   .available = contents->size - first};
  array->dimensions = *inside == '(' ? scan_numbers(inside + 1, array->extent, 2) : -1;
  return true;
}

static bool check_numbers(const char *path, const Array *array, Error *error) {
  const bool wide = array->bytes == 4 || array->bytes == 8;
  const bool whole = array->kind == 'i' || array->kind == 'u';
  if (!(wide && array->kind == 'f') &&
      !(whole && (wide || array->bytes == 1 || array->bytes == 2))) {
    return REFUSE(error, "%s: its type is %.*s; save it as float64", path,
                  (int)strcspn(array->type, ","), array->type);
  }
  if (array->extent[0] >= 0 && array->extent[1] >= 0 &&
      array->extent[0] * array->extent[1] * array->bytes <= (double)array->available) {
    return true;
  }
  return REFUSE(error, "%s: the file is cut off; %.0f by %.0f numbers do not fit in %zu bytes",
                path, array->extent[0], array->extent[1], array->available);
}

static double number_at(const Array *array, size_t index) {
  const char *bytes = array->data + index * (size_t)array->bytes;
  if (array->kind == 'f') return read_float(bytes, array->bytes, array->big_endian);
  if (array->kind == 'u') return (double)read_word(bytes, array->bytes, array->big_endian);
  return read_integer(bytes, array->bytes, array->big_endian);
}

bool parse_npy(const MatrixRequest *request, const Buffer *contents, Matrix *matrix) {
  Error *error = request->arena->error;
  Array array;
  TRY(parse_header(request->arena, request->path, contents, &array));
  if (array.dimensions != 2) {
    return REFUSE(error, "%s: the array does not have two dimensions", request->path);
  }
  TRY(set_size(matrix, array.extent[0], array.extent[1], 1, error));
  TRY(check_room(matrix, array.extent[0] * array.extent[1] * array.bytes, error));
  TRY(check_numbers(request->path, &array, error));
  const size_t inner = (size_t)array.extent[array.by_columns ? 0 : 1];
  matrix->general = true;
  for (size_t i = 0; i < (size_t)matrix->rows * (size_t)matrix->columns; i++) {
    const size_t row = array.by_columns ? i % inner : i / inner;
    const size_t column = array.by_columns ? i / inner : i % inner;
    const ptrdiff_t place = array.data - contents->data + (ptrdiff_t)i * array.bytes;
    TRY(add_entry(matrix, (double)row + 1, (double)column + 1, number_at(&array, i), place, error));
  }
  return true;
}

typedef struct {
  const MatrixRequest *request;
  Arena scratch;
  unzFile zip;
  Buffer member;
  Matrix *matrix;
} Archive;

static bool has_member(const Archive *archive, const char *name) {
  char file[NAME_BYTES + 4];
  snprintf(file, sizeof file, "%s.npy", name);
  return unzLocateFile(archive->zip, file, 1) == UNZ_OK;
}

static bool is_damaged(const Archive *archive) {
  return REFUSE(archive->scratch.error, "%s: the archive is damaged or cut off; copy it again",
                archive->request->path);
}

// The present member, or at least its header.
static bool unpack(Archive *archive, bool whole) {
  Buffer *member = &archive->member;
  unz_file_info64 facts;
  int got = 1;
  member->size = 0;
  if (unzGetCurrentFileInfo64(archive->zip, &facts, NULL, 0, NULL, 0, NULL, 0) != UNZ_OK) {
    return is_damaged(archive);
  }
  if (whole) {
    TRY(check_room(archive->matrix, (double)facts.uncompressed_size, archive->scratch.error));
  }
  if (unzOpenCurrentFile(archive->zip) != UNZ_OK) return is_damaged(archive);
  while (got > 0 && (whole || member->size == 0) && buffer_reserve(member, PIECE_BYTES)) {
    got = unzReadCurrentFile(archive->zip, member->data + member->size, PIECE_BYTES);
    member->size += got > 0 ? (size_t)got : 0;
  }
  const bool sound = unzCloseCurrentFile(archive->zip) == UNZ_OK && got >= 0;
  TRY(buffer_check(member, archive->scratch.error));
  return sound || is_damaged(archive);
}

static bool read_numbers(Archive *archive, const char *name, Numbers *numbers) {
  const char *path = archive->request->path;
  Array array;
  if (!has_member(archive, name)) {
    return REFUSE(archive->scratch.error,
                  "%s: its sparse matrix has no \"%s\"; save it as csr, csc or coo", path, name);
  }
  TRY(unpack(archive, true));
  TRY(parse_header(&archive->scratch, path, &archive->member, &array));
  TRY(check_numbers(path, &array, archive->scratch.error));
  if (array.dimensions < 1 || (array.dimensions > 1 && array.by_columns)) {
    return REFUSE(archive->scratch.error,
                  "%s: its \"%s\" is not a list; save the matrix as csr, csc or coo", path, name);
  }
  numbers->count = (size_t)(array.extent[0] * array.extent[1]);
  NEW(&archive->scratch, numbers->value, numbers->count);
  for (size_t i = 0; i < numbers->count; i++) numbers->value[i] = number_at(&array, i);
  return true;
}

// Each diagonal is a row of the data, with an entry for each column.
static bool read_diagonals(Archive *archive) {
  Matrix *matrix = archive->matrix;
  Numbers offsets, values;
  TRY(read_numbers(archive, "offsets", &offsets));
  TRY(read_numbers(archive, "data", &values));
  if (offsets.count == 0) return true;
  const size_t length = values.count / offsets.count;
  matrix->general = true;
  for (size_t i = 0; i < length * offsets.count; i++) {
    const double column = (double)(i % length);
    const double row = column - offsets.value[i / length];
    if (row < 0 || row >= matrix->rows || column >= matrix->columns) continue;
    TRY(add_entry(matrix, row + 1, column + 1, values.value[i], 1, archive->scratch.error));
  }
  return true;
}

static bool read_sparse(Archive *archive) {
  SparseArrays arrays = {.compressed = !has_member(archive, "row")};
  Numbers shape;
  TRY(read_numbers(archive, "shape", &shape));
  if (shape.count != 2) {
    return REFUSE(archive->scratch.error, "%s: the array does not have two dimensions",
                  archive->request->path);
  }
  TRY(set_size(archive->matrix, shape.value[0], shape.value[1], 1, archive->scratch.error));
  if (has_member(archive, "offsets")) return read_diagonals(archive);
  TRY(read_numbers(archive, arrays.compressed ? "indptr" : "row", &arrays.outer));
  TRY(read_numbers(archive, arrays.compressed ? "indices" : "col", &arrays.inner));
  TRY(read_numbers(archive, "data", &arrays.values));
  return add_sparse_arrays(archive->matrix, &arrays, archive->scratch.error);
}

static bool read_named(Archive *archive) {
  const MatrixRequest *request = archive->request;
  char wanted[NAME_BYTES] = "";
  bool arrays = false;
  for (int code = unzGoToFirstFile(archive->zip); code == UNZ_OK;
       code = unzGoToNextFile(archive->zip)) {
    char name[NAME_BYTES] = "";
    Array array;
    unzGetCurrentFileInfo64(archive->zip, NULL, name, sizeof name - 1, NULL, 0, NULL, 0);
    char *ending = strrchr(name, '.');
    if (!ending || strcmp(ending, ".npy") != 0) continue;
    *ending = 0;
    arrays = true;
    TRY(unpack(archive, false));
    TRY(parse_header(&archive->scratch, request->path, &archive->member, &array));
    if (array.dimensions == 2 && array.extent[0] == array.extent[1] &&
        is_wanted(request, archive->matrix, name)) {
      memcpy(wanted, name, sizeof name);
    }
  }
  if (!arrays) {
    return REFUSE(archive->scratch.error, "%s: is a zip archive without NumPy arrays; unpack it",
                  request->path);
  }
  if (!*wanted || !has_member(archive, wanted)) return true;
  TRY(unpack(archive, true));
  return parse_npy(request, &archive->member, archive->matrix);
}

bool read_npz(const MatrixRequest *request, Matrix *matrix) {
  Archive archive = {.request = request,
                     .scratch = {.error = request->arena->error},
                     .zip = unzOpen64(request->path),
                     .matrix = matrix};
  if (!archive.zip) return is_damaged(&archive);
  const bool sparse = has_member(&archive, "shape") && has_member(&archive, "data");
  const bool read = sparse ? read_sparse(&archive) : read_named(&archive);
  unzClose(archive.zip);
  buffer_release(&archive.member);
  arena_release(&archive.scratch);
  return read;
}
