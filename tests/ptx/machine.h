// Runs the PTX that nvcc emits, a warp at a time, and meters it. translate.py makes its tables.
//
// The lanes of a warp take each instruction together. Where they part at a branch, one side runs
// and then the other, as far as the point where they must meet. Every address is a generic one.
#ifndef SSW_TESTS_PTX_MACHINE_H
#define SSW_TESTS_PTX_MACHINE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "host/backend/projection.h"

enum { WARP = 32, MOST_OPERANDS = 6 };
enum { REGISTER_THREAD, REGISTER_BLOCK, REGISTER_THREADS, REGISTER_BLOCKS, REGISTER_LANE };

// An address's bits from this one up are its space. Any higher number is the device's memory.
enum { SPACE_SHIFT = 28 };
typedef enum { SPACE_ANY, SPACE_SHARED, SPACE_LOCAL, SPACE_PARAM, SPACE_CONST, SPACE_GLOBAL } Space;

typedef struct {
  int form;
  int guard;  // a register, or -1
  bool negated;
  int operand[MOST_OPERANDS];  // registers, the outputs first; some hold constants
  int offset;                  // from an address; or where a branch or a call goes
  int join;                    // where parted lanes meet again; or where the callee ends
  int line;                    // in the PTX
} Instruction;

typedef struct Warp Warp;
typedef enum { FORM_LANEWISE, FORM_WARPWIDE, FORM_BRANCH, FORM_CALL } FormKind;

typedef struct {
  void (*run)(Warp *warp, const Instruction *in, uint32_t lanes);
  FormKind kind;
  int outputs, operands;
  int slots, double_slots, latency;  // see forms.py
} Form;

typedef struct {
  int index;
  uint64_t value;
} Constant;

typedef struct {
  const char *name;
  const Instruction *code;
  int end;  // of the kernel's own; the functions that it calls follow
  int registers;
  const Constant *constant;
  int constants;
  const unsigned char *data;  // the module's tables
  size_t data_bytes, local_bytes, shared_bytes, argument_bytes;
  int real_registers, stack_bytes, spilled_bytes;  // as ptxas reports them
} Program;

extern const Form ptx_forms[];
extern const Program *const ptx_programs[];  // ends with NULL

// What a launch did.
typedef struct {
  Demand demand;
  double blocks, warp_instructions, thread_instructions;
  double double_instructions;  // of the threads
  double wanted_bytes;         // that lanes asked of the large arrays, for which demand.bytes moved
} Counts;

struct Warp {
  const Program *program;
  uint64_t (*value)[WARP];  // [registers]
  const unsigned char *argument;
  unsigned char *local, *shared;
  size_t shared_bytes;
  uint32_t lanes;    // that exist
  uint64_t epoch;    // lanes may not share memory within one; a barrier begins the next
  uint64_t meeting;  // the same among the lanes that last met at a barrier of their own
  uint32_t met;
  const char *fault;
  int fault_line;
  // The meter
  Counts counts;
  int64_t clock, *ready;  // in cycles; [registers]: when each can be used
  int double_cycles;      // that one instruction keeps the double-precision units
  int wait;               // of the present instruction, for memory
};

typedef struct {
  unsigned blocks, threads;
  size_t shared_bytes;
  bool backwards;
} Shape;

// machine.c
// Returns NULL, or what went wrong.
const char *run_program(const Program *program, const void *argument, Shape shape,
                        const DeviceRates *rates, Counts *counts);
void fail_warp(Warp *warp, const Instruction *in, const char *why);
void synchronise_lanes(Warp *warp, const Instruction *in, uint32_t lanes);
void shuffle_lanes(Warp *warp, const Instruction *in, uint32_t lanes, bool butterfly);
uint32_t vote_lanes(Warp *warp, const Instruction *in, uint32_t lanes);
void reduce_lanes(Warp *warp, const Instruction *in, uint32_t lanes);

// access.c
typedef struct {
  Space space;
  int operand;  // that holds the address
  unsigned bytes;
  bool writes, atomic;
} Access;

// `spare_bytes` is a resident warp's share of what shared memory leaves to the first cache.
void begin_launch_accesses(double spare_bytes);
void begin_warp_accesses(void);
// Finds each lane's place. Returns false after a fault.
bool find_places(Warp *warp, const Instruction *in, uint32_t lanes, Access access,
                 unsigned char *place[WARP]);

#endif
