// How one case's sectors differ. It is a pure function of the case's parameters.
#ifndef SSW_HOST_PLAN_PATTERN_H
#define SSW_HOST_PLAN_PATTERN_H

#include "host/model/family.h"

typedef struct {
  double *stiffness;               // [sectors]: the factors on the mistuned stiffness
  double (*scale)[SCATTER_KINDS];  // [sectors]: those on the friction and on the preload
} Pattern;

// Sets *why if its numbers are impossible.
bool draw_pattern(Arena *arena, const Spec *spec, const double *parameters, Pattern *pattern,
                  const char **why);

// Adds the pattern's stiffness to matrix[modes][modes], in the wheel's tuned modes.
bool add_mistuning(Arena *scratch, const Family *family, int sectors, const double *factor,
                   double *matrix);

// Sets column[modes], whose entries are `stride` apart, to a weighted sum over the sectors of one
// of the family's shapes.
void sum_over_sectors(const Family *family, int sectors, int vector, const double *weight,
                      double *column, ptrdiff_t stride);
// The same for one sector alone.
void shape_in_sector(const Family *family, int sectors, int vector, int sector, double *column,
                     ptrdiff_t stride);

#endif
