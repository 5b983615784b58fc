// The flow of a warp through its program, and the count of its cycles.
#include <stdio.h>
#include <stdlib.h>

#include "tests/ptx/forms.h"

enum {
  ISSUE_CYCLES = 2,   // between two instructions of one warp: most units are half a warp wide
  BRANCH_CYCLES = 10  // more for one that is taken
};

void fail_warp(Warp *warp, const Instruction *in, const char *why) {
  if (warp->fault) return;
  warp->fault = why;
  warp->fault_line = in->line;
}

// The hardware would wait for named lanes that are elsewhere. Here they must be present.
static void expect_lanes(Warp *warp, const Instruction *in, uint32_t lanes, int operand) {
  EACH_LANE(if ((U32(operand) & warp->lanes) != lanes) {
    fail_warp(warp, in, "a warp-wide instruction lacks some of its lanes");
  })
}

void synchronise_lanes(Warp *warp, const Instruction *in, uint32_t lanes) {
  expect_lanes(warp, in, lanes, 0);
  warp->epoch += lanes == warp->lanes;
  warp->meeting++;
  warp->met = lanes;
}

void shuffle_lanes(Warp *warp, const Instruction *in, uint32_t lanes, bool butterfly) {
  enum { RESULT, FOUND, SOURCE, LANE, WIDTH, MEMBERS };
  uint64_t source[WARP];
  memcpy(source, warp->value[in->operand[SOURCE]], sizeof source);
  expect_lanes(warp, in, lanes, MEMBERS);
  EACH_LANE({
    const uint32_t from = (butterfly ? U32(LANE) ^ (uint32_t)l : U32(LANE)) % WARP;
    if (U32(WIDTH) != WARP - 1) fail_warp(warp, in, "a shuffle is narrower than the warp");
    if (!(lanes >> from & 1)) fail_warp(warp, in, "a shuffle reads a lane that takes no part");
    PUT_U32(RESULT, source[from]);
    PUT_U32(FOUND, 1);
  })
}

uint32_t vote_lanes(Warp *warp, const Instruction *in, uint32_t lanes) {
  uint32_t ballot = 0;
  expect_lanes(warp, in, lanes, 2);
  EACH_LANE(ballot |= (uint32_t)(U32(1) != 0) << l)
  return ballot;
}

void reduce_lanes(Warp *warp, const Instruction *in, uint32_t lanes) {
  uint32_t greatest = 0;
  expect_lanes(warp, in, lanes, 2);
  EACH_LANE(greatest = U32(1) > greatest ? U32(1) : greatest)
  EACH_LANE(PUT_U32(0, greatest))
}

static uint32_t guarded_lanes(const Warp *warp, const Instruction *in, uint32_t lanes) {
  uint32_t chosen = 0;
  if (in->guard < 0) return lanes;
  EACH_LANE(chosen |= (uint32_t)(((uint32_t)warp->value[in->guard][l] != 0) != in->negated) << l)
  return chosen;
}

// A warp issues in the PTX's order, and waits until each operand is ready.
static void meter(Warp *warp, const Instruction *in, const Form *form, uint32_t lanes) {
  Counts *counts = &warp->counts;
  const int threads = __builtin_popcount(lanes);
  const int in_double_units = form->double_slots * warp->double_cycles;
  const int issuing = form->slots * ISSUE_CYCLES;
  int64_t start = warp->clock;
  if (in->guard >= 0 && warp->ready[in->guard] > start) start = warp->ready[in->guard];
  for (int i = form->outputs; i < form->operands; i++) {
    if (warp->ready[in->operand[i]] > start) start = warp->ready[in->operand[i]];
  }
  for (int i = 0; i < form->outputs; i++) {
    warp->ready[in->operand[i]] = start + form->latency + in_double_units + warp->wait;
  }
  warp->clock = start + (issuing > in_double_units ? issuing : in_double_units);
  warp->wait = 0;

  counts->warp_instructions++;
  counts->thread_instructions += threads;
  counts->double_instructions += form->double_slots ? threads : 0;
  counts->demand.slots += form->slots;
  counts->demand.double_slots += form->double_slots;
}

// Each level of recursion has fewer lanes or a deeper call, so there are few.
static void run_lanes(Warp *warp, int at, int end, uint32_t lanes) {
  while (at != end && !warp->fault) {
    const Instruction *in = warp->program->code + at;
    const Form *form = ptx_forms + in->form;
    const uint32_t chosen = guarded_lanes(warp, in, lanes);
    if (chosen) form->run(warp, in, chosen);
    meter(warp, in, form, lanes);
    at++;
    if (form->kind < FORM_BRANCH || !chosen) continue;
    warp->clock += BRANCH_CYCLES;
    if (form->kind == FORM_CALL) {
      run_lanes(warp, in->offset, in->join, chosen);
    } else if (chosen == lanes) {
      at = in->offset;
    } else {
      run_lanes(warp, at, in->join, lanes & ~chosen);
      run_lanes(warp, in->offset, in->join, chosen);
      at = in->join;
    }
  }
}

static void run_warp(Warp *warp, Shape shape, unsigned block, unsigned first_thread) {
  const unsigned threads = shape.threads - first_thread;
  const int64_t began = warp->clock;
  for (unsigned l = 0; l < WARP; l++) {
    warp->value[REGISTER_THREAD][l] = first_thread + l;
    warp->value[REGISTER_BLOCK][l] = block;
    warp->value[REGISTER_THREADS][l] = shape.threads;
    warp->value[REGISTER_BLOCKS][l] = shape.blocks;
    warp->value[REGISTER_LANE][l] = l;
  }
  warp->lanes = threads < WARP ? (1U << threads) - 1 : UINT32_MAX;
  warp->epoch++;
  begin_warp_accesses();
  run_lanes(warp, 0, warp->program->end, warp->lanes);

  Demand *demand = &warp->counts.demand;
  demand->cycles += (double)(warp->clock - began);
  demand->longest_cycles = fmax(demand->longest_cycles, (double)(warp->clock - began));
}

// Shared memory starts as NaN in each block.
static void run_blocks(Warp *warp, Shape shape) {
  const Program *program = warp->program;
  for (const Constant *own = program->constant; own < program->constant + program->constants;
       own++) {
    for (int l = 0; l < WARP; l++) warp->value[own->index][l] = own->value;
  }

  for (unsigned i = 0; i < shape.blocks && !warp->fault; i++) {
    memset(warp->shared, 0xff, warp->shared_bytes);
    for (unsigned first = 0; first < shape.threads; first += WARP) {
      run_warp(warp, shape, shape.backwards ? shape.blocks - 1 - i : i, first);
    }
  }
}

// The registers are kept from launch to launch, since there may be megabytes of them.
static bool find_registers(Warp *warp) {
  static uint64_t(*value)[WARP];
  static int room;
  if (room < warp->program->registers) {
    free(value);
    value = calloc((size_t)warp->program->registers, sizeof *value);
    room = value ? warp->program->registers : 0;
  }
  warp->value = value;
  return value;
}

const char *run_program(const Program *program, const void *argument, Shape shape,
                        const DeviceRates *rates, Counts *counts) {
  static uint64_t epoch;
  static char message[256];
  Warp warp = {.program = program,
               .argument = argument,
               .shared_bytes = program->shared_bytes + shape.shared_bytes,
               .epoch = epoch,
               .double_cycles = (int)(WARP / fmax(2, rates->double_lanes / SLOTS_A_CYCLE))};
  const int block_warps = (int)(shape.threads + WARP - 1) / WARP;
  const int resident =
      resident_warps(rates, block_warps, program->real_registers, (double)warp.shared_bytes);
  begin_launch_accesses(rates->shared_bytes / fmax(1, resident) -
                        (double)warp.shared_bytes / block_warps);
  warp.ready = calloc((size_t)program->registers, sizeof *warp.ready);
  warp.local = malloc(WARP * program->local_bytes + 1);
  warp.shared = malloc(warp.shared_bytes + 1);
  if (find_registers(&warp) && warp.ready && warp.local && warp.shared) {
    run_blocks(&warp, shape);
  } else {
    warp.fault = "out of memory";
  }
  free(warp.ready);
  free(warp.local);
  free(warp.shared);

  epoch = warp.epoch;
  *counts = warp.counts;
  counts->demand.resident_warps = resident;
  if (!warp.fault) return NULL;
  snprintf(message, sizeof message, "%s, at line %d of the PTX of %s", warp.fault, warp.fault_line,
           program->name);
  return message;
}
