#include "host/analysis/interfaces.h"

#include "host/base/number.h"
#include "host/plan/constants.h"
#include "kernels/laws/contact.h"

typedef enum { CONTACT_STICKS, CONTACT_SLIPS, CONTACT_OPENS, CONTACT_STATES } ContactState;

// The energy of a contact that slips, over its stiffness times its amplitude squared. It is then
// slipping by a four-thousandth of its motion; less is what a motion that has nearly settled
// leaves.
#define LEAST_SLIP_ENERGY 1e-3

static const double *contact_constants(const Solution *solution, const Joint *joint,
                                       ptrdiff_t contact) {
  return solution->own->constants + joint->constant + contact * law_constants(joint->spec);
}

static double pressing_at(const double *constant, double closure) {
  return contact_pressing((const cell *)constant, closure);
}

// A contact that is open at any instant counts as open. One without friction slips, and loses no
// energy.
static ContactState state_of(const double *constant, double stiffness,
                             const ContactMotion *motion) {
  if (pressing_at(constant, motion->least_closure) < 0) return CONTACT_OPENS;
  const double reach = pressing_at(constant, motion->most_closure) * constant[CONTACT_SLIDERS];
  const bool dissipates =
      motion->energy > LEAST_SLIP_ENERGY * stiffness * motion->slip * motion->slip;
  return motion->slip > 0 && (dissipates || motion->slip > sqrt(2) * reach) ? CONTACT_SLIPS
                                                                            : CONTACT_STICKS;
}

bool add_share_columns(Arena *arena, Table *table, const Problem *problem) {
  for (const Joint *joint = problem->joint; joint < problem->joint + problem->joints; joint++) {
    if (joint->contact) {
      TRY(add_columns(arena, table, joint->name, "stick_share slip_share open_share"));
    }
  }
  return true;
}

void put_shares(const Solution *solution, Buffer *row) {
  const Problem *problem = solution->problem;
  for (const Joint *joint = problem->joint; joint < problem->joint + problem->joints; joint++) {
    if (!joint->contact) continue;
    double area[CONTACT_STATES] = {0};
    for (int c = 0; c < joint->count; c++) {
      const int term = joint->term + c * MAX_DIRECTIONS;
      const ContactMotion motion = solution->read(solution, term);
      area[state_of(contact_constants(solution, joint, c), solution->own->constants[term + 1],
                    &motion)] += joint->contact[c].area;
    }
    const double whole = area[CONTACT_STICKS] + area[CONTACT_SLIPS] + area[CONTACT_OPENS];
    for (int state = 0; state < CONTACT_STATES; state++) put_value(row, area[state] / whole);
  }
}

bool add_contact_table(Arena *arena, Solver *solver) {
  const Problem *problem = solver->problem;
  Table *table = solver->table + TABLE_CONTACTS;
  if (!problem->spec->interfaces || !problem->spec->output.contact_count) return true;
  TRY(begin_table(arena, table, problem));
  return add_columns(
      arena, table, NULL,
      "frequency_hz joint node_a node_b position_x position_y position_z contact_area "
      "rest_pressure least_pressure most_pressure contact_state contact_slip dissipation");
}

static void write_contact(const Solution *solution, const Joint *joint, int number, Buffer *row) {
  const Case *own = solution->own;
  const Contact *contact = joint->contact + number;
  const double *constant = contact_constants(solution, joint, number);
  const int term = joint->term + number * MAX_DIRECTIONS;
  const ContactMotion motion = solution->read(solution, term);
  const double closure[] = {own->rest ? own->rest->motion[term] : 0, motion.least_closure,
                            motion.most_closure};
  put_value(row, (double)(joint - solution->problem->joint));
  for (int side = 0; side < 2; side++) put_value(row, contact->node[side]);
  for (int axis = 0; axis < 3; axis++) put_value(row, contact->position[axis]);
  put_value(row, contact->area);
  for (int i = 0; i < COUNT_OF(closure); i++) {
    put_value(row, fmax(0, pressing_at(constant, closure[i])) / contact->area);
  }
  put_value(row, state_of(constant, own->constants[term + 1], &motion));
  put_value(row, motion.slip);
  put_value(row, fmax(0, motion.energy) / contact->area);
}

void write_contact_rows(const Solution *solution, double hz, Buffer *rows) {
  const Problem *problem = solution->problem;
  const OutputSpec *output = &problem->spec->output;
  if (!is_listed_case(output->contacts, output->contact_count, solution->own->index)) return;
  for (const Joint *joint = problem->joint; joint < problem->joint + problem->joints; joint++) {
    for (int c = 0; joint->contact && c < joint->count; c++) {
      begin_row(rows, problem, solution->own);
      put_value(rows, hz);
      write_contact(solution, joint, c, rows);
    }
  }
}
