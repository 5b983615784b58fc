// A plate's plane stress, and the sliders of its clamps. Each slider holds the edge's mean motion
// under a hat that reaches to its neighbours.
#include <math.h>
#include <string.h>

#include "host/base/words.h"
#include "host/model/stretch.h"

// A clamp's by default. Twice as many change the damping of Yang's plates by under 1 %, and cost
// three times as much.
enum { USUAL_SLIDERS = 7 };
#define SPAN_ROUNDING 1e-6  // of an element

typedef struct {
  const Json *json;
  const Plate *plate;
  int edge, elements;  // that it covers
  double span[2];
} Clamp;

int plane_row(const Plane *plane, int element, int local) {
  const Plate *plate = plane->part->plate;
  return plane->row_of[local / ELEMENT_DOFS * plate_dofs(plate) +
                       element_dof(plate, element, local % ELEMENT_DOFS)];
}

void plane_strains(const Plate *plate, const Shapes *shapes, double strain[PLANE_DOFS][STRAINS]) {
  for (int local = 0; local < PLANE_DOFS; local++) {
    const int axis = local / ELEMENT_DOFS;
    strain[local][axis] = shapes->slope[axis][local % ELEMENT_DOFS];
    strain[local][!axis] = 0;
    strain[local][2] = shapes->slope[!axis][local % ELEMENT_DOFS];
    weigh_strains(plate, shapes->area, strain[local]);
  }
}

// It covers what the edge's support does, unless it says otherwise.
static bool place_clamp(const ClampSpec *spec, Clamp *own) {
  const Plate *plate = own->plate;
  const int axis = edge_axis(spec->edge);
  const cJSON *support = member(member(plate->node, "edges"), text_member(spec->node, "edge", ""));
  const bool spans = member(spec->node, "from") || member(spec->node, "to");
  own->edge = spec->edge;
  TRY(read_span(own->json, plate, own->edge, spans ? spec->node : support, own->span));
  const double covered = (own->span[1] - own->span[0]) / plate->size[axis] * plate->elements[axis];
  own->elements = (int)fmax(1, ceil(covered - SPAN_ROUNDING));
  return true;
}

static bool count_sliders(const ClampSpec *spec, const Clamp *own, int *count) {
  *count = spec->sliders ? spec->sliders : (int)fmin(own->elements + 1, USUAL_SLIDERS);
  if (*count <= own->elements + 1) return true;
  return REFUSE_AT(own->json, spec->node, "has %d sliders, but covers only %d nodes", *count,
                   own->elements + 1);
}

// Adds a point of the edge, which has that share of the slider's hat.
static void add_edge_point(const Plane *plane, const Clamp *own, double place, double share,
                           double *motion) {
  const int axis = edge_axis(own->edge);
  const double inward = own->edge % 2 ? -1 : 1;
  double point[2];
  Shapes shapes;
  point[axis] = place;
  point[!axis] = own->edge % 2 ? own->plate->size[!axis] : 0;
  const int element = shapes_at(own->plate, point, &shapes);
  for (int local = 0; local < PLANE_DOFS; local++) {
    const int row = plane_row(plane, element, local);
    const bool normal = local / ELEMENT_DOFS != axis;
    const double weight = share * shapes.value[local % ELEMENT_DOFS];
    if (row >= 0) motion[normal ? row : plane->rows + row] += normal ? inward * weight : weight;
  }
}

// The integral is in stretches that end at every slider, and at every node if the span does.
static bool shape_slider(Arena *arena, const Plane *plane, const Clamp *own, int count, int number,
                         double *motion, Vector *slider) {
  const double gap = (own->span[1] - own->span[0]) / (count - 1);
  const double hat_area = number == 0 || number == count - 1 ? 0.5 : 1;
  const int first = (int)fmax(0, number - 1) * own->elements;
  const int end = (int)fmin(count - 1, number + 1) * own->elements;
  memset(motion, 0, 2 * (size_t)plane->rows * sizeof *motion);
  for (int i = first * GAUSS_POINTS; i < end * GAUSS_POINTS; i++) {
    const int stretch = i / GAUSS_POINTS;
    double weight;
    const double place = (stretch + gauss_point(i % GAUSS_POINTS, &weight)) / own->elements;
    const double share = (1 - fabs(place - number)) * weight / (own->elements * hat_area);
    add_edge_point(plane, own, own->span[0] + place * gap, share, motion);
  }
  for (int i = 0; i < 2 * plane->rows; i++) {
    if (motion[i] != 0) {
      TRY(add_weight(arena, slider + i / plane->rows, i % plane->rows, motion[i]));
    }
  }
  return true;
}

// A plate that nothing holds is under no net force, so a pin and a roller change no strain.
static bool number_rows(Arena *arena, const Json *json, const bool *released, Plane *plane) {
  const Plate *plate = plane->part->plate;
  const int dofs = plate_dofs(plate);
  bool *held;
  int pins = 0;
  NEW(arena, held, 2 * (size_t)dofs);
  NEW(arena, plane->row_of, 2 * (size_t)dofs);
  TRY(mark_supports(json, plate, released, held));
  for (int dof = NODE_VALUE; dof < dofs; dof += NODE_DOFS) pins += held[dof];
  const bool floats = pins < 2 && plane->end == plane->first;
  if (floats) memset(held, 0, (size_t)dofs * sizeof *held);
  held[NODE_VALUE] = held[NODE_VALUE] || floats;
  memcpy(held + dofs, held, (size_t)dofs * sizeof *held);
  if (floats) held[dofs + NODE_DOFS * plate->elements[0]] = true;
  for (int i = 0; i < 2 * dofs; i++) plane->row_of[i] = held[i] ? -1 : plane->rows++;
  return true;
}

static bool assemble_plane(Arena *arena, Plane *plane) {
  const Plate *plate = plane->part->plate;
  double own[PLANE_DOFS][PLANE_DOFS] = {0};
  for (int point = 0; point < ELEMENT_POINTS; point++) {
    const Shapes shapes = gauss_shapes(plate, point);
    double strain[PLANE_DOFS][STRAINS];
    plane_strains(plate, &shapes, strain);
    for (int i = 0; i < PLANE_DOFS; i++) {
      for (int j = 0; j < PLANE_DOFS * STRAINS; j++) {
        own[i][j / STRAINS] += strain[i][j % STRAINS] * strain[j / STRAINS][j % STRAINS];
      }
    }
  }

  Buffer entries = {0};
  for (int element = 0; element < plate_elements(plate); element++) {
    int row[PLANE_DOFS];
    for (int i = 0; i < PLANE_DOFS; i++) {
      row[i] = plane_row(plane, element, i);
      for (int j = 0; row[i] >= 0 && j <= i; j++) {
        const MatrixEntry entry = {row[j], row[i], own[i][j]};
        if (row[j] >= 0) buffer_append(&entries, &entry, sizeof entry);
      }
    }
  }
  plane->spring = plate->young * plate->thickness;
  for (int i = 0; i < 2 * (plane->end - plane->first); i++) {
    append_outer_product(&entries, plane->slider + i, plane->spring);
  }
  const bool made = sparse_from_entries(arena, &entries, plane->rows, &plane->stiffness);
  buffer_release(&entries);
  return made;
}

static bool overlap(const Clamp *a, const Clamp *b) {
  return a->plate && a->edge == b->edge && a->span[0] < b->span[1] && b->span[0] < a->span[1];
}

// Those of other plates are left without theirs.
static bool place_clamps(const Reduction *reduction, Clamp *clamp, ClampPlan *plans, Plane *plane) {
  const MembraneSpec *membrane = &reduction->spec->membrane;
  const Json *json = &reduction->spec->json;
  for (int c = 0; c < membrane->clamps; c++) {
    const ClampSpec *spec = membrane->clamp + c;
    const Part *part;
    int count;
    TRY(find_plate(&reduction->structure, spec->node, &part));
    if (part != plane->part) continue;
    clamp[c] = (Clamp){.json = json, .plate = part->plate};
    TRY(place_clamp(spec, clamp + c));
    for (int other = 0; other < c; other++) {
      if (overlap(clamp + other, clamp + c)) {
        return REFUSE_AT(json, spec->node,
                         "overlaps another joint on this edge; give each its \"from\" and \"to\"");
      }
    }
    TRY(count_sliders(spec, clamp + c, &count));
    plans[c] = (ClampPlan){.first = plane->end, .end = plane->end + count};
    plane->end += count;
    if (plane->end > MOST_EDGE_SLIDERS) {
      return REFUSE_AT(json, spec->node,
                       "the edges have more than the limit of %d sliders; give fewer \"sliders\"",
                       MOST_EDGE_SLIDERS);
    }
  }
  return true;
}

bool make_plane(Arena *arena, const Reduction *reduction, const Part *part, int first,
                ClampPlan *clamps, Plane *plane) {
  const int count = reduction->spec->membrane.clamps;
  bool released[EDGES] = {0};
  Clamp *clamp;
  double *motion;
  *plane = (Plane){.part = part, .first = first, .end = first};
  NEW(arena, clamp, (size_t)count);
  TRY(place_clamps(reduction, clamp, clamps, plane));
  for (int c = 0; c < count; c++) {
    if (clamp[c].plate) released[clamp[c].edge] = true;
  }
  TRY(number_rows(arena, &reduction->spec->json, released, plane));
  NEW(arena, plane->slider, 2 * (size_t)(plane->end - first));
  NEW(arena, motion, 2 * (size_t)plane->rows);
  for (int c = 0; c < count; c++) {
    for (int s = clamps[c].first; clamp[c].plate && s < clamps[c].end; s++) {
      TRY(shape_slider(arena, plane, clamp + c, clamps[c].end - clamps[c].first,
                       s - clamps[c].first, motion, plane->slider + 2 * (s - first)));
    }
  }
  return assemble_plane(arena, plane);
}
