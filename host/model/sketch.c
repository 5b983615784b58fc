#include "host/model/sketch.h"

#include <cblas.h>
#include <math.h>

#include "host/base/number.h"
#include "host/model/nodes.h"
#include "host/model/plate.h"

enum { MOST_POINTS = 600 /* of a part */, PLATE_LINES = 9, PLATE_POINTS = 17, ELEMENT_PIECES = 6 };

typedef struct {
  Arena *arena, *scratch;
  const Reduction *reduction;
  const Part *part;
  Sketch *sketch;
  double shift;  // along x: plates have no place of their own, and lie side by side
} Sketcher;

static bool add_point(const Sketcher *own, double x, double y, double z, bool joined) {
  Sketch *sketch = own->sketch;
  GROW(own->arena, sketch->point, (size_t)sketch->points);
  SketchPoint *point = sketch->point + sketch->points;
  sketch->points++;
  *point = (SketchPoint){{x, y, z}, joined, NULL};
  NEW(own->arena, point->motion, 3 * (size_t)own->reduction->modes.basis.count);
  return true;
}

// Of the last point.
static void add_motion(const Sketcher *own, ptrdiff_t direction, int row, double weight) {
  const Basis *basis = &own->reduction->modes.basis;
  double *motion = own->sketch->point[own->sketch->points - 1].motion + direction * basis->count;
  if (row >= 0) cblas_daxpy(basis->count, weight, basis->vector + row, basis->size, motion, 1);
}

static int row_of(const Sketcher *own, int dof) {
  return own->reduction->structure.row_of[own->part->first + dof];
}

// It stretches linearly, and bends as a cubic.
static bool add_beam_point(const Sketcher *own, const FrameElement *element, double share,
                           bool joined) {
  const double span[] = {element->to[0] - element->from[0], element->to[1] - element->from[1]};
  const double length = hypot(span[0], span[1]);
  const double along[] = {span[0] / length, span[1] / length};
  const double across[] = {-along[1], along[0]};
  TRY(add_point(own, element->from[0] + share * span[0], element->from[1] + share * span[1], 0,
                joined));
  for (ptrdiff_t end = 0; end < 2; end++) {
    const double near = end ? share : 1 - share;
    const double bent = near * near * (3 - 2 * near);
    const double turned = (end ? -1 : 1) * length * near * near * (1 - near);
    for (int d = 0; d < 2; d++) {
      for (int k = 0; k < 2; k++) {
        add_motion(own, d, row_of(own, element->dof[3 * end + k]),
                   near * along[d] * along[k] + bent * across[d] * across[k]);
      }
      add_motion(own, d, row_of(own, element->dof[3 * end + 2]), turned * across[d]);
    }
  }
  return true;
}

static bool sketch_frame(const Sketcher *own) {
  const Part *part = own->part;
  const int pieces = (int)fmax(1, fmin(ELEMENT_PIECES, MOST_POINTS / (2. * part->elements)));
  for (int e = 0; part->elements <= MOST_POINTS && e < part->elements; e++) {
    for (int i = 0; i <= pieces; i++) {
      TRY(add_beam_point(own, part->element + e, (double)i / pieces, i > 0));
    }
  }
  return true;
}

static bool sketch_plate(Sketcher *own) {
  const Plate *plate = own->part->plate;
  for (int i = 0; i < 2 * PLATE_LINES * PLATE_POINTS; i++) {
    const int axis = i / (PLATE_LINES * PLATE_POINTS);
    const int line = i / PLATE_POINTS % PLATE_LINES;
    double point[2];
    Shapes shapes;
    point[axis] = plate->size[axis] * (i % PLATE_POINTS) / (PLATE_POINTS - 1);
    point[1 - axis] = plate->size[1 - axis] * line / (PLATE_LINES - 1);
    TRY(add_point(own, own->shift + point[0], point[1], 0, i % PLATE_POINTS > 0));
    const int element = shapes_at(plate, point, &shapes);
    for (int local = 0; local < ELEMENT_DOFS; local++) {
      add_motion(own, 2, row_of(own, element_dof(plate, element, local)), shapes.value[local]);
    }
  }
  own->shift += plate->size[0];
  return true;
}

// A mesh's numbers run in rows, so a regular stride would pick out a few of those.
static bool sketch_mesh(const Sketcher *own, const cJSON *node) {
  NodeIndex index;
  double nodes = 0;
  TRY(index_nodes(own->scratch, &own->reduction->structure, own->part, node, &index));
  const MeshBody *end = index.mesh->body + index.mesh->bodies;
  for (const MeshBody *body = index.mesh->body; body < end; body++) {
    nodes += body->is_part ? 0 : body->nodes;
  }
  for (const MeshBody *body = index.mesh->body; body < end; body++) {
    for (int n = 0; !body->is_part && n < body->nodes; n++) {
      const double *at = body->node[n].at;
      int row[3] = {-1, -1, -1};
      if (scramble((uint64_t)n) % (uint64_t)nodes >= MOST_POINTS) continue;
      if (has_local_axes(index.mesh, body, body->node + n)) continue;
      if (!find_mesh_node_rows(&index, body, body->node + n, row)) continue;
      TRY(add_point(own, at[0], at[1], at[2], false));
      for (int d = 0; d < 3; d++) add_motion(own, d, row[d], 1);
    }
  }
  return true;
}

bool make_sketch(Arena *arena, Arena *scratch, const Reduction *reduction) {
  const Structure *structure = &reduction->structure;
  const cJSON *model = member(reduction->spec->json.root, "model");
  Sketcher own = {.arena = arena, .scratch = scratch, .reduction = reduction};
  NEW(arena, own.sketch, 1);
  reduction->condensed->sketch = own.sketch;
  for (own.part = structure->part; own.part < structure->part + structure->parts; own.part++) {
    const cJSON *node = own.part->name ? member(member(model, "parts"), own.part->name) : model;
    if (own.part->plate) TRY(sketch_plate(&own));
    if (own.part->elements) TRY(sketch_frame(&own));
    if (member(node, "mesh") && own.part->labels) TRY(sketch_mesh(&own, node));
  }
  return true;
}
