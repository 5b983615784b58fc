// A model that is given by its frequency responses (Ren 4.2.3).
#ifndef SSW_HOST_MODEL_MEASURED_H
#define SSW_HOST_MODEL_MEASURED_H

#include <complex.h>

#include "host/model/condensed.h"

// Reads the FRFs, couples and grounds them, and fills the condensed model's lines for its ports.
bool load_measured(Arena *arena, const Spec *spec, Condensed *condensed);

// Receptances between any places, given as nodes of the sweep file: value[lines][count][count], in
// *arena. A pair that `needed` does not mark may be missing, and is then zero. `model` is an object
// such as the sweep's.
typedef struct {
  const cJSON *const *place;
  int count;
  const bool *needed;  // [count][count]; NULL for all
  int lines, dofs, dependent;
  double *frequency;  // [lines], rad/s
  double complex *value;
} Receptances;

bool find_receptances_between(Arena *arena, const Json *json, const cJSON *model,
                              Receptances *receptances);

// For each line but the last, the LINE_SUPPORT weights of the rational function that carries
// values[lines][width] on to the next line.
bool fit_line_weights(Arena *arena, const double *frequency, const double complex *value, int lines,
                      int width, double **weights, double **rough_weights);

#endif
