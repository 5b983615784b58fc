// MATLAB's .mat files before 7.3, on matio. It is loaded only when one is met: with HDF5 it would
// double the start-up time.
#include <dlfcn.h>
#include <matio.h>
#include <stdio.h>
#include <string.h>

#include "host/formats/matrix.h"

#define MATIO_CALLS(ROW) \
  ROW(Mat_LogInitFunc)   \
  ROW(Mat_Open)          \
  ROW(Mat_Close)         \
  ROW(Mat_VarReadNextInfo) ROW(Mat_VarRead) ROW(Mat_VarFree) ROW(Mat_VarGetNumberOfFields)
#define DECLARE(name) __typeof__(name) *name;
typedef struct {
  MATIO_CALLS(DECLARE)
} Matio;

static void keep_quiet(int level, char *message) {
  (void)level;
  (void)message;
}

static bool load_matio(Matio *matio, const char *path, Error *error) {
  void *library = dlopen(MATIO_LIBRARY, RTLD_NOW | RTLD_LOCAL);
#define FIND(name) &&(matio->name = (__typeof__(name) *)dlsym(library, #name))
  if (!(library MATIO_CALLS(FIND))) {
    return FAIL(error, "%s: reading MATLAB files needs matio: %s", path, dlerror());
  }
  matio->Mat_LogInitFunc("slipsweep", keep_quiet);
  return true;
}

// matio believes a variable's size, so the elements of a version 5 file are first checked against
// the file's.
static bool check_elements(const char *path, const Buffer *contents, Error *error) {
  const bool big_endian = contents->data[126] == 'M';
  for (size_t at = 128;
       read_word(contents->data + 124, 2, big_endian) == 0x100 && at < contents->size;) {
    const size_t bytes =
        at + 8 <= contents->size ? read_word(contents->data + at + 4, 4, big_endian) : SIZE_MAX / 2;
    if (at + 8 + bytes > contents->size) {
      return REFUSE(error,
                    "%s: byte %zu: a variable is longer than the rest of the file; it is cut off",
                    path, at);
    }
    at += 8 + bytes;
  }
  return true;
}

static double number_at(const void *data, enum matio_types type, size_t i) {
  switch (type) {
    case MAT_T_DOUBLE:
      return ((const double *)data)[i];
    case MAT_T_SINGLE:
      return ((const float *)data)[i];
    case MAT_T_INT8:
      return ((const int8_t *)data)[i];
    case MAT_T_UINT8:
      return ((const uint8_t *)data)[i];
    case MAT_T_INT16:
      return ((const int16_t *)data)[i];
    case MAT_T_UINT16:
      return ((const uint16_t *)data)[i];
    case MAT_T_INT32:
      return ((const int32_t *)data)[i];
    case MAT_T_UINT32:
      return ((const uint32_t *)data)[i];
    case MAT_T_INT64:
      return (double)((const int64_t *)data)[i];
    default:
      return (double)((const uint64_t *)data)[i];
  }
}

static bool take_value(const matvar_t *variable, const void *data, size_t index, size_t row,
                       size_t column, Matrix *matrix, Error *error) {
  const mat_complex_split_t *split = variable->isComplex ? data : NULL;
  TRY(add_entry(matrix, (double)row + 1, (double)column + 1,
                number_at(split ? split->Re : data, variable->data_type, index), 0, error));
  if (split) {
    add_imaginary_part(matrix, (double)row + 1, (double)column + 1,
                       number_at(split->Im, variable->data_type, index));
  }
  return true;
}

static bool take_matrix(const matvar_t *variable, Matrix *matrix, Error *error) {
  const size_t rows = variable->dims[0];
  const size_t columns = variable->dims[1];
  const mat_sparse_t *sparse = variable->class_type == MAT_C_SPARSE ? variable->data : NULL;
  if (!variable->data || (sparse && sparse->njc != columns + 1)) {
    return REFUSE(error, "%s: the variable %s is damaged", matrix->path,
                  variable->name ? variable->name : "");
  }
  TRY(set_size(matrix, (double)rows, (double)columns, 0, error));
  matrix->general = true;
  for (size_t c = 0; c < columns; c++) {
    for (size_t r = 0; !sparse && r < rows; r++) {
      TRY(take_value(variable, variable->data, c * rows + r, r, c, matrix, error));
    }
    for (size_t e = sparse ? sparse->jc[c] : 0;
         sparse && e < sparse->jc[c + 1] && e < sparse->nir && e < sparse->ndata; e++) {
      TRY(take_value(variable, sparse->data, e, sparse->ir[e], c, matrix, error));
    }
  }
  return true;
}

typedef struct {
  const MatrixRequest *request;
  const Matio *matio;
  Matrix *matrix;
  char wanted[256];    // the best variable or field so far, as "model.K"
  double dense_bytes;  // that it will take
  bool reading;        // it is being looked for again, with its data
} Search;

static bool visit(Search *search, matvar_t *variable, const char *outer, int depth) {
  char name[sizeof search->wanted];
  if (!variable || variable->rank != 2 || !variable->dims || depth > 8) return true;
  snprintf(name, sizeof name, "%.180s%s%.70s", outer, *outer ? "." : "",
           variable->name ? variable->name : "");
  if (variable->class_type == MAT_C_STRUCT && variable->dims[0] * variable->dims[1] == 1 &&
      variable->data) {
    for (unsigned i = 0; i < search->matio->Mat_VarGetNumberOfFields(variable); i++) {
      TRY(visit(search, ((matvar_t **)variable->data)[i], name, depth + 1));
    }
  }
  if (variable->class_type < MAT_C_SPARSE || variable->class_type > MAT_C_UINT64) return true;
  if (search->reading) {
    if (strcmp(name, search->wanted) != 0) return true;
    return take_matrix(variable, search->matrix, search->request->arena->error);
  }
  const bool square = variable->dims[0] == variable->dims[1];
  if ((square || search->request->name) && is_wanted(search->request, search->matrix, name)) {
    memcpy(search->wanted, name, sizeof name);
    search->dense_bytes =
        variable->class_type == MAT_C_SPARSE
            ? 0
            : (double)variable->dims[0] * (double)variable->dims[1] * sizeof(double);
  }
  return true;
}

bool parse_matlab(const MatrixRequest *request, const Buffer *contents, Matrix *matrix) {
  Error *error = request->arena->error;
  Matio matio;
  TRY(check_elements(request->path, contents, error));
  TRY(load_matio(&matio, request->path, error));
  mat_t *file = matio.Mat_Open(request->path, MAT_ACC_RDONLY);
  if (!file) {
    return REFUSE(error, "%s: matio cannot open it; is it cut off, or packed with gzip?",
                  request->path);
  }
  Search search = {.request = request, .matio = &matio, .matrix = matrix};

  // Find the wanted variable from the headers alone, and then read it.
  for (;;) {
    matvar_t *header = matio.Mat_VarReadNextInfo(file);
    if (!header) break;
    visit(&search, header, "", 0);
    matio.Mat_VarFree(header);
  }
  char top[sizeof search.wanted];
  snprintf(top, sizeof top, "%.*s", (int)strcspn(search.wanted, "."), search.wanted);
  bool read = check_room(matrix, search.dense_bytes, error);
  matvar_t *variable = read && *top ? matio.Mat_VarRead(file, top) : NULL;
  search.reading = true;
  if (variable) {
    read = visit(&search, variable, "", 0);
  } else if (read && *top) {
    read = REFUSE(error, "%s: the variable %s is damaged", request->path, top);
  }
  matio.Mat_VarFree(variable);
  matio.Mat_Close(file);
  return read;
}
