#include "host/model/turn.h"

#include <math.h>
#include <string.h>

static bool read_vector(const Json *json, const cJSON *node, double vector[3]) {
  if (node && cJSON_GetArraySize(node) != 3) return REFUSE_AT(json, node, "must be [x, y, z]");
  FOR_EACH(item, node) TRY(json_number(json, item, -1e100, 1e100, vector++));
  return true;
}

// Rodrigues's formula.
bool read_turn(const Spec *spec, Turn *turn) {
  const cJSON *node = member(spec->wheel.node, "axis");
  double *axis = turn->axis;
  *turn = (Turn){0};
  TRY(read_vector(&spec->json, node, axis));
  TRY(read_vector(&spec->json, member(spec->wheel.node, "origin"), turn->origin));
  const double length = hypot(hypot(axis[0], axis[1]), axis[2]);
  const double angle = node ? TWO_PI / spec->wheel.sectors : 0;
  if (node && length == 0) return REFUSE_AT(&spec->json, node, "has no direction");
  for (int d = 0; node && d < 3; d++) axis[d] /= length;
  for (int d = 0; d < 3; d++) {
    for (int k = 0; k < 3; k++) turn->matrix[d][k] = (1 - cos(angle)) * axis[d] * axis[k];
    turn->matrix[d][d] += cos(angle);
    turn->matrix[d][(d + 1) % 3] -= sin(angle) * axis[(d + 2) % 3];
    turn->matrix[d][(d + 2) % 3] += sin(angle) * axis[(d + 1) % 3];
  }
  return true;
}

static void apply(const Turn *turn, bool back, double vector[3]) {
  double turned[3] = {0};
  for (int d = 0; d < 3; d++) {
    for (int k = 0; k < 3; k++) {
      turned[d] += (back ? turn->matrix[k][d] : turn->matrix[d][k]) * vector[k];
    }
  }
  memcpy(vector, turned, sizeof turned);
}

void turn_direction(const Turn *turn, double direction[3]) { apply(turn, false, direction); }
void turn_direction_back(const Turn *turn, double direction[3]) { apply(turn, true, direction); }

void turn_point(const Turn *turn, double at[3]) {
  for (int d = 0; d < 3; d++) at[d] -= turn->origin[d];
  turn_direction(turn, at);
  for (int d = 0; d < 3; d++) at[d] += turn->origin[d];
}

void complete_axes(double axis[3][3]) {
  const double *normal = axis[0];
  int flattest = 0;
  for (int d = 1; d < 3; d++) {
    if (fabs(normal[d]) < fabs(normal[flattest])) flattest = d;
  }
  const double length = sqrt(1 - normal[flattest] * normal[flattest]);
  for (int d = 0; d < 3; d++) {
    axis[1][d] = ((d == flattest) - normal[flattest] * normal[d]) / length;
  }
  for (int d = 0; d < 3; d++) {
    axis[2][d] =
        normal[(d + 1) % 3] * axis[1][(d + 2) % 3] - normal[(d + 2) % 3] * axis[1][(d + 1) % 3];
  }
}
