// A number in a joint or a load: a constant, or an expression of the parameters.
#ifndef SSW_HOST_SPEC_EXPRESSION_H
#define SSW_HOST_SPEC_EXPRESSION_H

#include <stdint.h>

#include "host/formats/json.h"

typedef struct Instruction Instruction;

typedef struct {
  double constant;  // the value, if there are no instructions
  const Instruction *code;
  int length;
  uint64_t uses;  // a bit for each parameter
} Expression;

typedef struct {
  int count;
  const char *const *names;
} Scope;

// `node` is a number or a string; NULL gives the fallback.
bool compile_expression(Arena *arena, const Json *json, const cJSON *node, Scope scope,
                        double fallback, Expression *expression);
double evaluate(const Expression *expression, const double *parameters);

// Whether a parameter may have this name: it is an identifier, and not that of a function or a
// constant.
bool is_free_name(const char *name);

#endif
