#include "host/design/sampling.h"

#include <math.h>
#include <stdlib.h>

#include "host/base/number.h"

enum {
  MOST_KEPT_STRATA = 4000000,  // 16 MB; a larger hypercube is shuffled without a table
  QUANTILE_ITERATIONS = 8,     // reach rounding from the first guess, for any probability
  FEISTEL_ROUNDS = 4,          // the fewest that make a permutation look random
};
#define STRATUM_MARGIN 0.001  // keeps a sample in its stratum when it is rounded for the table

static double to_unit(uint64_t bits) { return ((double)(bits >> 12) + 0.5) * 0x1p-52; }

double next_uniform(uint64_t *state) { return to_unit(scramble((*state)++)); }

// Newton's method on the logarithm of the tail, which is concave, converges from anywhere.
double normal_quantile(double probability) {
  const double tail = fmin(probability, 1 - probability);
  double z = sqrt(-2 * log(2 * tail));
  for (int i = 0; i < QUANTILE_ITERATIONS; i++) {
    const double beyond = erfc(z * M_SQRT1_2) / 2;
    z += log(beyond / tail) * beyond * sqrt(2 * M_PI) * exp(z * z / 2);
  }
  return probability < 0.5 ? -z : z;
}

// Whether x has the full order modulo a polynomial over GF(2), whose bits are its coefficients.
static bool is_primitive(uint32_t polynomial, int degree) {
  uint32_t power = 1;
  uint32_t order = 0;
  do {
    power <<= 1;
    power ^= power >> degree ? polynomial : 0;
    order++;
  } while (power != 1);
  return order == (1U << degree) - 1;
}

// The first dimensions have Joe and Kuo's starting numbers; later ones have arbitrary odd ones.
static void find_directions(uint32_t (*direction)[32], int dimensions) {
  static const uint8_t start[][5] = {{1},
                                     {1, 3},
                                     {1, 3, 1},
                                     {1, 1, 1},
                                     {1, 1, 3, 3},
                                     {1, 3, 5, 13},
                                     {1, 1, 5, 5, 17},
                                     {1, 1, 5, 5, 5},
                                     {1, 1, 7, 11, 19},
                                     {1, 1, 5, 1, 1},
                                     {1, 1, 1, 3, 11},
                                     {1, 3, 5, 5, 31}};
  for (int bit = 0; bit < 32; bit++) direction[0][bit] = 1U << (31 - bit);
  uint32_t polynomial = 1;
  for (int d = 1; d < dimensions; d++) {
    int degree;
    do {
      polynomial += 2;
      degree = 31 - __builtin_clz(polynomial);
    } while (!is_primitive(polynomial, degree));
    uint32_t *v = direction[d];
    for (int bit = 0; bit < 32; bit++) {
      if (bit < degree) {
        v[bit] = (d <= COUNT_OF(start) ? start[d - 1][bit]
                                       : (uint32_t)scramble((uint64_t)d * 32 + (uint64_t)bit) | 1U)
                 << (31 - bit);
      }
      if (bit >= degree) v[bit] = v[bit - degree] >> degree;
      for (int k = 1; bit >= degree && k <= degree; k++) {
        v[bit] ^= polynomial >> (degree - k) & 1 ? v[bit - k] : 0;
      }
    }
  }
}

static uint64_t stream_of(const Sampler *sampler, int dimension) {
  return scramble(scramble(sampler->seed) + (uint64_t)dimension);
}

// With Owen's scrambling: each digit is flipped or not by a hash of the digits before it.
static double sobol_at(const Sampler *sampler, long long index, int dimension) {
  const uint64_t stream = stream_of(sampler, dimension);
  uint64_t digits = 0;
  uint64_t flips = 0;
  for (int bit = 0; bit < 32; bit++) {
    digits ^= index >> bit & 1 ? sampler->direction[dimension][bit] : 0;
  }
  for (int bit = 0; bit < 32; bit++) {
    flips = flips << 1 | (scramble(stream ^ (digits | 1ULL << 32) >> (32 - bit)) & 1);
  }
  return ((double)(digits ^ flips) + 0.5) * 0x1p-32;
}

// A Feistel network permutes the next power of four; walking its cycles keeps to the count.
static long long shuffled(const Sampler *sampler, long long index, int dimension) {
  int half = 1;
  while (1LL << 2 * half < sampler->count) half++;
  const uint64_t low_bits = (1ULL << half) - 1;
  const uint64_t stream = stream_of(sampler, dimension);
  uint64_t value = (uint64_t)index;
  do {
    for (uint64_t round = 0; round < FEISTEL_ROUNDS; round++) {
      value = (value & low_bits) << half |
              (value >> half ^ (scramble(stream + (round << 40) + (value & low_bits)) & low_bits));
    }
  } while (value >= (uint64_t)sampler->count);
  return (long long)value;
}

// A Latin hypercube whose strata are the ranks of Sobol's points, so that it fills space as they
// do.
static bool rank_points(Arena *arena, int dimensions, Sampler *sampler) {
  const size_t count = (size_t)sampler->count;
  double(*point)[2];
  NEW(arena, point, count);
  NEW(arena, sampler->stratum, (size_t)dimensions * count);
  for (int d = 0; d < dimensions; d++) {
    for (size_t i = 0; i < count; i++) {
      point[i][0] = sobol_at(sampler, (long long)i, d);
      point[i][1] = (double)i;
    }
    qsort(point, count, sizeof *point, compare_doubles);
    for (size_t rank = 0; rank < count; rank++) {
      sampler->stratum[(size_t)d * count + (size_t)point[rank][1]] = (int)rank;
    }
  }
  return true;
}

bool make_sampler(Arena *arena, SampleKind kind, int dimensions, long long count, uint64_t seed,
                  Sampler *sampler) {
  *sampler = (Sampler){.kind = kind, .count = count, .seed = seed};
  NEW(arena, sampler->direction, (size_t)dimensions + 1);
  find_directions(sampler->direction, dimensions);
  if (kind != SAMPLE_LHS || count * (dimensions + 4) > MOST_KEPT_STRATA) return true;
  return rank_points(arena, dimensions, sampler);
}

double sample_at(const Sampler *sampler, long long index, int dimension) {
  if (sampler->kind == SAMPLE_SOBOL) return sobol_at(sampler, index, dimension);
  const double within =
      to_unit(scramble(stream_of(sampler, dimension) ^ scramble((uint64_t)index)));
  if (sampler->kind == SAMPLE_RANDOM) return within;
  const long long stratum = sampler->stratum ? sampler->stratum[dimension * sampler->count + index]
                                             : shuffled(sampler, index, dimension);
  return ((double)stratum + STRATUM_MARGIN + (1 - 2 * STRATUM_MARGIN) * within) /
         (double)sampler->count;
}
