// A condensed model that is more than one set of real modes: those of each nodal diameter of a
// sector, and the matrices by which a case's own structure differs from the central one.
#ifndef SSW_HOST_MODEL_FAMILY_H
#define SSW_HOST_MODEL_FAMILY_H

#include "host/model/condensed.h"
#include "host/model/hermitian.h"

// The modes of one nodal diameter, or of a whole structure, with the parameters at their centre.
typedef struct {
  int modes, rigid, massless;   // it has no modes if the sweep never meets it
  double *stiffness, *damping;  // [modes]; the latter is a damping matrix's diagonal
  Split shape;                  // [modes][vectors]: of each port's in turn, then of the dashpots
  Split *piece;                 // [pieces] of [modes][modes]
} Wave;

// A real mode of the tuned wheel. In sector j, at the angle a = 2 pi j diameter / sectors, its
// shapes are cos(a) times its own in sector 0, plus sign sin(a) times its partner's there.
typedef struct {
  int diameter, partner, sign;
  int rank;  // among the modes of its nodal diameter
} WheelMode;

typedef struct Family {
  int waves;  // one, or for a sector one for each nodal diameter from 0
  Wave *wave;
  int vectors, dashpots;  // of one sector; the former counts the latter
  double *factor;         // [pieces]: at the centre
  // Of a whole wheel, whose one wave has the shapes in sector 0.
  WheelMode *mode;
  double *mistuned;  // [modes][modes]: the stiffness that sector 0 gains for a factor of one
} Family;

static inline bool needs_family(const Spec *spec) {
  return spec->wheel.node || piece_parameters(spec);
}

// Whether cases may have other modes than the central ones.
static inline bool changes_modes(const Spec *spec) {
  return piece_parameters(spec) || spec->wheel.mistuning.of_stiffness;
}

#endif
