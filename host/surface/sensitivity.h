// Sobol's indices of a fitted surface, for independent inputs that are spread as its samples are.
#ifndef SSW_HOST_SURFACE_SENSITIVITY_H
#define SSW_HOST_SURFACE_SENSITIVITY_H

#include "host/surface/model.h"

// Each index is followed by the ends of its 95 % interval.
enum { FIRST_ORDER = 0, TOTAL_ORDER = 3, INDEX_FIELDS = 6 };

// `logarithmic` says that the surface is of the result's logarithm. `unexplained` is the
// cross-validated share of the variance that the surface misses, which widens the intervals. Fills
// indices[dimensions][INDEX_FIELDS].
bool sobol_indices(Arena *arena, const SurfaceModel *model, const Samples *samples,
                   bool logarithmic, double unexplained, double *indices);

#endif
