// The judge of bench/trust_study.py: leapfrog integration of masses, springs and joints in physical
// coordinates. It shares no code and no method with the kernels.
//
// It reads one System as doubles. It writes, as doubles, every mass's position and acceleration at
// each recorded instant.
#include <math.h>
#include <stdio.h>

enum { MOST_MASSES = 32, MOST_JOINTS = 4 };
enum { CONTACT, CUBIC, LUGRE };

// A Jenkins element is a contact with no normal place, and a stop is one with no friction.
typedef struct {
  double law, stiffness, normal_stiffness, friction, preload, gap, stiction, velocity;
  double normal[MOST_MASSES], tangent[MOST_MASSES];
} Joint;

typedef struct {
  double masses, joints, step, steps, first_record, record_every, frequency;
  double mass[MOST_MASSES], load[MOST_MASSES], velocity[MOST_MASSES];
  double stiffness[MOST_MASSES][MOST_MASSES], damping[MOST_MASSES][MOST_MASSES];
  Joint joint[MOST_JOINTS];
} System;

typedef struct {
  double motion, force;  // along the tangent, at the step before
} Slider;

static double dot(const double *a, const double *b, int count) {
  double sum = 0;
  for (int i = 0; i < count; i++) sum += a[i] * b[i];
  return sum;
}

static void add_joint_forces(const System *system, const Joint *joint, const double *position,
                             Slider *slider, double *force) {
  const int masses = (int)system->masses;
  const double motion = dot(joint->tangent, position, masses);
  const double travel = motion - slider->motion;
  const double closure = dot(joint->normal, position, masses) - joint->gap;
  const double pressing = fmax(0, joint->preload + joint->normal_stiffness * closure);
  const double limit = joint->friction * pressing;
  if (joint->law == CUBIC) {
    slider->force = joint->stiffness * motion * motion * motion;
  } else if (joint->law == LUGRE) {
    const double speed = travel / (system->step * joint->velocity);
    const double aim = copysign(limit + joint->stiction * exp(-speed * speed), travel);
    slider->force = aim + (slider->force - aim) * exp(-joint->stiffness * travel / aim);
  } else {
    slider->force = fmax(-limit, fmin(limit, slider->force + joint->stiffness * travel));
  }
  slider->motion = motion;
  for (int i = 0; i < masses; i++) {
    force[i] -= joint->tangent[i] * slider->force + joint->normal[i] * (pressing - joint->preload);
  }
}

static int integrate(const System *system) {
  const int masses = (int)system->masses;
  const size_t count = (size_t)masses;
  double position[MOST_MASSES] = {0};
  double acceleration[MOST_MASSES] = {0};
  double halfway[MOST_MASSES] = {0};  // the velocity half a step ago
  Slider slider[MOST_JOINTS] = {0};
  for (int i = 0; i < masses; i++) halfway[i] = system->velocity[i];
  for (long long n = 0; n <= (long long)system->steps; n++) {
    const double wave = cos(system->frequency * system->step * (double)n);
    double velocity[MOST_MASSES] = {0};
    double force[MOST_MASSES] = {0};
    for (int i = 0; i < masses; i++) velocity[i] = halfway[i] + system->step / 2 * acceleration[i];
    for (int i = 0; i < masses; i++) {
      force[i] = system->load[i] * wave - dot(system->stiffness[i], position, masses) -
                 dot(system->damping[i], velocity, masses);
    }
    for (int j = 0; j < (int)system->joints; j++) {
      add_joint_forces(system, system->joint + j, position, slider + j, force);
    }
    for (int i = 0; i < masses; i++) acceleration[i] = force[i] / system->mass[i];

    if (n >= (long long)system->first_record && n % (long long)system->record_every == 0) {
      if (fwrite(position, sizeof *position, count, stdout) != count) return 1;
      if (fwrite(acceleration, sizeof *acceleration, count, stdout) != count) return 1;
    }
    for (int i = 0; i < masses; i++) {
      halfway[i] += (n ? system->step : system->step / 2) * acceleration[i];
      position[i] += system->step * halfway[i];
    }
  }
  return 0;
}

int main(void) {
  static System system;
  if (fread(&system, sizeof system, 1, stdin) != 1) return 2;
  if (!(system.masses >= 1 && system.masses <= MOST_MASSES && system.joints <= MOST_JOINTS &&
        system.record_every >= 1)) {
    return 2;
  }
  return integrate(&system);
}
