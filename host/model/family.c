// Condenses a sector at each of its nodal diameters, and a structure whose matrices are swept on
// one basis for their whole range: that of the central case, and those of the ends.
#include "host/model/family.h"

#include <math.h>
#include <string.h>

#include "host/model/fold.h"
#include "host/model/wheel.h"

// An interface's residual vectors are nearly the same at the ends, and there are thousands.
enum { FEW_VECTORS = 64 };
#define RIGID_ROUNDING 1e-6  // of a rigid-body mode's stiffness with a matrix's diagonal alone

typedef struct {
  Arena *arena, *scratch;  // for what lasts, and for this nodal diameter
  const Reduction *whole;
  Family *family;
  Richness richness;
  Fold fold;
  Reduction reduction;  // folded, with the central matrices
  Sparse *piece;
  Modes modes;
} Folding;

static bool fold_structure(Folding *own) {
  const Structure *whole = &own->whole->structure;
  const Condensed *condensed = own->whole->condensed;
  Reduction *reduction = &own->reduction;
  Arena *arena = own->scratch;
  *reduction = *own->whole;
  reduction->paired = own->fold.paired;
  reduction->for_family = true;
  TRY(fold_matrix(arena, &own->fold, &whole->stiffness, &reduction->structure.stiffness));
  TRY(fold_matrix(arena, &own->fold, &whole->mass, &reduction->structure.mass));
  TRY(fold_matrix(arena, &own->fold, &whole->damping, &reduction->structure.damping));
  NEW(arena, own->piece, (size_t)reduction->spec->pieces);
  for (int i = 0; i < reduction->spec->pieces; i++) {
    TRY(fold_matrix(arena, &own->fold, whole->piece + i, own->piece + i));
  }
  NEW(arena, reduction->vector, (size_t)condensed->ports);
  for (int p = 0; p < condensed->ports; p++) {
    NEW(arena, reduction->vector[p], (size_t)condensed->port[p].count);
    for (int v = 0; v < condensed->port[p].count; v++) {
      TRY(fold_place(arena, &own->fold, own->whole->vector[p] + v, reduction->vector[p] + v));
    }
  }
  return true;
}

static bool sum_at(const Folding *own, const double *parameters, bool of_mass, Sparse *sum) {
  const Spec *spec = own->whole->spec;
  Buffer entries = {0};
  append_entries(&entries, sum, 1, NULL);
  for (int i = 0; i < spec->pieces; i++) {
    const double change = piece_factor(spec->piece + i, parameters) - own->family->factor[i];
    if (spec->piece[i].of_mass != of_mass || change == 0) continue;
    if (!isfinite(change)) {
      buffer_release(&entries);
      return REFUSE(own->arena->error, "a factor is not finite");
    }
    append_entries(&entries, own->piece + i, change, NULL);
  }
  const bool made = sparse_from_entries(own->scratch, &entries, sum->size, sum);
  buffer_release(&entries);
  return made;
}

// Appends the basis of one end of the range, or without parameters that of the centre.
static bool add_basis(const Folding *own, const double *parameters, Buffer *vectors) {
  Condensed *condensed = own->whole->condensed;
  Condensed counts = *condensed;
  Reduction reduction = own->reduction;
  reduction.condensed = &counts;
  if (parameters) {
    TRY(sum_at(own, parameters, false, &reduction.structure.stiffness));
    TRY(sum_at(own, parameters, true, &reduction.structure.mass));
    reduction.without_residuals = own->family->vectors > FEW_VECTORS && !own->richness.checking;
  }
  TRY(choose_basis(own->scratch, &reduction, own->richness));
  const Basis *basis = &reduction.modes.basis;
  buffer_append(vectors, basis->vector,
                (size_t)basis->count * (size_t)basis->size * sizeof(double));
  condensed->covered_hz = fmin(condensed->covered_hz, counts.covered_hz);
  if (parameters) return true;
  condensed->normal = (int)fmin(condensed->normal, counts.normal / (1. + reduction.paired));
  condensed->doubtful = condensed->doubtful || counts.doubtful;
  return true;
}

// An end at which the structure is impossible is passed over; its cases will say why.
static bool find_modes(Folding *own, const RangeEnds *ends, Buffer *vectors) {
  const Structure *structure = &own->reduction.structure;
  const size_t bytes = (size_t)structure->mass.size * sizeof(double);
  TRY(add_basis(own, NULL, vectors));
  const RitzRule rule = {own->fold.paired, (int)(vectors->size / bytes)};
  for (int e = 0; rule.essential < structure->mass.size && e < ends->count; e++) {
    if (!add_basis(own, ends->parameters[e], vectors) && own->arena->error->code != SSW_BAD_INPUT) {
      return false;
    }
  }
  TRY(buffer_check(vectors, own->arena->error));
  const Basis basis = {structure->mass.size, (int)(vectors->size / bytes), (double *)vectors->data};
  TRY(united_modes(own->scratch, &structure->stiffness, &structure->mass, basis, rule,
                   &own->modes));
  give_mass(&own->modes);
  return true;
}

// A matrix that leaves a rigid-body mode free has only its export's rounding there.
static void free_rigid_modes(const Sparse *matrix, const Modes *modes, Split projected) {
  const ptrdiff_t count = modes->basis.count;
  for (int i = 0; i < modes->rigid; i++) {
    const double *vector = basis_vector(&modes->basis, i);
    double noise = 0;
    for (int r = 0; r < matrix->size; r++) {
      noise += fabs(diagonal_of(matrix, r)) * pow(vector[r], 2);
    }
    if (fabs(projected.re[i * count + i]) > RIGID_ROUNDING * noise) continue;
    for (ptrdiff_t k = 0; k < count; k++) {
      set_entry(projected, i * count + k, 0);
      set_entry(projected, k * count + i, 0);
    }
  }
}

static bool project_pieces(const Folding *own, Wave *wave) {
  const Spec *spec = own->whole->spec;
  NEW(own->arena, wave->piece, (size_t)spec->pieces);
  for (int i = 0; i < spec->pieces; i++) {
    if (!spec->piece[i].factor.uses) continue;
    TRY(project_split(own->arena, own->piece + i, &own->modes.basis, own->fold.paired,
                      wave->piece + i));
    if (!spec->piece[i].of_mass) free_rigid_modes(own->piece + i, &own->modes, wave->piece[i]);
  }
  return true;
}

// Its shapes are those of the ports alone.
static bool project_wave(const Folding *own, Wave *wave) {
  const Condensed *condensed = own->whole->condensed;
  const Modes *modes = &own->modes;
  *wave = (Wave){.modes = modes->basis.count, .rigid = modes->rigid, .massless = modes->massless};
  wave->stiffness = arena_copy(own->arena, modes->eigenvalue, (size_t)wave->modes, sizeof(double));
  TRY(wave->stiffness);
  TRY(new_split(own->arena, (size_t)wave->modes * (size_t)own->family->vectors, own->fold.paired,
                &wave->shape));
  ptrdiff_t entry = 0;
  for (int i = 0; i < wave->modes; i++) {
    for (int p = 0; p < condensed->ports; p++) {
      for (int v = 0; v < condensed->port[p].count; v++) {
        set_entry(
            wave->shape, entry++,
            place_motion(&own->fold, own->reduction.vector[p] + v, basis_vector(&modes->basis, i)));
      }
    }
  }
  return project_pieces(own, wave);
}

// A diagonal would not stay one in a case's own modes.
static bool damp_wave(const Folding *own, Wave *wave, Dashpots *dashpots) {
  const Sparse *matrix = &own->reduction.structure.damping;
  Split projected;
  NEW(own->arena, wave->damping, (size_t)wave->modes);
  if (matrix->size == 0) return true;
  TRY(project_split(own->scratch, matrix, &own->modes.basis, own->fold.paired, &projected));
  return split_damping(own->arena, own->scratch, projected, wave->modes,
                       changes_modes(own->whole->spec) ? NULL : wave->damping, dashpots);
}

// The state of an initial condition that moves its place alone is found once, in the central modes.
static bool shape_initial_ports(Folding *own, const Wave *wave) {
  Condensed *condensed = own->whole->condensed;
  own->reduction.modes = own->modes;
  for (int p = 0; p < condensed->ports; p++) {
    Port *port = condensed->port + p;
    if (port->kind != PORT_INITIAL) continue;
    condensed->modes = wave->modes;
    condensed->rigid = wave->rigid;
    condensed->stiffness = wave->stiffness;
    TRY(project_port(own->arena, own->scratch, &own->reduction, p));
  }
  return true;
}

static bool keep_motions(const Folding *own, Arena *arena, Split *motion) {
  const ptrdiff_t rows = own->fold.rows;
  TRY(new_split(arena, (size_t)(own->modes.basis.count * rows), own->fold.paired, motion));
  for (int i = 0; i < own->modes.basis.count; i++) {
    unfold_vector(&own->fold, basis_vector(&own->modes.basis, i),
                  (Split){motion->re + i * rows, motion->im ? motion->im + i * rows : NULL});
  }
  return true;
}

// What each nodal diameter needs, and leaves.
typedef struct {
  Arena *scratch;
  Cut cut;
  RangeEnds ends;
  Dashpots *dashpots;
  Split *motion;  // for mistuning: [modes][rows] of the sector
} Diameters;

static bool condense_diameter(Folding *own, const Diameters *all, int diameter, Buffer *vectors) {
  const Spec *spec = own->whole->spec;
  Wave *wave = own->family->wave + diameter;
  if (spec->wheel.node) {
    TRY(make_fold(own->scratch, &own->whole->structure, &all->cut, diameter, &own->fold));
  }
  TRY(fold_structure(own));
  TRY(find_modes(own, &all->ends, vectors));
  if (spec->wheel.expanded) TRY(check_wheel_modes(spec, own->modes.basis.count));
  TRY(project_wave(own, wave));
  TRY(damp_wave(own, wave, all->dashpots + diameter));
  TRY(shape_initial_ports(own, wave));
  if (!spec->wheel.mistuning.of_stiffness) return true;
  return keep_motions(own, all->scratch, all->motion + diameter);
}

// Every wave gets as many dashpots as the one with the most, each of unit damping.
static bool append_dashpots(Arena *arena, const Dashpots *dashpots, Family *family) {
  const ptrdiff_t ports = family->vectors;
  for (int n = 0; n < family->waves; n++) {
    family->dashpots = (int)fmax(family->dashpots, dashpots[n].count);
  }
  family->vectors += family->dashpots;
  for (int n = 0; family->dashpots && n < family->waves; n++) {
    Wave *wave = family->wave + n;
    const Split before = wave->shape;
    TRY(new_split(arena, (size_t)wave->modes * (size_t)family->vectors, before.im, &wave->shape));
    for (ptrdiff_t i = 0; i < wave->modes; i++) {
      for (ptrdiff_t v = 0; v < ports; v++) {
        set_entry(wave->shape, i * family->vectors + v, entry_of(before, i * ports + v));
      }
      for (ptrdiff_t d = 0; d < dashpots[n].count; d++) {
        set_entry(wave->shape, i * family->vectors + ports + d,
                  sqrt(dashpots[n].damping[d]) * entry_of(dashpots[n].shape, d * wave->modes + i));
      }
    }
  }
  return true;
}

static bool begin_family(Arena *arena, const Reduction *reduction, Family **made) {
  const Spec *spec = reduction->spec;
  Condensed *condensed = reduction->condensed;
  NEW(arena, *made, 1);
  Family *family = *made;
  family->waves = spec->wheel.sectors / 2 + 1;
  NEW(arena, family->wave, (size_t)family->waves);
  family->factor =
      arena_copy(arena, reduction->structure.factor, (size_t)spec->pieces, sizeof(double));
  for (int p = 0; p < condensed->ports; p++) family->vectors += condensed->port[p].count;
  condensed->family = family;
  condensed->covered_hz = INFINITY;
  condensed->normal = MOST_DOFS;
  return family->factor;
}

static bool count_family(Arena *arena, const Reduction *reduction, const Cut *cut) {
  Condensed *condensed = reduction->condensed;
  const Family *family = condensed->family;
  const int rows = reduction->structure.mass.size;
  condensed->dofs = rows;
  condensed->removed = reduction->structure.dofs - rows;
  for (int r = 0; cut->link && r < rows; r++) condensed->dofs -= cut->link[r].count > 0;
  for (int n = 0; n < family->waves; n++) {
    condensed->modes = (int)fmax(condensed->modes, family->wave[n].modes);
  }
  condensed->dofs *= sector_copies(reduction->spec);
  condensed->rigid = family->wave->rigid;
  condensed->dashpots = family->dashpots * sector_copies(reduction->spec);
  NEW(arena, condensed->dashpot, (size_t)condensed->dashpots);
  for (int d = 0; d < condensed->dashpots; d++) condensed->dashpot[d] = 1;
  return true;
}

bool condense_family(Arena *arena, InterfaceFinder *finder, const Reduction *reduction,
                     Richness richness) {
  const Spec *spec = reduction->spec;
  Diameters all = {.scratch = finder->arena};
  bool used[MOST_SECTORS] = {true};
  Family *family;
  TRY(begin_family(arena, reduction, &family));
  NEW(all.scratch, all.dashpots, (size_t)family->waves);
  NEW(all.scratch, all.motion, (size_t)family->waves);
  TRY(list_range_ends(all.scratch, spec, piece_parameters(spec), &all.ends));
  if (spec->wheel.node) TRY(find_cut(finder, spec, &all.cut));
  if (spec->wheel.expanded) {
    TRY(check_wheel_ports(spec, reduction->condensed, why_whole(spec), steps_wheel(spec)));
  }
  if (is_sector(spec)) TRY(list_nodal_diameters(all.scratch, spec, used));

  for (int n = 0; n < family->waves; n++) {
    if (!used[n] && !spec->wheel.expanded) continue;
    Arena scratch = {.error = arena->error};
    Buffer vectors = {0};
    Folding own = {.arena = arena,
                   .scratch = &scratch,
                   .whole = reduction,
                   .family = family,
                   .richness = richness};
    const bool condensed = condense_diameter(&own, &all, n, &vectors);
    buffer_release(&vectors);
    arena_release(&scratch);
    TRY(condensed);
  }
  TRY(append_dashpots(arena, all.dashpots, family));
  if (spec->wheel.expanded) TRY(expand_wheel(arena, finder, reduction, all.motion, family));
  return count_family(arena, reduction, &all.cut);
}
