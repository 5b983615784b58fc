#include "host/analysis/paths/tone.h"

#include "host/analysis/linear.h"

double complex motion_at(const System *system, const double complex *motion, ptrdiff_t port) {
  double complex sum = 0;
  for (ptrdiff_t i = 0; i < system->modes; i++) {
    sum += system->shape[i * system->ports + port] * motion[i];
  }
  return sum;
}

static void find_motions(const Case *own, Tone *tone) {
  const System *system = &tone->problem->system;
  const double frequency = tone->frequency;
  for (ptrdiff_t i = 0; i < system->modes; i++) {
    const double loss =
        frequency * system->damping[i] + system->loss[i] + LEAST_IMPEDANCE * frequency * frequency;
    tone->mode_impedance[i] = complex_of(system->stiffness[i] - frequency * frequency, loss);
    tone->load[i] = first_modal_load(wave_of(own, 1), own, i, frequency);
    double complex force = tone->load[i];
    for (ptrdiff_t t = 0; t < system->terms; t++) {
      force -= system->shape[i * system->ports + t] * tone->force[t];
    }
    tone->motion[i] = force / tone->mode_impedance[i];
  }
}

bool find_tone(Arena *arena, const Case *own, const Point *point, Tone *tone) {
  const System *system = &own->problem->system;
  const double *force =
      node_solution(system, point->node) + 2 * (ptrdiff_t)point->orders * system->nonlinear_terms;
  *tone = (Tone){.arena = arena, .problem = own->problem, .frequency = point->node[NODE_FREQUENCY]};
  NEW(arena, tone->mode_impedance, (size_t)system->modes);
  NEW(arena, tone->load, (size_t)system->modes);
  NEW(arena, tone->motion, (size_t)system->modes);
  NEW(arena, tone->term_impedance, (size_t)system->terms);
  NEW(arena, tone->force, (size_t)system->terms);
  for (ptrdiff_t t = 0; t < system->terms; t++) {
    tone->force[t] = complex_of(force[2 * t], force[2 * t + 1]);
  }
  find_motions(own, tone);
  for (ptrdiff_t t = 0; t < system->terms; t++) {
    const double loss =
        tone->frequency * own->constants[system->terms + t] + term_loss(system, own->constants, t);
    const double complex motion =
        t < system->nonlinear_terms ? motion_at(system, tone->motion, t) : 0;
    tone->term_impedance[t] =
        motion != 0 ? tone->force[t] / motion : complex_of(own->constants[t], loss);
  }
  return true;
}
