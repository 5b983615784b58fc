#include "host/model/rigid.h"

#include <float.h>
#include <math.h>

enum {
  SAMPLED_ENTRIES = 256,
  TYPED_DIGITS = 4,         // a number with no more was typed, or is exact
  ALL_DIGITS = 15,          // that a double is sure to hold
  SINGLE_DIGITS = 8,        // that stand for single precision
  LEAST_ROUNDED_SHARE = 4,  // a quarter of an export's entries are rounded
};

// As shares of a mode's noise.
#define MOST_NEGATIVE 1e-6      // what an export of six digits can leave
#define SURELY_ELASTIC 1e-8     // unless a negative eigenvalue shows that the rounding is greater
#define SURELY_RIGID 1e-14      // the arithmetic leaves this much
#define RIGID_BESIDE_TOP 1e-20  // the same, against the highest mode's noise

#define ROUNDING_SPREAD 30  // of one rigid-body eigenvalue over another
#define RIGID_GAP 1e3       // the least ratio of the first elastic eigenvalue to a rigid one

#define VAST_GAP 1e8  // the same, where a condensation has left more than the digits' rounding

static int digits_of(double value) {
  const double mantissa = fabs(value) / pow(10, floor(log10(fabs(value))));
  int digits = 1;
  for (double scaled = mantissa; digits < ALL_DIGITS; digits++, scaled *= 10) {
    if (fabs(scaled - round(scaled)) <= 8 * DBL_EPSILON * scaled) break;
  }
  return digits > SINGLE_DIGITS && value == (float)value && value != round(value) ? SINGLE_DIGITS
                                                                                  : digits;
}

// The relative rounding of the entries, from the median count of digits among those that have many.
static double export_rounding(const Sparse *stiffness) {
  const int entries = stiffness->start[stiffness->size];
  int with_digits[ALL_DIGITS + 1] = {0};
  int sampled = 0;
  int rounded = 0;
  for (int e = 0; e < entries; e += 1 + entries / SAMPLED_ENTRIES) {
    if (!isnormal(stiffness->value[e])) continue;
    const int digits = digits_of(stiffness->value[e]);
    with_digits[digits]++;
    sampled++;
    rounded += digits > TYPED_DIGITS;
  }
  if (rounded == 0 || LEAST_ROUNDED_SHARE * rounded < sampled) return SURELY_RIGID;
  int median = TYPED_DIGITS;
  for (int passed = 0; 2 * passed <= rounded; passed += with_digits[median]) median++;
  return fmax(SURELY_RIGID, pow(10, 1 - median));
}

// Rounding may pass for a slender structure's lowest mode. So a mode counts as rigid only if its
// eigenvalue is within the rounding, and far below the next.
bool find_rigid_modes(const Sparse *stiffness, const double *noise, Modes *modes, Error *error) {
  const int finite = modes->basis.count - modes->massless;
  const double rounding = export_rounding(stiffness);
  double reach = fmin(rounding, SURELY_ELASTIC);
  double largest = 0;
  for (int i = 0; i < finite; i++) {
    const double value = modes->eigenvalue[i];
    if (value < -MOST_NEGATIVE * noise[i]) {
      return REFUSE(
          error,
          "the stiffness matrix is not positive semi-definite: mode %d has the eigenvalue %g",
          i + 1, value);
    }
    if (value < 0) reach = fmax(reach, -ROUNDING_SPREAD * value / noise[i]);
    const bool surely =
        value <= SURELY_RIGID * noise[i] || value <= RIGID_BESIDE_TOP * noise[finite - 1];
    if (!surely && value > fmax(reach, SURELY_ELASTIC) * noise[i]) break;
    largest = fmax(largest, fabs(value));
    const double gap = value > reach * noise[i] ? VAST_GAP : RIGID_GAP;
    if (surely || (i + 1 < finite && modes->eigenvalue[i + 1] > gap * largest)) {
      modes->rigid = i + 1;
    }
  }

  const int first = modes->rigid;
  modes->doubtful = first < finite && modes->eigenvalue[first] <
                                          fmin(fmax(rounding, reach), MOST_NEGATIVE) * noise[first];
  for (int i = 0; i < modes->rigid; i++) modes->eigenvalue[i] = 0;
  return true;
}
