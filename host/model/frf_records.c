#include "host/model/frf_records.h"

#include <stdlib.h>
#include <string.h>

#include "host/formats/units.h"

typedef struct {
  long node;
  const char *component;
} Point;

static int compare_points(const void *a, const void *b) {
  return (((const Point *)a)->node > ((const Point *)b)->node) -
         (((const Point *)a)->node < ((const Point *)b)->node);
}

static const char **label_of(Function *function, int end) {
  return end ? &function->reference : &function->response;
}

bool name_components(Arena *arena, Functions *functions) {
  Point *point;
  size_t points = 0;
  bool shared = false;
  NEW(arena, point, 2 * (size_t)functions->count);
  for (int i = 0; i < 2 * functions->count; i++) {
    Function *function = functions->function + i / 2;
    if (function->function != FUNCTION_FRF || !*function->component[i % 2]) continue;
    point[points++] =
        (Point){strtol(*label_of(function, i % 2), NULL, 10), function->component[i % 2]};
  }
  qsort(point, points, sizeof *point, compare_points);
  for (size_t i = 1; i < points; i++) {
    shared = shared || (point[i].node == point[i - 1].node &&
                        strcmp(point[i].component, point[i - 1].component) != 0);
  }
  for (int i = 0; shared && i < 2 * functions->count; i++) {
    Function *function = functions->function + i / 2;
    const char **label = label_of(function, i % 2);
    if (*function->component[i % 2]) {
      *label = arena_print(arena, "%s:%s", function->component[i % 2], *label);
    }
    TRY(*label);
  }
  return true;
}

static bool is_in_g(const Function *function) {
  return metres_in(function->unit[0]) == STANDARD_GRAVITY;
}

// The force may be named after the response's last slash, as in g/lbf. 0 if it is not known.
static double newtons_of(const Function *function) {
  const char *slash = strrchr(function->unit[0], '/');
  return slash && newtons_in(slash + 1) ? newtons_in(slash + 1) : newtons_in(function->unit[1]);
}

// From its own units to the other's; g is no length, so that stands for metres.
static double conversion(const Function *function, const Function *other) {
  const double lengths =
      metres_in(function->unit[0]) / (is_in_g(other) ? 1 : metres_in(other->unit[0]));
  return newtons_of(function) && newtons_of(other)
             ? lengths * newtons_of(other) / newtons_of(function)
             : lengths;
}

bool unify_units(const char *path, double scale, Functions *functions, Error *error) {
  const Function *end = functions->function + functions->count;
  const Function *model = NULL;
  for (const Function *own = functions->function; own < end; own++) {
    if (own->function != FUNCTION_FRF || !metres_in(own->unit[0])) continue;
    if (!model || (is_in_g(model) && !is_in_g(own))) model = own;
  }
  if (model && is_in_g(model) && !scale && newtons_of(model) && newtons_of(model) != 1) {
    return REFUSE(error,
                  "%s:%lld: is in g, and its force is not in N; give the \"scale\" that turns g to "
                  "your unit, such as 386.09",
                  path, model->line);
  }
  for (Function *own = functions->function; own < end; own++) {
    const bool known = model && own->function == FUNCTION_FRF && metres_in(own->unit[0]);
    const double factor = known ? conversion(own, model) : 1;
    if (known && scale && factor != conversion(model, model)) {
      return REFUSE(error,
                    "%s:%lld: is in \"%s\", but line %lld is in \"%s\", and one \"scale\" cannot "
                    "suit both; leave it out",
                    path, own->line, own->unit[0], model->line, model->unit[0]);
    }
    for (int i = 0; i < 2 * own->count; i++) own->value[i] *= scale ? scale : factor;
  }
  return true;
}
