// Rows of "row column value" with no header: CalculiX's .sti and .mas, and Abaqus's coordinate
// format.
#include "host/formats/matrix.h"

bool parse_triplets(const MatrixRequest *request, Lines *lines, Matrix *matrix) {
  Error *error = request->arena->error;
  NumberForm form = {0};
  FOR_EACH_LINE(line, lines) {
    double entry[3];
    const int count = scan_numbers(line, entry, 3);
    if (count == 0) continue;
    if (count != 3) {
      return REFUSE(error, "%s:%lld: expected a row, a column and a finite value, not \"%.60s\"%s",
                    lines->path, lines->number, line,
                    lines->next == lines->end ? "; the file is cut off" : "");
    }
    TRY(check_last_number(lines, line, &form, error));
    TRY(add_entry(matrix, entry[0], entry[1], entry[2], lines->number, error));
  }
  return true;
}
