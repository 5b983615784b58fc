// A solution's first harmonic, as that of a linear structure: each joint has the impedance that
// gives its force from its motion.
#ifndef SSW_HOST_ANALYSIS_PATHS_TONE_H
#define SSW_HOST_ANALYSIS_PATHS_TONE_H

#include "host/analysis/response.h"

typedef struct {
  Arena *arena;
  const Problem *problem;
  double frequency;                                // rad/s
  double complex *mode_impedance, *load, *motion;  // [modes]
  double complex *term_impedance, *force;          // [terms]
} Tone;

bool find_tone(Arena *arena, const Case *own, const Point *point, Tone *tone);

// A port's share of a motion of the modes.
double complex motion_at(const System *system, const double complex *motion, ptrdiff_t port);

#endif
