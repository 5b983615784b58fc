#include "host/plan/pattern.h"

#include <math.h>

#include "host/base/number.h"
#include "host/design/sampling.h"

#define MOST_SEED 0x1p53

// Each quantity has a stream of its own, so that scattering one more leaves the others' patterns.
static uint64_t stream_of(double seed, int quantity) {
  return scramble(scramble((uint64_t)(long long)round(seed)) + (uint64_t)quantity);
}

// Friction and preload are log-normal with a mean of one, and so stay positive.
static const char *draw_scatter(const Spec *spec, const double *parameters, double seed,
                                ScatterKind kind, Pattern *pattern) {
  const ScatterSpec *scatter = spec->wheel.mistuning.scatter + kind;
  const Axis spread = {.distribution = DISTRIBUTION_LOGNORMAL,
                       .mean = 1,
                       .deviation = evaluate(&scatter->deviation, parameters)};
  uint64_t stream = stream_of(seed, 1 + (int)kind);
  for (int j = 0; j < spec->wheel.sectors; j++) {
    const double scale = scatter->factor
                             ? 1 + evaluate(scatter->factor + j, parameters)
                             : distribution_at(&spread, normal_quantile(next_uniform(&stream)));
    if (!(spread.deviation >= 0 && scale >= 0 && isfinite(scale))) {
      return "mistuning: a deviation cannot be negative, nor a sector's friction or preload";
    }
    pattern->scale[j][kind] = scale;
  }
  return NULL;
}

bool draw_pattern(Arena *arena, const Spec *spec, const double *parameters, Pattern *pattern,
                  const char **why) {
  const MistuningSpec *mistuning = &spec->wheel.mistuning;
  const double deviation = evaluate(&mistuning->deviation, parameters);
  const double seed = evaluate(&mistuning->seed, parameters);
  NEW(arena, pattern->stiffness, (size_t)spec->wheel.sectors);
  NEW(arena, pattern->scale, (size_t)spec->wheel.sectors);
  if (!(deviation >= 0 && fabs(seed) <= MOST_SEED)) {
    *why = "mistuning: the deviation cannot be negative, and the seed must be below 2^53";
    return true;
  }
  uint64_t stream = stream_of(seed, 0);
  for (int j = 0; j < spec->wheel.sectors; j++) {
    const double given = mistuning->factor ? evaluate(mistuning->factor + j, parameters) : 0;
    pattern->stiffness[j] = given + deviation * normal_quantile(next_uniform(&stream));
    if (!isfinite(pattern->stiffness[j])) *why = "mistuning: the factors must be finite";
  }
  for (ScatterKind kind = 0; !*why && kind < SCATTER_KINDS; kind++) {
    *why = draw_scatter(spec, parameters, seed, kind, pattern);
  }
  return true;
}

static double complex turn_of(int diameter, int sector, int sectors) {
  return cexp(I * TWO_PI * (diameter * sector % sectors) / sectors);
}

// For two nodal diameters: the factors' sums with the products of their cosines and sines.
typedef struct {
  double with[2][2];
} Moments;

bool add_mistuning(Arena *scratch, const Family *family, int sectors, const double *factor,
                   double *matrix) {
  const ptrdiff_t modes = family->wave->modes;
  const ptrdiff_t diameters = sectors / 2 + 1;
  Moments *moments;
  double(*turn)[2];
  NEW(scratch, moments, (size_t)(diameters * diameters));
  NEW(scratch, turn, (size_t)diameters);
  for (int j = 0; j < sectors; j++) {
    for (int n = 0; n < diameters; n++) {
      const double complex own = turn_of(n, j, sectors);
      turn[n][0] = creal(own);
      turn[n][1] = cimag(own);
    }
    for (ptrdiff_t i = 0; i < diameters * diameters; i++) {
      for (int k = 0; k < 2 * 2; k++) {
        moments[i].with[k / 2][k % 2] +=
            factor[j] * turn[i / diameters][k / 2] * turn[i % diameters][k % 2];
      }
    }
  }

  for (ptrdiff_t r = 0; r < modes; r++) {
    const WheelMode *row = family->mode + r;
    const double *own = family->mistuned + r * modes;
    const double *partner = family->mistuned + row->partner * modes;
    for (ptrdiff_t c = 0; c < modes; c++) {
      const WheelMode *column = family->mode + c;
      const Moments *sum = moments + row->diameter * diameters + column->diameter;
      matrix[r * modes + c] +=
          sum->with[0][0] * own[c] + column->sign * sum->with[0][1] * own[column->partner] +
          row->sign * (sum->with[1][0] * partner[c] +
                       column->sign * sum->with[1][1] * partner[column->partner]);
    }
  }
  return true;
}

// `turn` has a cosine and a sine for each nodal diameter.
static void turn_shapes(const Family *family, int vector, const double complex *turn,
                        double *column, ptrdiff_t stride) {
  const double *shape = family->wave->shape.re + vector;
  for (ptrdiff_t r = 0; r < family->wave->modes; r++) {
    const WheelMode *mode = family->mode + r;
    column[r * stride] = creal(turn[mode->diameter]) * shape[r * family->vectors] +
                         mode->sign * cimag(turn[mode->diameter]) *
                             shape[(ptrdiff_t)mode->partner * family->vectors];
  }
}

void sum_over_sectors(const Family *family, int sectors, int vector, const double *weight,
                      double *column, ptrdiff_t stride) {
  double complex turn[MOST_SECTORS / 2 + 1];
  for (int n = 0; 2 * n <= sectors; n++) {
    turn[n] = 0;
    for (int j = 0; j < sectors; j++) turn[n] += weight[j] * turn_of(n, j, sectors);
  }
  turn_shapes(family, vector, turn, column, stride);
}

void shape_in_sector(const Family *family, int sectors, int vector, int sector, double *column,
                     ptrdiff_t stride) {
  double complex turn[MOST_SECTORS / 2 + 1];
  for (int n = 0; 2 * n <= sectors; n++) turn[n] = turn_of(n, sector, sectors);
  turn_shapes(family, vector, turn, column, stride);
}
