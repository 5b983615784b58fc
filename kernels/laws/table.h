// Every joint law. To add one, include its file and give it a row.
#ifndef SSW_KERNELS_LAWS_TABLE_H
#define SSW_KERNELS_LAWS_TABLE_H

#include "kernels/laws/bilinear.h"
#include "kernels/laws/burdekin.h"
#include "kernels/laws/contact.h"
#include "kernels/laws/cubic.h"
#include "kernels/laws/dahl.h"
#include "kernels/laws/gap.h"
#include "kernels/laws/iwan4.h"
#include "kernels/laws/jenkins.h"
#include "kernels/laws/linear.h"
#include "kernels/laws/lugre.h"
#include "kernels/laws/measured.h"
#include "kernels/laws/polynomial.h"
#include "kernels/laws/ren.h"
#include "kernels/laws/root.h"
#include "kernels/laws/rotary.h"
#include "kernels/laws/shoukry.h"
#include "kernels/laws/tanh.h"

// clang-format off
#define MASING_LAWS(ROW) \
  ROW(jenkins)           \
  ROW(ren)               \
  ROW(shoukry)           \
  ROW(burdekin)          \
  ROW(iwan4)             \
  ROW(bilinear)          \
  ROW(table)             \
  ROW(polynomial)        \
  ROW(rotary)            \
  ROW(root)

#define STEPPED_LAWS(ROW) \
  ROW(contact)            \
  ROW(dahl)               \
  ROW(lugre)              \
  ROW(tanh)               \
  ROW(cubic)              \
  ROW(gap)

#define ALL_LAWS(ROW) MASING_LAWS(ROW) STEPPED_LAWS(ROW) ROW(linear)

#define LAW_NUMBER(name) LAW_##name,
enum { ALL_LAWS(LAW_NUMBER) LAW_COUNT };

#define CURVE_CASE(name) case LAW_##name: return name##_curve(constant, constants, u);
#define STEP_CASE(name) case LAW_##name: name##_step(joint, constant, motion, state, force); break;

CPU_CALL Response any_first_loading(int law, const cell *constant, int constants, lane u) {
  switch (law) {
    MASING_LAWS(CURVE_CASE)
    default: return make_response(splat(0), splat(0));
  }
}

// Advances `state`, whose numbers are duals, and gives the force in each direction.
KERNEL_CALL void step_law(const JointPlan *joint, const cell *constant, const Motion *motion, cell *state, dual *force) {
  switch (joint->law) {
    STEPPED_LAWS(STEP_CASE)
    default: break;
  }
}

// clang-format on

// The force and slope at u >= 0 on first loading. Ren's law is the common one, so it is inlined.
KERNEL_INLINE Response first_loading(const JointPlan *joint, const cell *constant, lane u) {
  return joint->law == LAW_ren ? ren_curve(constant, joint->constants, u)
                               : any_first_loading(joint->law, constant, joint->constants, u);
}

// Whether harmonic balance transforms samples of the tangent stiffness. A Jenkins element's sum is
// in closed form.
KERNEL_INLINE bool samples_tangent(const JointPlan *joint) {
  return joint->traits & LAW_MASING && joint->law != LAW_jenkins;
}

#endif
