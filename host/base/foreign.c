#include "host/base/foreign.h"

#include <string.h>

#define SIGNATURE(bytes) bytes, sizeof(bytes) - 1
#define WORKBOOK "a spreadsheet's workbook; save the sheet as CSV"
#define ONLY_MATRICES ", which is read only as a matrix; save this as CSV"

const char *name_foreign_format(const Buffer *contents) {
  static const struct {
    const char *start;
    size_t bytes;
    const char *inside, *name;
  } known[] = {
      {SIGNATURE("PK\3\4"), "xl/", WORKBOOK},
      {SIGNATURE("PK\3\4"), "opendocument.spreadsheet", WORKBOOK},
      {SIGNATURE("PK\3\4"), ".npy", "a NumPy archive" ONLY_MATRICES},
      {SIGNATURE("PK\3\4"), "", "a zip archive; unpack it, or pack the one file with gzip"},
      {SIGNATURE("\xd0\xcf\x11\xe0"), "", WORKBOOK},
      {SIGNATURE("d\0\0\0\0\0\0\0"), "",
       "an Ansys binary file; export its matrices as text, with HBMAT or *EXPORT,,MMF"},
      {SIGNATURE("d\0\0\0\0\0\0\x80"), "",
       "an Ansys binary file; export its matrices as text, with HBMAT or *EXPORT,,MMF"},
      {SIGNATURE("\4\0\0\0\3\0\0\0\4\0\0\0"), "",
       "a Nastran OP2 file; write the matrices as OP4 or DMIG"},
      {SIGNATURE("\4\0\0\0\2\0\0\0\4\0\0\0"), "",
       "a Nastran OP2 file; write the matrices as OP4 or DMIG"},
      {SIGNATURE("\x89HDF"), "", "an HDF5 file" ONLY_MATRICES},
      {SIGNATURE("\x93NUMPY"), "", "a NumPy array" ONLY_MATRICES},
      {SIGNATURE("MATLAB "), "MAT-file", "a MATLAB file" ONLY_MATRICES},
      {SIGNATURE("\x80\4\x95"), "",
       "a Python pickle; save a matrix with scipy.sparse.save_npz, and a table as CSV"},
      {SIGNATURE("\x80\5\x95"), "",
       "a Python pickle; save a matrix with scipy.sparse.save_npz, and a table as CSV"},
      {SIGNATURE("TDSm"), "", "a LabVIEW TDMS file; export it as CSV"},
      {SIGNATURE("PAR1\x15"), "", "a Parquet file; export it as CSV"},
      {SIGNATURE("%PDF"), "", "a PDF document"},
      {SIGNATURE("BZh91AY"), "", "packed with bzip2; unpack it, or use gzip"},
      {SIGNATURE("\3757zXZ"), "", "packed with xz; unpack it, or use gzip"},
      {SIGNATURE("\x28\xb5\x2f\xfd"), "", "packed with zstd; unpack it, or use gzip"},
      {SIGNATURE("version https://git-lfs"), "",
       "a pointer of Git LFS; fetch the file with git lfs pull"}};
  for (int i = 0; i < COUNT_OF(known); i++) {
    if (contents->size < known[i].bytes ||
        memcmp(contents->data, known[i].start, known[i].bytes) != 0) {
      continue;
    }
    if (memmem(contents->data, contents->size, known[i].inside, strlen(known[i].inside))) {
      return known[i].name;
    }
  }
  return NULL;
}
