// `fit`: finds which kind of fit a file asks for, and makes it.
#ifndef SSW_HOST_STUDY_FIT_FILE_H
#define SSW_HOST_STUDY_FIT_FILE_H

#include "host/base/arena.h"

// The caller releases *summary. *trusted is false if the fit is poor or leaves an unknown open.
bool fit_file(const char *path, const ssw_fit_options *options, const ssw_fit_columns *columns,
              Buffer *summary, bool *trusted, Error *error);

#endif
