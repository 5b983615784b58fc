// From the modes of a reduction to what a condensed model holds of them.
#include <cblas.h>
#include <math.h>

#include "host/model/reduce.h"

#define NODAL_SHAPE 1e-9       // of the largest: a mode that moves a place less has a node there
#define MOST_LOST_MOTION 0.01  // of an initial condition's, that the kept modes may fail to hold
// A massless vector's eigenvalue: this multiple of the highest true one; or, if all are rigid,
// this.
#define MASSLESS_MULTIPLE 1e10
#define MASSLESS_EIGENVALUE 1e30

double stand_in_eigenvalue(double highest) {
  return highest > 0 ? MASSLESS_MULTIPLE * highest : MASSLESS_EIGENVALUE;
}

void give_mass(Modes *modes) {
  const int finite = modes->basis.count - modes->massless;
  const double eigenvalue = stand_in_eigenvalue(finite ? modes->eigenvalue[finite - 1] : 0);
  for (int i = finite; i < modes->basis.count; i++) {
    modes->eigenvalue[i] = eigenvalue;
    cblas_dscal(modes->basis.size, sqrt(eigenvalue), basis_vector(&modes->basis, i), 1);
  }
}

const char *shape_initial_state(const cJSON *node, int modes, const double *stiffness,
                                double *shape) {
  const int mode = (int)number_member(node, "mode", 0);
  double reached = 0;
  double largest = 0;
  for (int i = 0; i < modes; i++) largest = fmax(largest, fabs(shape[i]));
  if (mode && fabs(shape[mode - 1]) <= NODAL_SHAPE * largest) {
    return "its mode does not move this place";
  }
  if (!mode && stiffness[0] == 0) return "a structure with rigid-body modes has no static shape";
  for (int i = 0; i < modes; i++) {
    const double state = mode ? i == mode - 1 : shape[i] / stiffness[i];
    reached += shape[i] * state;
    shape[i] = state;
  }
  cblas_dscal(modes, 1 / reached, shape, 1);
  return NULL;
}

// The modal state in which the place moves by one, and nothing else does.
static bool move_alone(Arena *scratch, const Reduction *reduction, const Port *port,
                       const Vector *place) {
  double reached = 0;
  double square = 0;
  Vector momentum;
  TRY(times_matrix(scratch, &reduction->structure.mass, place, 1, &momentum));
  for (int i = 0; i < place->count; i++) square += place->weight[i] * place->weight[i];
  for (int i = 0; i < reduction->condensed->modes; i++) {
    const double state = vector_dot(&momentum, basis_vector(&reduction->modes.basis, i)) / square;
    reached += port->shape[i] * state;
    port->shape[i] = state;
  }
  if (fabs(reached - 1) <= MOST_LOST_MOTION) return true;
  return REFUSE_AT(&reduction->spec->json, port->node,
                   "the kept modes hold only %.0f %% of a motion of this place alone; give "
                   "\"shape\": \"static\" or a \"mode\"",
                   100 * reached);
}

bool project_port(Arena *arena, Arena *scratch, const Reduction *reduction, int number) {
  const Json *json = &reduction->spec->json;
  const Condensed *condensed = reduction->condensed;
  const Vector *vector = reduction->vector[number];
  Port *port = condensed->port + number;
  NEW(arena, port->shape, (size_t)port->count * (size_t)condensed->modes);
  for (int v = 0; v < port->count; v++) {
    for (int i = 0; i < condensed->modes; i++) {
      port->shape[v * condensed->modes + i] =
          vector_dot(vector + v, basis_vector(&reduction->modes.basis, i));
    }
  }
  if (port->kind != PORT_INITIAL) return true;

  TRY(json_int(json, member(port->node, "mode"), 1, condensed->modes, &(int){0}));
  if (member(port->node, "mode") && member(port->node, "shape")) {
    return REFUSE_AT(json, port->node, "give \"mode\" or \"shape\", not both");
  }
  if (moves_alone(port->node)) return move_alone(scratch, reduction, port, vector);
  const char *why =
      shape_initial_state(port->node, condensed->modes, condensed->stiffness, port->shape);
  if (why) return REFUSE_AT(json, port->node, "%s", why);
  return true;
}
