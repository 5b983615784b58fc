// HDF5 files, and MATLAB 7.3's, which are such. A matrix is a square dataset, or a group of a
// sparse one's arrays. The library is loaded only when it is needed.
#include <dlfcn.h>
#include <hdf5.h>

#include <stdio.h>
#include <string.h>

#include "host/formats/matrix.h"

#define HDF5_SYMBOLS(ROW)          \
  ROW(H5open);                     \
  ROW(H5Eset_auto2);               \
  ROW(H5Fopen);                    \
  ROW(H5Fclose);                   \
  ROW(H5Gget_info);                \
  ROW(H5Lget_name_by_idx);         \
  ROW(H5Lexists);                  \
  ROW(H5Oopen);                    \
  ROW(H5Oclose);                   \
  ROW(H5Iget_type);                \
  ROW(H5Dget_space);               \
  ROW(H5Dread);                    \
  ROW(H5Sget_simple_extent_ndims); \
  ROW(H5Sget_simple_extent_dims);  \
  ROW(H5Sclose);                   \
  ROW(H5T_NATIVE_DOUBLE_g)
#define DECLARE(name) __typeof__(name) *name
typedef struct {
  HDF5_SYMBOLS(DECLARE);
} Hdf5;

// Links may form circles, so both the depth and the count of objects are bounded.
enum { MOST_DEPTH = 8, MOST_OBJECTS = 100000, NAME_BYTES = 256, READ_ONLY = 0 };

// The names that MATLAB and SciPy give the outer indices, the inner ones and the values.
static const struct {
  const char *outer, *inner, *values;
  bool compressed;
} layouts[] = {
    {"jc", "ir", "data", true}, {"indptr", "indices", "data", true}, {"row", "col", "data", false}};

typedef struct {
  const MatrixRequest *request;
  Hdf5 call;
  Arena scratch;
  Matrix *matrix;
  char wanted[NAME_BYTES];  // the path of the best so far
  int objects;
} Search;

static bool load_hdf5(Hdf5 *call, const char *path, Error *error) {
  void *library = dlopen(HDF5_LIBRARY, RTLD_NOW | RTLD_LOCAL);
  bool found = library;
#define FIND(name) found = found && (call->name = (__typeof__(name) *)dlsym(library, #name))
  HDF5_SYMBOLS(FIND);
  if (!found) return FAIL(error, "%s: reading it needs libhdf5: %s", path, dlerror());
  call->H5open();
  call->H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
  return true;
}

// Returns its dimensions; -1 if it has more than two, or is no dataset.
static int extent_of(const Hdf5 *call, hid_t dataset, hsize_t extent[2]) {
  const hid_t space = call->H5Dget_space(dataset);
  const int dimensions = space < 0 ? -1 : call->H5Sget_simple_extent_ndims(space);
  extent[0] = 1;
  extent[1] = 1;
  if (dimensions == 1 || dimensions == 2) call->H5Sget_simple_extent_dims(space, extent, NULL);
  if (space >= 0) call->H5Sclose(space);
  return dimensions <= 2 ? dimensions : -1;
}

// -1 if it is not a sparse matrix.
static int layout_of(const Hdf5 *call, hid_t group) {
  for (int i = 0; i < COUNT_OF(layouts); i++) {
    if (call->H5Lexists(group, layouts[i].outer, H5P_DEFAULT) > 0) return i;
  }
  return -1;
}

// The name is its path with dots, as a MATLAB struct's field is written.
static void offer(Search *search, const char *path) {
  char name[NAME_BYTES];
  const char *asked = search->request->name;
  snprintf(name, sizeof name, "%s", path + !(asked && *asked == '/'));
  for (char *c = strchr(name, '/'); c && !(asked && strchr(asked, '/')); c = strchr(c, '/')) {
    *c = '.';
  }
  if (is_wanted(search->request, search->matrix, name)) {
    snprintf(search->wanted, sizeof search->wanted, "%s", path);
  }
}

static void visit(Search *search, hid_t group, const char *outer, int depth) {
  const Hdf5 *call = &search->call;
  H5G_info_t facts = {0};
  call->H5Gget_info(group, &facts);
  for (hsize_t i = 0; i < facts.nlinks && search->objects < MOST_OBJECTS; i++, search->objects++) {
    char name[NAME_BYTES] = "";
    char path[NAME_BYTES];
    hsize_t extent[2];
    call->H5Lget_name_by_idx(group, ".", H5_INDEX_NAME, H5_ITER_INC, i, name, sizeof name,
                             H5P_DEFAULT);
    const bool named =
        *name && *name != '#' && snprintf(path, sizeof path, "%s/%s", outer, name) < NAME_BYTES;
    const hid_t object = named ? call->H5Oopen(group, name, H5P_DEFAULT) : -1;
    if (object < 0) continue;
    if (call->H5Iget_type(object) != H5I_GROUP) {
      if (extent_of(call, object, extent) == 2 && extent[0] == extent[1]) offer(search, path);
    } else if (layout_of(call, object) >= 0) {
      offer(search, path);
    } else if (depth < MOST_DEPTH) {
      visit(search, object, path, depth + 1);
    }
    call->H5Oclose(object);
  }
}

static bool read_dataset(Search *search, hid_t dataset, Numbers *numbers) {
  const Hdf5 *call = &search->call;
  hsize_t extent[2];
  bool read = extent_of(call, dataset, extent) >= 0;
  TRY(check_room(search->matrix, (double)extent[0] * (double)extent[1] * sizeof(double),
                 search->scratch.error));
  numbers->count = extent[0] * extent[1];
  NEW(&search->scratch, numbers->value, numbers->count);
  if (read) {
    read = call->H5Dread(dataset, *call->H5T_NATIVE_DOUBLE_g, H5S_ALL, H5S_ALL, H5P_DEFAULT,
                         numbers->value) >= 0;
  }
  if (read) return true;
  return REFUSE(search->scratch.error, "%s: %s is damaged, complex, or not of numbers",
                search->request->path, search->wanted);
}

// MATLAB leaves out the arrays of a matrix of zeros.
static bool read_member(Search *search, hid_t group, const char *name, Numbers *numbers) {
  const hid_t dataset = search->call.H5Oopen(group, name, H5P_DEFAULT);
  if (dataset < 0) return true;
  const bool read = read_dataset(search, dataset, numbers);
  search->call.H5Oclose(dataset);
  return read;
}

static bool read_sparse(Search *search, hid_t group, int layout) {
  SparseArrays arrays = {.compressed = layouts[layout].compressed};
  TRY(read_member(search, group, layouts[layout].outer, &arrays.outer));
  TRY(read_member(search, group, layouts[layout].inner, &arrays.inner));
  TRY(read_member(search, group, layouts[layout].values, &arrays.values));
  const double size = (double)arrays.outer.count - 1;
  if (arrays.compressed) TRY(set_size(search->matrix, size, size, 1, search->scratch.error));
  return add_sparse_arrays(search->matrix, &arrays, search->scratch.error);
}

static bool read_dense(Search *search, hid_t dataset) {
  hsize_t extent[2];
  Numbers numbers;
  extent_of(&search->call, dataset, extent);
  TRY(set_size(search->matrix, (double)extent[0], (double)extent[1], 1, search->scratch.error));
  TRY(read_dataset(search, dataset, &numbers));
  search->matrix->general = true;
  for (size_t r = 0; r < extent[0]; r++) {
    for (size_t c = 0; c < extent[1]; c++) {
      TRY(add_entry(search->matrix, (double)r + 1, (double)c + 1, numbers.value[r * extent[1] + c],
                    1, search->scratch.error));
    }
  }
  return true;
}

bool read_hdf5(const MatrixRequest *request, Matrix *matrix) {
  Error *error = request->arena->error;
  Search search = {.request = request, .scratch = {.error = error}, .matrix = matrix};
  const Hdf5 *call = &search.call;
  TRY(load_hdf5(&search.call, request->path, error));
  const hid_t file = call->H5Fopen(request->path, READ_ONLY, H5P_DEFAULT);
  if (file < 0) {
    return REFUSE(error, "%s: HDF5 cannot open it; is it cut off, or packed with gzip?",
                  request->path);
  }
  if (layout_of(call, file) >= 0) {
    search.wanted[0] = '/';
  } else {
    visit(&search, file, "", 0);
  }

  const hid_t object = *search.wanted ? call->H5Oopen(file, search.wanted, H5P_DEFAULT) : -1;
  bool read = true;
  if (object >= 0) {
    const int layout = call->H5Iget_type(object) == H5I_GROUP ? layout_of(call, object) : -1;
    read = layout >= 0 ? read_sparse(&search, object, layout) : read_dense(&search, object);
    call->H5Oclose(object);
  }
  call->H5Fclose(file);
  arena_release(&search.scratch);
  return read;
}
