// A membrane: a joint of many directions, whose strains are the products z = q_i q_j of its
// coordinates. With the edges' motion u, its energy is
//
//   z' A z / 2 + q' Q z - u' G z + u' K u / 2.
//
// The edge has no mass (Yang 15). It is held by sliders of two directions each, the inward normal
// first. Each is a spring k, in series with a slip s whose force is at most its limit.
#ifndef SSW_KERNELS_MEMBRANE_PLAN_H
#define SSW_KERNELS_MEMBRANE_PLAN_H

enum { MOST_COORDINATES = 24 };  // A then has 90,000 numbers, which every sample reads

// A clamp is some sliders in a row. The tables show it as a joint, through a linear term that moves
// nothing.
typedef struct {
  int term, first, end;
} ClampPlan;

typedef struct {
  int coordinates;  // 0 if there is no membrane
  int products, sliders, clamps;
  int term, constant, memory;  // as in its JointPlan, which is the last
  const double *quartic;       // [products][products]: A
  const double *cubic;         // [coordinates][products]: Q; or NULL
  const double *drag;          // [2 sliders][products]: G
  const ClampPlan *clamp;      // [clamps]
} MembranePlan;

// Its constants are a factor on its forces; these for each slider; and then the matrices
// T [2 sliders][products] and S [2 sliders][2 sliders], with which the sliders' forces are T z - S
// s.
enum { MEMBRANE_FACTOR, MEMBRANE_SLIDERS };
enum { SLIDER_LIMIT, SLIDER_COMPLIANCE, SLIDER_SHARE /* of its clamp */, SLIDER_CONSTANTS };

// Its memory is the slips, their last step, S s, and these for each clamp: the mean inward motion,
// the inward pull, and the energy that the last step dissipated.
enum { CLAMP_MOTION, CLAMP_FORCE, CLAMP_LOSS, CLAMP_MEMORY };

// What harmonic balance keeps of each clamp's period. For a waveform, the motion and the force at
// each kept sample follow.
enum { CLAMP_LOW, CLAMP_HIGH, CLAMP_ENERGY, CLAMP_SAMPLES };

#define PRODUCTS(coordinates) ((coordinates) * ((coordinates) + 1) / 2)
#define PRODUCT_OF(i, j) ((i) < (j) ? PRODUCTS(j) + (i) : PRODUCTS(i) + (j))
#define SQUARE_OF(i) (PRODUCTS(i) + (i))

#define MEMBRANE_CONSTANTS(plan) \
  (MEMBRANE_SLIDERS +            \
   (plan)->sliders * (SLIDER_CONSTANTS + 2 * (plan)->products + 4 * (plan)->sliders))
#define SLIDER_MEMORY(plan) (6 * (plan)->sliders)
#define MEMBRANE_MEMORY(plan) (SLIDER_MEMORY(plan) + CLAMP_MEMORY * (plan)->clamps)

// The cells that membrane.h works in.
#define MEMBRANE_WORK(plan)                                                    \
  (1 + (plan)->coordinates * (2 + (plan)->coordinates + 4 * (plan)->sliders) + \
   3 * (plan)->products + (plan)->sliders * (11 + 4 * (plan)->sliders))

// The same for a period with so many columns of dF/dU: with the memory, each column's slips and
// their room, and what shows whether the slips have settled.
#define MEMBRANE_CYCLE(plan, columns)                                                    \
  (MEMBRANE_WORK(plan) + MEMBRANE_MEMORY(plan) + 4 * (plan)->sliders * ((columns) + 1) + \
   (plan)->products + 1)

#endif
