// A complex mode u of a nodal diameter is two real ones, whose motions in sector 0 are the real and
// the imaginary part of u. Their coordinates p and q make its own, p - i q.
#include "host/model/wheel.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *why_whole(const Spec *spec) {
  if (spec->analysis.stability) return "\"stability\"";
  return steps_wheel(spec) ? "time stepping" : "mistuning";
}

bool check_wheel_ports(const Spec *spec, const Condensed *condensed, const char *why,
                       bool in_time) {
  const int sectors = spec->wheel.sectors;
  const int most = in_time ? MOST_STEPPED_WHEEL_TERMS : MOST_TERMS;
  int terms = 0;
  for (int p = 0; p < condensed->ports; p++) {
    if (condensed->port[p].kind == PORT_JOINT) terms += condensed->port[p].count;
  }
  if (terms * sectors > most) {
    return REFUSE_AT(&spec->json, spec->wheel.node,
                     "%s needs the whole wheel, whose %d sectors have %d joint directions; the "
                     "limit is %d. Use fewer contacts, or \"hhb\" alone on the tuned sector",
                     why, sectors, terms * sectors, most);
  }
  if (spec->probes * sectors > MOST_WHEEL_PROBES) {
    return REFUSE_AT(&spec->json, spec->wheel.node,
                     "%s needs the whole wheel, whose %d sectors have %d probes; the limit is %d",
                     why, sectors, spec->probes * sectors, MOST_WHEEL_PROBES);
  }
  return true;
}

bool check_wheel_modes(const Spec *spec, int modes) {
  if (modes * spec->wheel.sectors <= MOST_WHEEL_MODES) return true;
  return REFUSE_AT(&spec->json, spec->wheel.node,
                   "%s needs the whole wheel, whose %d sectors of %d modes and static vectors are "
                   "more than the limit of %d; keep fewer in \"condense\"",
                   why_whole(spec), spec->wheel.sectors, modes, MOST_WHEEL_MODES);
}

typedef struct {
  WheelMode mode;
  double stiffness;
  bool massless;
} Sorted;

// A pair stays together, with its real part first.
static int compare_modes(const void *a, const void *b) {
  const Sorted *x = a;
  const Sorted *y = b;
  if (x->massless != y->massless) return x->massless - y->massless;
  if (x->stiffness != y->stiffness) return x->stiffness > y->stiffness ? 1 : -1;
  if (x->mode.diameter != y->mode.diameter) return x->mode.diameter - y->mode.diameter;
  return x->mode.rank != y->mode.rank ? x->mode.rank - y->mode.rank : y->mode.sign - x->mode.sign;
}

static bool list_modes(Arena *arena, Arena *scratch, Family *family, Wave *whole) {
  Sorted *sorted = NULL;
  for (int n = 0; n < family->waves; n++) {
    const Wave *wave = family->wave + n;
    const int parts = wave->shape.im ? 2 : 1;
    whole->rigid += parts * wave->rigid;
    whole->massless += parts * wave->massless;
    for (int i = 0; i < parts * wave->modes; i++) {
      const int rank = i / parts;
      GROW(scratch, sorted, (size_t)whole->modes);
      sorted[whole->modes++] =
          (Sorted){{.diameter = n, .sign = parts == 1 ? 0 : 1 - 2 * (i % 2), .rank = rank},
                   wave->stiffness[rank],
                   rank >= wave->modes - wave->massless};
    }
  }
  TRY(sorted);
  qsort(sorted, (size_t)whole->modes, sizeof *sorted, compare_modes);
  NEW(arena, family->mode, (size_t)whole->modes);
  NEW(arena, whole->stiffness, (size_t)whole->modes);
  NEW(arena, whole->damping, (size_t)whole->modes);
  for (int r = 0; r < whole->modes; r++) {
    WheelMode *mode = family->mode + r;
    *mode = sorted[r].mode;
    mode->partner = r + mode->sign;
    whole->stiffness[r] = sorted[r].stiffness;
    whole->damping[r] = family->wave[mode->diameter].damping[mode->rank];
  }
  return true;
}

// Sets the mode's row of `width` numbers from its wave's, with the unit mass of the whole wheel.
static void take_row(const WheelMode *mode, int sectors, Split rows, ptrdiff_t width, double *to) {
  const double *from = (mode->sign < 0 ? rows.im : rows.re) + mode->rank * width;
  const double scale = sqrt((mode->sign ? 2. : 1.) / sectors);
  for (ptrdiff_t i = 0; i < width; i++) to[i] = scale * from[i];
}

// A matrix that every sector has couples only the modes of one nodal diameter.
static bool expand_piece(Arena *arena, const Family *family, int piece, Wave *whole) {
  const ptrdiff_t modes = whole->modes;
  TRY(new_split(arena, (size_t)(modes * modes), false, whole->piece + piece));
  for (ptrdiff_t r = 0; r < modes; r++) {
    const WheelMode *row = family->mode + r;
    const Wave *wave = family->wave + row->diameter;
    for (ptrdiff_t c = 0; c < modes; c++) {
      const WheelMode *column = family->mode + c;
      if (column->diameter != row->diameter) continue;
      const double complex entry =
          entry_of(wave->piece[piece], row->rank * wave->modes + column->rank);
      whole->piece[piece].re[r * modes + c] =
          row->sign == column->sign ? creal(entry) : row->sign * cimag(entry);
    }
  }
  return true;
}

static bool repeat_contacts(Arena *arena, const Turn *turn, int sectors, Port *port) {
  Contact *contact;
  NEW(arena, contact, (size_t)sectors * (size_t)port->count);
  memcpy(contact, port->contact, (size_t)port->count * sizeof *contact);
  for (int c = port->count; c < sectors * port->count; c++) {
    contact[c] = contact[c - port->count];
    turn_point(turn, contact[c].position);
  }
  port->contact = contact;
  return true;
}

static bool mistune(Arena *arena, InterfaceFinder *finder, const Spec *spec, const Split *motion,
                    int modes, Family *family) {
  Basis basis = {finder->structure->mass.size, modes, NULL};
  NEW(finder->arena, basis.vector, (size_t)basis.size * (size_t)modes);
  for (int r = 0; r < modes; r++) {
    const WheelMode *mode = family->mode + r;
    take_row(mode, spec->wheel.sectors, motion[mode->diameter], basis.size,
             basis_vector(&basis, r));
  }
  return project_mistuning(arena, finder, spec, &basis, &family->mistuned);
}

bool expand_wheel(Arena *arena, InterfaceFinder *finder, const Reduction *reduction,
                  const Split *motion, Family *family) {
  const Spec *spec = reduction->spec;
  const int sectors = spec->wheel.sectors;
  const ptrdiff_t vectors = family->vectors;
  Wave whole = {0};
  TRY(list_modes(arena, finder->arena, family, &whole));
  TRY(new_split(arena, (size_t)(whole.modes * vectors), false, &whole.shape));
  for (int r = 0; r < whole.modes; r++) {
    const WheelMode *mode = family->mode + r;
    take_row(mode, sectors, family->wave[mode->diameter].shape, vectors,
             whole.shape.re + r * vectors);
  }
  NEW(arena, whole.piece, (size_t)spec->pieces);
  for (int i = 0; i < spec->pieces; i++) {
    if (spec->piece[i].factor.uses) TRY(expand_piece(arena, family, i, &whole));
  }
  if (spec->wheel.mistuning.of_stiffness) {
    TRY(mistune(arena, finder, spec, motion, whole.modes, family));
  }
  for (int p = 0; p < reduction->condensed->ports; p++) {
    Port *port = reduction->condensed->port + p;
    if (port->contact) TRY(repeat_contacts(arena, &reduction->structure.turn, sectors, port));
  }
  family->waves = 1;
  *family->wave = whole;
  return true;
}
