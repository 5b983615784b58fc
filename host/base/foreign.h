// Files that are taken for text, and are not.
#ifndef SSW_HOST_BASE_FOREIGN_H
#define SSW_HOST_BASE_FOREIGN_H

#include "host/base/arena.h"

// What the file is, and the way out; NULL if it is none that is known.
const char *name_foreign_format(const Buffer *contents);

#endif
