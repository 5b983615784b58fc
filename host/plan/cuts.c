#include "host/plan/cuts.h"

// Whether any of so many ports moves a part.
static bool touches(const Problem *problem, int first, int ports, int part) {
  const System *system = &problem->system;
  for (ptrdiff_t i = 0; i < system->modes; i++) {
    for (int p = first; part_of_mode(&problem->model, i) == part && p < first + ports; p++) {
      if (system->shape[i * system->ports + p] != 0) return true;
    }
  }
  return false;
}

static bool reaches(const Problem *problem, const Cuts *cuts, int first, int ports, int cut) {
  for (int part = 0; part < problem->model.parts; part++) {
    if (cuts->of_part[part] == cut && touches(problem, first, ports, part)) return true;
  }
  return false;
}

static void take_in(const Problem *problem, Cuts *cuts, int first, int ports, int cut) {
  for (int part = 0; part < problem->model.parts; part++) {
    if (cuts->of_part[part] < BEYOND_CUTS || !touches(problem, first, ports, part)) continue;
    cuts->of_part[part] = cut;
    cuts->count = cut;
  }
}

// A cavity or a membrane joins parts without any joint, and one may lead to the other.
static void take_in_coupled(const Problem *problem, Cuts *cuts, int cut) {
  const System *system = &problem->system;
  const int coupling[][2] = {{first_dashpot(problem), problem->model.cavity.modes},
                             {system->membrane.term, problem->spec->membrane.coordinates}};
  for (int i = 0; i < 2 * COUNT_OF(coupling); i++) {
    const int *terms = coupling[i % COUNT_OF(coupling)];
    if (reaches(problem, cuts, terms[0], terms[1], cut)) {
      take_in(problem, cuts, terms[0], terms[1], cut);
    }
  }
}

static void set_joint_cut(Cuts *cuts, const Joint *joint, int cut) {
  for (int t = 0; t < joint_terms(joint); t++) {
    cuts->of_term[joint->term + t] = cut;
  }
}

bool make_cuts(Arena *arena, const Problem *problem, Cuts *cuts) {
  const Joint *end = problem->joint + problem->joints;
  *cuts = (Cuts){.count = 1};
  NEW(arena, cuts->of_part, (size_t)problem->model.parts);
  NEW(arena, cuts->of_term, (size_t)problem->system.terms);
  for (int part = 0; part < problem->model.parts; part++) cuts->of_part[part] = BEYOND_CUTS;
  for (const Joint *joint = problem->joint; joint < end; joint++) {
    set_joint_cut(cuts, joint, BEYOND_CUTS);
  }
  take_in(problem, cuts, traced_port(problem), 1, 1);
  for (int cut = 1; cut <= cuts->count; cut++) {
    take_in_coupled(problem, cuts, cut);
    for (const Joint *joint = problem->joint; joint < end; joint++) {
      const int terms = joint_terms(joint);
      if (cuts->of_term[joint->term] < BEYOND_CUTS ||
          !reaches(problem, cuts, joint->term, terms, cut)) {
        continue;
      }
      set_joint_cut(cuts, joint, cut);
      take_in(problem, cuts, joint->term, terms, cut + 1);
    }
  }
  return true;
}
